"""What is said on standard error while a command runs: a line of progress, or the log."""

import logging
import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from ..compare import activity
from ..compare.report.printable import printable
from ..core.threads import HARMLESS
from .streams import CLEAR_LINE, complain

_BAR = 12
#: Seconds between redraws, so that the clock moves during one long solve.
_TICK = 0.5

_drawing = threading.Lock()
if hasattr(os, "register_at_fork"):  # a copy made during a redraw would find standard error locked
    _free = _drawing.release
    os.register_at_fork(before=_drawing.acquire, after_in_parent=_free, after_in_child=_free)


@contextmanager
def progress_line(wanted: bool = True) -> Iterator[Callable[[int, int, str], None] | None]:
    """Yield a function that redraws the line, or None unless standard error is a terminal.

    It leaves the cursor alone, so there is nothing to restore after a kill.
    """
    if not (wanted and sys.stderr.isatty()):
        yield None
        return
    line = _Line()
    threading.Thread(target=line.tick, name=HARMLESS, daemon=True).start()
    try:
        with _listening(activity.LOG, line.say):
            yield line.count
    finally:
        line.clear()


@contextmanager
def solve_log() -> Iterator[None]:
    """Write a line for each solve, with the seconds since the start."""
    start = time.monotonic()

    def write(message: str) -> None:
        # A model with one scenario is deterministic, or is one scenario's own problem.
        message = message.removeprefix("1 scenarios, ").removeprefix("1 scenarios: ")
        complain(f"{time.monotonic() - start:6.1f} s  {printable(message)}")

    with _listening(logging.getLogger("stochcheck"), write):
        yield


class _Line:
    def __init__(self) -> None:
        self._start, self._done, self._total = time.monotonic(), 0, 0
        self._label = self._activity = ""
        self._ended = threading.Event()

    def count(self, done: int, total: int, label: str) -> None:
        self._done, self._total, self._label = done, total, label
        self._draw()

    def say(self, message: str) -> None:
        self._activity = message
        self._draw()

    def tick(self) -> None:
        while not self._ended.wait(_TICK):
            self._draw()

    def clear(self) -> None:
        with _drawing:
            self._ended.set()
            _write("")

    def _draw(self) -> None:
        filled = min(_BAR * self._done // max(self._total, 1), _BAR)
        bar = f"[{'#' * filled:<{_BAR}}] {self._done}/{self._total}  " if self._total > 1 else ""
        line = f"{bar}{time.monotonic() - self._start:.0f} s  {self._activity or self._label}"
        with _drawing:
            if not self._ended.is_set():
                _write(printable(line)[: shutil.get_terminal_size().columns - 1])


class _Listener(logging.Handler):
    def __init__(self, hear: Callable[[str], None]) -> None:
        super().__init__()
        self._hear = hear

    def emit(self, record: logging.LogRecord) -> None:
        self._hear(record.getMessage())


@contextmanager
def _listening(logger: logging.Logger, hear: Callable[[str], None]) -> Iterator[None]:
    """Hear a logger's messages, and keep them from the handlers that a study may have set up."""
    listener, level, propagates = _Listener(hear), logger.level, logger.propagate
    logger.addHandler(listener)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        yield
    finally:
        logger.removeHandler(listener)
        logger.setLevel(level)
        logger.propagate = propagates


def _write(line: str) -> None:
    with suppress(OSError):  # the terminal has been closed, and the work goes on
        print(CLEAR_LINE + line, end="", file=sys.stderr, flush=True)
