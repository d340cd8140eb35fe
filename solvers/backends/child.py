"""Call a function in a child process, so that a crash in compiled code ends only the child.

The child is kept for later calls. It is ended by Ctrl-C, by the time limit, and with its parent.
"""

import atexit
import math
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any, TypeVar, cast

from ...core import deadline
from ...core.errors import InputError
from .interface import SolverFaultError

Value = TypeVar("Value")

# The parent's path goes last, so that a user's file cannot stand in for a library.
_PROGRAM = f"import sys; sys.path += sys.argv[1:]; from {__name__} import serve; serve()"

_child: "subprocess.Popen[bytes] | None" = None
_turn = threading.Lock()


def call(name: str, function: Callable[..., Value], *arguments: Any, loud: bool = False) -> Value:
    """Return the function's value, for the solver `name`. Only if `loud` may it print."""
    deadline.check()
    with _turn:
        child = _started()
        alarm = threading.Timer(min(deadline.remaining(), threading.TIMEOUT_MAX), child.kill)
        try:
            if math.isfinite(deadline.end()):
                alarm.start()
            _send(cast(IO[bytes], child.stdin), (function, arguments, loud))
            value, error = pickle.load(cast(IO[bytes], child.stdout))
        except (EOFError, OSError, pickle.UnpicklingError):
            code = _stop()
            deadline.check()
            how = f"signal {-code}" if code < 0 else f"exit code {code}"
            raise SolverFaultError(f"{name} crashed ({how})") from None
        except BaseException:
            _stop()
            raise
        finally:
            alarm.cancel()
    if isinstance(error, InputError):
        raise error
    if error is not None:
        raise SolverFaultError(f"{name} failed: {error}")
    return cast(Value, value)


def serve() -> None:
    """Answer calls until the parent closes its end. This is the child's main program."""
    answers, terminal = os.fdopen(os.dup(1), "wb"), os.dup(2)
    nowhere = os.open(os.devnull, os.O_WRONLY)
    calls: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(calls,), daemon=True).start()
    while True:
        function, arguments, loud = calls.get()
        for stream in (1, 2):
            os.dup2(terminal if loud else nowhere, stream)
        answer: tuple[Any, Any]
        try:
            answer = function(*arguments), None
        except ImportError as error:  # as when a wheel does not suit this machine
            answer = None, f"{error}. Install it with: pip install highspy pyscipopt"
        except Exception as error:
            answer = None, error if isinstance(error, InputError) else str(error) or repr(error)
        sys.stdout.flush()
        _send(answers, answer)


def _listen(calls: "queue.SimpleQueue[Any]") -> None:
    """Read in a thread, so that the parent's end is noticed in the middle of a solve."""
    try:
        while True:
            calls.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(1)


def _send(stream: IO[bytes], message: Any) -> None:
    stream.write(pickle.dumps(message))
    stream.flush()


def _started() -> "subprocess.Popen[bytes]":
    global _child
    if _child is not None and _child.poll() is not None:
        _stop()
    if _child is None:
        _child = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is for the parent to handle
        )
    return _child


def _stop() -> int:
    """End the child, and return its exit code."""
    if _child is None:
        return 0
    _child.kill()
    code = _child.wait()
    _forget()
    return code


def _forget() -> None:
    global _child
    for stream in (_child.stdin, _child.stdout) if _child else ():
        with suppress(OSError):
            cast(IO[bytes], stream).close()
    _child = None


atexit.register(_stop)
if hasattr(os, "register_at_fork"):  # a forked worker gets a child of its own
    os.register_at_fork(after_in_child=_forget)
