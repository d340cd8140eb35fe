"""The time limit of the running command. Long work calls `check`, and the command catches."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

MESSAGE = "The time limit was reached."

# By the wall clock, which worker processes and other ranks can read too.
_end: ContextVar[float] = ContextVar("deadline", default=math.inf)


class OutOfTimeError(Exception):
    """The time limit has passed. It is no outcome of a solve, so no verdict can rest on it."""

    def __init__(self, message: str = MESSAGE) -> None:
        super().__init__(message)


def end() -> float:
    """Return the time at which the work must stop, or ∞."""
    return _end.get()


def remaining() -> float:
    """Return the seconds that are left, or ∞."""
    return max(_end.get() - time.time(), 0.0)


def check() -> None:
    """Raise OutOfTimeError if no time is left."""
    if time.time() >= _end.get():
        raise OutOfTimeError


@contextmanager
def until(moment: float) -> Iterator[None]:
    """Set the time at which the work in the block must stop."""
    token = _end.set(moment)
    try:
        yield
    finally:
        _end.reset(token)


@contextmanager
def within(seconds: float | None) -> Iterator[None]:
    """Allow the block so many seconds, unless an outer limit comes first."""
    with until(end() if seconds is None else min(end(), time.time() + seconds)):
        yield
