"""Spread parts of one case over the jobs that other cases leave idle, in forked processes."""

import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from typing import IO, Any, TypeVar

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
        with ExitStack() as children, allowing(1):
            shares = [range(job, len(items), jobs) for job in range(jobs)]
            pipes = [children.enter_context(_forked(work, items, share)) for share in shares[1:]]
            done |= _as_far_as_it_goes(work, items, shares[0])
            for pipe in pipes:
                with suppress(EOFError, pickle.UnpicklingError):
                    done |= pickle.load(pipe)
    for index, item in enumerate(items):
        yield done.pop(index) if index in done else work(item)


def follow(parent: int) -> None:
    """End this process if its parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _as_far_as_it_goes(work: Callable[[Any], Any], items: Sequence[Any], share: range) -> Any:
    done = {}
    with suppress(Exception):
        for index in share:
            done[index] = work(items[index])
    return done


@contextmanager
def _forked(work: Callable[[Any], Any], items: Sequence[Any], share: range) -> Iterator[IO[bytes]]:
    (reading, writing), parent = os.pipe(), os.getpid()
    sys.stdout.flush()
    if not (child := os.fork()):
        try:
            follow(parent)
            with os.fdopen(writing, "wb") as pipe:
                pickle.dump(_as_far_as_it_goes(work, items, share), pipe)
        finally:
            os._exit(0)
    os.close(writing)
    try:
        with os.fdopen(reading, "rb") as pipe:
            yield pipe
    finally:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
