"""Spread parts of one case over the jobs that other cases leave idle, in forked processes."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TypeVar

from .pool import Died, Late, Pool

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

#: Less work than this many variables in all is not worth a fork.
_FEWEST_VARIABLES = 50_000

_jobs: ContextVar[int] = ContextVar("jobs", default=1)


@contextmanager
def allowing(jobs: int) -> Iterator[None]:
    """Let the block use so many processes. Its caller vouches that it is safe to fork."""
    token = _jobs.set(jobs if sys.platform == "linux" else 1)
    try:
        yield
    finally:
        _jobs.reset(token)


def spread(
    work: Callable[[Item], Outcome], items: Sequence[Item], variables: int
) -> Iterator[Outcome]:
    """Yield the outcomes in order. `work` must leave no trace that a later outcome depends on.

    What fails in another process is done again here, so that its error is raised as usual.
    """
    jobs = min(_jobs.get(), len(items)) if variables >= _FEWEST_VARIABLES else 1
    done: dict[int, Outcome] = {}
    if jobs > 1:
        pool = Pool(lambda index: work(items[index]), jobs, is_forked=True, grace=0)
        with pool, allowing(1), suppress(Exception):
            for index, outcome in pool.outcomes(enumerate(range(len(items)))):
                if not isinstance(outcome, Died | Late):
                    done[index] = outcome
    for index, item in enumerate(items):
        yield done.pop(index) if index in done else work(item)
