"""Make Ctrl-C and the time limit end the program promptly, wherever they land."""

import os
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import NoReturn

from ..core.threads import HARMLESS
from . import streams
from .exits import Exit

MESSAGE = "Interrupted."
#: Seconds for Python to notice the signal.
_NOTICE = 0.5
#: Seconds for workers and temporary files to be cleared away, before the program just stops.
_GRACE = 2.5

#: Seconds for the last words of a program that is stopped outright.
_LAST = 1.0

_happened = _finished = _is_program = False
#: Taken by the first to say `MESSAGE`, and never given back.
_unsaid = threading.Lock()
_last_words: Callable[[], None] | None = None


def listen() -> None:
    """Handle Ctrl-C from now on, unless whoever started the program wants it ignored."""
    global _is_program
    _is_program = True
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        return
    signal.signal(signal.SIGINT, _interrupt)
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.detach(), warn_on_full_buffer=False)
    threading.Thread(target=_watch, name=HARMLESS, args=(reader,), daemon=True).start()


@contextmanager
def abandoned_after(seconds: float | None, conclude: Callable[[], int]) -> Iterator[None]:
    """If the block takes longer, end the program from another thread, with the code of `conclude`.

    Not where the command is only a call in some other program.
    """
    if seconds is None or not _is_program:
        yield
        return
    ended, turn = threading.Event(), threading.Lock()

    def watch() -> None:
        if not ended.wait(min(seconds, threading.TIMEOUT_MAX)) and turn.acquire(blocking=False):
            code: int = Exit.UNDECIDED
            try:
                code = conclude()
            finally:
                os._exit(code)

    threading.Thread(target=watch, name=HARMLESS, daemon=True).start()
    try:
        yield
    finally:
        ended.set()
        turn.acquire()  # if the other thread has begun to conclude, it has the last word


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
