"""The time limit of the running command. Long work calls `check`, and the command catches."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

MESSAGE = "The time limit was reached."
#: Seconds after the limit in which work may stop by itself, before it is ended from outside.
GRACE = 2.0

# By the wall clock, which worker processes and other ranks can read too.
_end: ContextVar[float] = ContextVar("deadline", default=math.inf)


class OutOfTimeError(Exception):
    """The time limit has passed. It is no outcome of a solve, so no verdict can rest on it."""

    def __init__(self, message: str = MESSAGE) -> None:
        super().__init__(message)


def end() -> float:
    """Return the time at which the work must stop, or ∞."""
    return _end.get()


def after(seconds: float) -> float:
    """Return the time that is so many seconds from now."""
    return time.time() + seconds


def is_set() -> bool:
    """Whether there is a limit."""
    return math.isfinite(_end.get())


def remaining(grace: float = 0.0) -> float:
    """Return the seconds that are left, with so many added to the limit; or ∞."""
    return max(_end.get() + grace - time.time(), 0.0)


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
    with until(end() if seconds is None else min(end(), after(seconds))):
        yield
