"""Standard output and standard error, which may be closed, piped, or unable to show Greek."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, TextIO

from ..compare.report.printable import printable
from ..core.errors import InputError

CLEAR_LINE = "\r\x1b[K"

#: Standard output as `prepare` left it, and the copy of its descriptor that each diversion keeps.
_prepared: TextIO | None = None
_diversions: list[int] = []


class _Pipe(io.FileIO):
    """A reader that has gone away, such as `head`, is no error: not even in a study's `print`."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            return len(data)


def prepare() -> None:
    """Make writing to either stream safe."""
    global _prepared
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # closed by the caller
            setattr(sys, name, io.TextIOWrapper(io.FileIO(os.devnull, "w"), errors="replace"))
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
            if stream is getattr(sys, f"__{name}__") and not stream.isatty():
                pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
                stream.flush()
                safe = io.TextIOWrapper(pipe, stream.encoding, stream.errors, line_buffering=True)
                setattr(sys, name, safe)
    _prepared = sys.stdout


def say(text: str) -> None:
    """Write a line to standard output."""
    try:
        print(text, flush=True)
    except OSError as error:
        _discard(sys.stdout)
        raise InputError(f"standard output cannot be written: {error.strerror}.") from None


def complain(text: str) -> None:
    """Write a message to standard error."""
    try:
        print(printable(text, keep="\n"), file=sys.stderr, flush=True)
    except OSError:
        _discard(sys.stderr)


@contextmanager
def diverted() -> Iterator[None]:
    """Send all that would go to standard output to standard error, also from C and children."""
    first = sys.__stdout__ or sys.stdout
    sys.stdout.flush()
    _diversions.append(kept := os.dup(1))
    try:
        os.dup2(2, 1)
        with redirect_stdout(sys.stderr):
            yield
    finally:
        for stream in (sys.stdout, first):
            with suppress(OSError):
                stream.flush()
        os.dup2(kept, 1)
        os.close(_diversions.pop())


def undivert() -> None:
    """Give standard output back, from within however many blocks have diverted it."""
    if _diversions:
        os.dup2(_diversions[0], 1)
    sys.stdout = _prepared or sys.stdout


def finish() -> None:
    """End standard output, so that what C libraries and exit handlers still hold stays off it."""
    for stream in filter(None, (sys.stdout, sys.stderr, sys.__stdout__, sys.__stderr__)):
        try:
            stream.flush()
        except OSError:
            _discard(stream)
    with suppress(OSError):
        os.dup2(2, 1)


def _discard(stream: TextIO) -> None:
    """Point a broken stream at nothing, or Python would fail on it again at exit."""
    nothing = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nothing, stream.fileno())
    os.close(nothing)
