"""Standard output and standard error, which may be closed, piped, or unable to show Greek."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import TextIO

from ..compare.report.printable import printable
from ..inputs.errors import InputError

CLEAR_LINE = "\r\x1b[K"


def prepare() -> None:
    """Make writing to either stream safe."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # closed by the caller
            setattr(sys, name, io.TextIOWrapper(io.FileIO(os.devnull, "w"), errors="replace"))
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def say(text: str) -> None:
    """Write a line to standard output. A reader that has gone away is no error."""
    try:
        print(text, flush=True)
    except OSError as error:
        _discard(sys.stdout)
        if not isinstance(error, BrokenPipeError):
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
    sys.stdout.flush()
    kept = os.dup(1)
    try:
        os.dup2(2, 1)
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)


def finish() -> None:
    """End standard output, so that what C libraries and exit handlers still hold stays off it."""
    for stream in (sys.stdout, sys.stderr):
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
