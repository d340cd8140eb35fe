"""Make Ctrl-C end the program promptly, wherever it lands."""

import os
import signal
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from types import FrameType
from typing import NoReturn

from . import streams
from .exits import Exit

MESSAGE = "Interrupted."
#: Seconds for Python to notice the signal.
_NOTICE = 0.5
#: Seconds for workers and temporary files to be cleared away, before the program just stops.
_GRACE = 2.5

#: Seconds for the last words of a program that is stopped by force.
_LAST = 1.0

_happened = _finished = False
#: Taken by the first to say `MESSAGE`, and never given back.
_unsaid = threading.Lock()
_last_words: Callable[[], None] | None = None


def listen() -> None:
    """Handle Ctrl-C from now on, unless whoever started the program wants it ignored."""
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        return
    signal.signal(signal.SIGINT, _interrupt)
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.detach(), warn_on_full_buffer=False)
    threading.Thread(target=_watch, args=(reader,), daemon=True).start()


def happened() -> bool:
    """Say whether Ctrl-C has been pressed."""
    return _happened


def announce() -> None:
    """Say that the command was interrupted, unless the watching thread is saying it."""
    if not _happened or _unsaid.acquire(blocking=False):
        streams.complain(MESSAGE)


def last_words(say: Callable[[], None] | None) -> None:
    """Set what to call if the command is interrupted or fails."""
    global _last_words
    _last_words = say


def say_last_words() -> None:
    """Call that, once. Whatever goes wrong in it must not hide why the command ended."""
    say = _last_words
    last_words(None)
    if say:
        with suppress(Exception):
            say()


def finish() -> None:
    """Say no more about Ctrl-C, not even a traceback if it comes during Python's shutdown."""
    global _finished
    _finished = True
    if signal.getsignal(signal.SIGINT) == _interrupt:
        signal.signal(signal.SIGINT, lambda *_: _stop())


def _interrupt(_signal: int, frame: FrameType | None) -> None:
    global _happened
    if _happened or _is_importing(frame):
        _stop()
    _happened = True
    raise KeyboardInterrupt


def _watch(signals: socket.socket) -> None:
    """End a program that does not stop by itself.

    Python runs no handler during a call into compiled code, and one factorisation may take minutes.
    """
    while signal.SIGINT not in (numbers := signals.recv(64)):
        if not numbers:
            return
    time.sleep(_NOTICE)
    if _happened:
        time.sleep(_GRACE)
    _stop()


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
        if not _finished:
            clear = streams.CLEAR_LINE if os.isatty(2) else ""
            os.write(2, clear.encode())
            # In a thread, because this one may hold a lock that they need.
            speaker = threading.Thread(target=say_last_words, daemon=True)
            speaker.start()
            speaker.join(_LAST)
            if _unsaid.acquire(blocking=False):
                os.write(2, f"{clear}{MESSAGE}\n".encode())
    finally:
        os._exit(Exit.INTERRUPTED)
