"""Run what may crash, or never end, where that costs only a child process."""

import atexit
import os
import pickle
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from .. import deadline
from ..ranks import rank_count
from ..threads import HARMLESS
from .child import can_fork, dumps
from .pool import Died, Late, Pool

Value = TypeVar("Value")

_kept: Pool
_turn: threading.Lock


def call(function: Callable[..., Value], *arguments: Any) -> Value | Died:
    """Call a function in a new interpreter, which is kept for later calls.

    Its exception is raised here. At the time limit it is ended, with an OutOfTimeError.
    """
    with _turn:
        ((_, outcome),) = _kept.outcomes([(None, (function, arguments))])
    if isinstance(outcome, Late):
        raise deadline.OutOfTimeError
    return outcome  # type: ignore[no-any-return]


def in_turn(work: Callable[[Any], Value], tasks: Sequence[Any]) -> Iterator[Value | Died | Late]:
    """Yield the outcomes of tasks that run one after another.

    Nothing inside a process can stop a call into compiled code. So under a time limit they run in
    a forked copy of this one, where that is safe.
    """
    if deadline.is_set() and can_fork(HARMLESS) and rank_count() == 1 and _can_send(tasks):
        with Pool(lambda index: work(tasks[index]), 1, is_forked=True) as pool:
            for _, outcome in pool.outcomes(enumerate(range(len(tasks)))):
                yield outcome
    else:
        yield from map(work, tasks)


def _can_send(tasks: Sequence[Any]) -> bool:
    """An outcome may hold its task, as a case holds its parameters."""
    try:
        return bool(dumps(tasks))
    except pickle.PicklingError:
        return False


def _apply(task: tuple[Callable[..., Any], Sequence[Any]]) -> Any:
    function, arguments = task
    return function(*arguments)


def _begin() -> None:
    global _kept, _turn
    _kept, _turn = Pool(_apply, 1, is_forked=False, grace=0), threading.Lock()


_begin()
atexit.register(lambda: _kept.close())
if hasattr(os, "register_at_fork"):  # a forked copy gets a child of its own
    os.register_at_fork(after_in_child=_begin)
