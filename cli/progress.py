"""One line of progress on standard error."""

import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..compare.report.printable import printable
from .streams import CLEAR_LINE

_BAR = 20


@contextmanager
def progress_line(wanted: bool = True) -> Iterator[Callable[[int, int, str], None] | None]:
    """Yield a function that redraws the line, or None unless standard error is a terminal.

    It uses no thread and leaves the cursor alone, so there is nothing to restore after a kill.
    """
    if not (wanted and sys.stderr.isatty()):
        yield None
        return
    start = time.monotonic()

    def draw(done: int, total: int, label: str) -> None:
        filled = min(_BAR * done // max(total, 1), _BAR)
        line = f"[{'#' * filled:<{_BAR}}] {done}/{total}  {time.monotonic() - start:.0f} s  {label}"
        _write(printable(line)[: shutil.get_terminal_size().columns - 1])

    try:
        yield draw
    finally:
        _write("")


def _write(line: str) -> None:
    print(CLEAR_LINE + line, end="", file=sys.stderr, flush=True)
