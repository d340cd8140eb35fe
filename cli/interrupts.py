"""Make Ctrl-C end the program promptly, wherever it lands."""

import os
import signal
import threading
from types import FrameType
from typing import NoReturn

from . import streams
from .exits import Exit

MESSAGE = "Interrupted."
#: Seconds for workers and temporary files to be cleared away, before the program just stops.
_GRACE = 3.0

_happened = False


def listen() -> None:
    """Handle Ctrl-C from now on, unless whoever started the program wants it ignored."""
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, _interrupt)


def happened() -> bool:
    """Say whether Ctrl-C has been pressed."""
    return _happened


def finish() -> None:
    """Keep a Ctrl-C during Python's shutdown from printing a traceback."""
    if signal.getsignal(signal.SIGINT) == _interrupt:
        signal.signal(signal.SIGINT, lambda *_: os._exit(Exit.INTERRUPTED))


def _interrupt(_signal: int, frame: FrameType | None) -> None:
    global _happened
    if _happened or _is_importing(frame):
        _stop()
    _happened = True
    fallback = threading.Timer(_GRACE, _stop)
    fallback.daemon = True
    fallback.start()
    raise KeyboardInterrupt


def _is_importing(frame: FrameType | None) -> bool:
    """An import may swallow a KeyboardInterrupt or crash on it, and has nothing to clear away."""
    while frame is not None:
        if frame.f_code.co_filename.startswith("<frozen importlib"):
            return True
        frame = frame.f_back
    return False


def _stop() -> NoReturn:
    # Straight to the descriptor, because the interrupt may have landed inside `sys.stderr`.
    try:
        os.write(2, f"{streams.CLEAR_LINE if os.isatty(2) else ''}{MESSAGE}\n".encode())
    finally:
        os._exit(Exit.INTERRUPTED)
