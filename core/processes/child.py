"""One child process, which applies a function to each task that it is sent.

It is a forked copy of its parent, or a new interpreter. Either way it is deaf to Ctrl-C, which is
the parent's to handle, its log goes to the parent, and it ends when the parent does.
"""

import ctypes
import logging
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, Pipe
from multiprocessing.reduction import ForkingPickler
from typing import Any, NoReturn

import cloudpickle

from .. import deadline
from ..threads import ONE_THREAD

#: The kinds of message that a child sends. The last two end a task.
LOGGED, SO_FAR, RETURNED, RAISED = range(4)

_PACKAGE = __name__.partition(".")[0]
# The parent's path goes last, so that a user's file cannot stand in for a library.
_PROGRAM = f"import sys; sys.path += sys.argv[2:]; from {__name__} import main; main(sys.argv[1])"
_SIGNAL_AT_PARENTS_DEATH = 1  # PR_SET_PDEATHSIG

#: This process's ends of its pipes. A forked copy closes them, or none would see the other end go.
_ends: set[Any] = set()
#: In a child, its end of the pipe to its parent.
_parent: Any = None


class Child:
    """The parent's side. A forked child inherits `work`, and a new one is sent it."""

    def __init__(self, work: Callable[[Any], Any], is_forked: bool) -> None:
        setup = b"" if is_forked else dumps((work, _log_levels()))
        self.pipe, far_end = Pipe()
        _ends.add(self.pipe)
        with far_end, _interrupts_held():
            if is_forked:
                self._process: Any = _Fork(far_end, work)
            else:
                self._process = _interpreter(far_end)
                self._write(setup)

    def send(self, task: Any) -> None:
        """Start a task, under the present time limit."""
        self._write(dumps((task, deadline.end())))

    def receive(self) -> tuple[int, Any] | None:
        """Wait for the next message, and return its kind and content; or None if the child died."""
        try:
            message = self.pipe.recv_bytes()
        except (EOFError, OSError):
            return None
        return pickle.loads(message)  # type: ignore[no-any-return]

    def kill(self) -> int:
        """End the child. Return its exit code, or minus the signal that ended it."""
        self._process.kill()
        _ends.discard(self.pipe)
        self.pipe.close()
        return int(self._process.wait())

    def _write(self, message: bytes) -> None:
        with suppress(OSError):  # the child has died, as `receive` will say
            self.pipe.send_bytes(message)


def dumps(message: Any) -> bytes:
    """Pickle anything that can be, also a function that has no module to be imported from."""
    try:
        return bytes(cloudpickle.dumps(message))
    except Exception as error:
        raise pickle.PicklingError(str(error)) from error


def can_fork(ignored: str | None = None) -> bool:
    """A copy would inherit MPI's connections, and the locks of threads, except those `ignored`."""
    threads = [thread for thread in threading.enumerate() if thread.name != ignored]
    return sys.platform == "linux" and len(threads) == 1 and "mpi4py.MPI" not in sys.modules


def so_far(outcome: Callable[[], Any]) -> None:
    """Tell the parent what the running task would give, should the time limit end this process."""
    if _parent is not None and deadline.is_set():
        _tell(SO_FAR, outcome())


def main(address: str) -> NoReturn:
    """Be a child. This is the program of a new interpreter."""
    if address.isdecimal():
        os.set_inheritable(int(address), False)
        messages = _listen(Connection(int(address)))
    else:
        messages = _listen(pickle.loads(bytes.fromhex(address)))
    try:
        work, levels = pickle.loads(messages.get())  # this runs a study file
    except Exception as error:
        _tell_of(error)
        os._exit(1)
    _serve(messages, work, levels)


class _Fork:
    """A forked copy of this process, with the methods of a `Popen`."""

    def __init__(self, pipe: Any, work: Callable[[Any], Any]) -> None:
        _flush()
        self._id = os.fork()
        if not self._id:
            try:
                # Compiled code may keep `_listen` from running, so Linux is asked to watch too.
                ctypes.CDLL(None).prctl(_SIGNAL_AT_PARENTS_DEATH, signal.SIGKILL)
                os.environ.update(ONE_THREAD)  # for the libraries that it has yet to load
                _serve(_listen(pipe), work, _log_levels())
            finally:
                os._exit(1)

    def kill(self) -> None:
        with suppress(ProcessLookupError):
            os.kill(self._id, signal.SIGKILL)

    def wait(self) -> int:
        with suppress(ChildProcessError):  # a program that ignores SIGCHLD is told no exit codes
            return os.waitstatus_to_exitcode(os.waitpid(self._id, 0)[1])
        return 0


def _interpreter(pipe: Any) -> "subprocess.Popen[bytes]":
    """On Windows a pipe has no descriptor to inherit, but it can be pickled."""
    inherited = [pipe.fileno()] if os.name == "posix" else []
    address = str(inherited[0]) if inherited else ForkingPickler.dumps(pipe).hex()
    command = [sys.executable, "-P", "-c", _PROGRAM, address, *map(str, sys.path)]
    return subprocess.Popen(command, pass_fds=inherited, env=os.environ | ONE_THREAD)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A child that starts in this block is deaf to Ctrl-C, even while Python starts up."""
    if os.name != "posix":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _listen(pipe: Any) -> "queue.SimpleQueue[bytes]":
    """Read in a thread, so that the parent's end is noticed in the middle of a task."""
    global _parent
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _parent = pipe
    _ends.add(pipe)
    messages: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def read() -> None:
        try:
            while True:
                messages.put(pipe.recv_bytes())
        finally:
            os._exit(1)

    threading.Thread(target=read, daemon=True).start()
    return messages


def _serve(
    messages: "queue.SimpleQueue[bytes]", work: Callable[[Any], Any], levels: dict[str, int]
) -> NoReturn:
    relay = _Relay()
    for name, level in levels.items():
        logger = logging.getLogger(name)
        logger.setLevel(level)
        logger.handlers, logger.propagate = [relay], False
    while True:
        try:
            task, end = pickle.loads(messages.get())
            with deadline.until(end):
                _tell(RETURNED, work(task))
        except BaseException as error:
            _tell_of(error)


def _tell(kind: int, content: Any) -> None:
    _flush()  # a child is ended by a signal
    _parent.send_bytes(dumps((kind, content)))


def _tell_of(error: BaseException) -> None:
    """An exception loses its traceback on the way, and some cannot be rebuilt at all."""
    story = "".join(traceback.format_exception(error))
    try:
        error = pickle.loads(dumps(error))
    except Exception:
        error = RuntimeError(str(error))
    _tell(RAISED, (error, story))


def _flush() -> None:
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with suppress(OSError, ValueError):
            stream.flush()


def _log_levels() -> dict[str, int]:
    """Return the level of each of our loggers, so that only what someone listens to is sent."""
    names = [name for name in logging.root.manager.loggerDict if name.startswith(f"{_PACKAGE}.")]
    return {name: logging.getLogger(name).getEffectiveLevel() for name in (_PACKAGE, *names)}


class _Relay(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if _parent is not None:
            _tell(LOGGED, (record.name, record.levelno, record.getMessage()))


def _disown() -> None:
    global _parent
    _parent = None
    while _ends:
        _ends.pop().close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown)
