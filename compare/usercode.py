"""Run a user's code: show its exceptions at the user's own line, and stop it at the time limit."""

import inspect
import signal
import sysconfig
import threading
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import FrameType
from typing import Any

from ..core import deadline
from ..core.errors import InputError
from ..core.scenarios import describe
from .hints import without_comparison

_NOT_THE_USERS = (
    *(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")),
    str(Path(__file__).parents[1]),
)
_COMPARED = "Cannot convert non-constant Pyomo"
_CONVERTED = "Implicit conversion of Pyomo"
#: The seconds that a call has even after the limit, so that a result can still be put together.
_MOMENT = 0.25
_LONGEST_ALARM = 1e8


class _Alarm(BaseException):
    """Not an Exception, so that it passes through a user's `except Exception`."""


@contextmanager
def stoppable() -> Iterator[None]:
    """Interrupt the block at the time limit, with an OutOfTimeError.

    That takes a signal, so it works only in the main thread, and not on Windows. Nor does it take
    the signal from a program that uses it, or from an outer block.
    """
    if deadline.is_set() and not deadline.remaining(deadline.GRACE):
        raise deadline.OutOfTimeError
    if not (deadline.is_set() and _is_alarm_free()):
        yield
        return
    has_rung, around = False, set(_stack(inspect.currentframe()))

    def ring(_signal: int, frame: FrameType | None) -> None:
        nonlocal has_rung
        if not any(_imports_a_library(each) for each in _stack(frame) if each not in around):
            has_rung = True
            raise _Alarm

    signal.signal(signal.SIGALRM, ring)
    try:
        delay = min(max(deadline.remaining(), _MOMENT), _LONGEST_ALARM)
        signal.setitimer(signal.ITIMER_REAL, delay, _MOMENT)
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        around.clear()  # it holds this frame, and so itself
        if has_rung:  # whatever the block made of it
            raise deadline.OutOfTimeError from None


@contextmanager
def blame(what: str, scenario: Mapping[str, Any] | None = None) -> Iterator[None]:
    """Turn an exception, or an exit, into an InputError that says `what` was running and where."""
    try:
        with stoppable():
            yield
    except (InputError, MemoryError, deadline.OutOfTimeError):
        raise
    except (Exception, SystemExit) as error:
        during = f"{what}, in the scenario {describe(scenario)}" if scenario else what
        frames = traceback.extract_tb(error.__traceback__)
        theirs = [f for f in frames if f.lineno and _is_the_users(f.filename)]
        cause = f"{type(error).__name__}: {error}"
        if not theirs:
            # A bundled study refuses its parameters with a plain ValueError.
            raise InputError(
                str(error) if type(error) is ValueError else f"{during}: {cause}"
            ) from error
        place = theirs[-1]
        line = f"\n    {place.line}" if place.line else ""
        if _COMPARED in cause and place.line:
            cause = "Python cannot compare variables, which have no value until they are solved for"
            line += f"\n{without_comparison(place.line)}"
        elif _CONVERTED in cause and "fabs(" in (place.line or ""):
            cause = "fabs takes numbers only. Write abs, which takes variables too"
        raise InputError(
            f"{place.filename}, line {place.lineno}, in {during}: {cause}{line}"
        ) from error


def _is_alarm_free() -> bool:
    is_main = threading.current_thread() is threading.main_thread()
    return (
        is_main
        and hasattr(signal, "SIGALRM")
        and signal.getsignal(signal.SIGALRM) == signal.SIG_DFL
    )


def _stack(frame: FrameType | None) -> Iterator[FrameType]:
    while frame is not None:
        yield frame
        frame = frame.f_back


def _imports_a_library(frame: FrameType) -> bool:
    """A library that is left half imported would be broken for the rest of the program."""
    return frame.f_code.co_name == "<module>" and not _is_the_users(frame.f_code.co_filename)


def _is_the_users(filename: str) -> bool:
    if filename.endswith((".pyx", ".pxi")) or filename.startswith("<frozen"):
        return False
    return not any(Path(filename).is_relative_to(root) for root in _NOT_THE_USERS)
