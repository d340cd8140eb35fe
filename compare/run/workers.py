"""Run independent tasks in this process, in worker processes, or on MPI ranks.

    with Workers(work, jobs) as workers:
        outcomes = workers.map(tasks)

Under `mpiexec` every rank runs the same command and gets the same outcomes. The one hook for a
front end is `is_root()`: where it is false, print nothing and write nothing.
"""

import gc
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, as_completed, wait
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeVar, cast

from ...core import deadline, spread
from ...core.errors import InputError
from ...core.ranks import is_root, rank_count, share, world
from .relay import Relay, send_log

__all__ = ["Lost", "Workers", "is_root"]

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)

#: Seconds between looks at what the workers have logged.
_LISTEN = 0.1

# What a worker or a rank runs. It is set once, so that a study's data is not sent with each task.
_work: Callable[[Any], Any]


@dataclass(frozen=True)
class Lost:
    """Stands for the outcome of a task that killed its worker."""

    message: str = (
        "The worker process died on this point, and again when it ran alone. "
        "The usual causes are too little memory and a crash in compiled code."
    )


class Workers(Generic[Task, Outcome]):
    """Applies `work` to tasks, in `jobs` processes or on the ranks of an MPI run."""

    def __init__(self, work: Callable[[Task], Outcome], jobs: int) -> None:
        self._work, self._jobs, self._size = work, jobs, 0
        self._pool: _Pool | None = None
        self._exits = ExitStack()

    def __enter__(self) -> Self:
        from ...core.threads import one_thread

        self._exits.enter_context(one_thread())
        self._exits.callback(self._stop)
        return self

    def __exit__(self, *_: object) -> None:
        self._exits.close()

    def map(
        self,
        tasks: Sequence[Task],
        finished: Callable[[int, Outcome | Lost], None] | None = None,
    ) -> list[Outcome | Lost]:
        """Return the outcomes in order, telling `finished` of each index and outcome as it comes.

        An exception in `work` is raised here. Under MPI only the root calls `finished`.
        """
        outcomes: dict[int, Outcome | Lost] = {}

        def keep(index: int, outcome: Outcome | Lost) -> None:
            outcomes[index] = outcome
            if finished:
                finished(index, outcome)

        if rank_count() > 1:
            return _map_on_ranks(self._work, tasks, keep)
        if self._jobs > 1:
            if not self._pool:  # no more processes than tasks
                self._size = min(self._jobs, len(tasks))
            self._map_in_processes(tasks, keep)
        else:
            for index, task in enumerate(tasks):
                keep(index, self._work(task))
        return [outcomes[index] for index in range(len(tasks))]

    def _map_in_processes(self, tasks: Sequence[Task], keep: Callable[[int, Any], None]) -> None:
        waiting = deque(range(len(tasks)))
        while waiting:
            # One death breaks the whole pool, so each task that was running gets a turn alone.
            for suspect in self._drain(tasks, waiting, keep):
                if self._drain(tasks, deque([suspect]), keep):
                    keep(suspect, Lost())

    def _drain(
        self, tasks: Sequence[Task], waiting: deque[int], keep: Callable[[int, Any], None]
    ) -> list[int]:
        """Run tasks until none waits or a worker dies. Return those that were cut short."""
        self._pool = self._pool or _Pool(self._work, self._size)
        running: dict[Future[Outcome], int] = {}
        done: set[Future[Outcome]] = set()
        try:
            while waiting or running:
                # Workers get their next task before the last outcomes are dealt with.
                while waiting and len(running) - len(done) < self._size:
                    future = self._pool.submit(tasks[waiting[0]], self._jobs // self._size)
                    running[future] = waiting.popleft()
                for future in done:
                    keep(running[future], future.result())
                    del running[future]
                done = wait(running, _LISTEN, return_when=FIRST_COMPLETED).done
                self._pool.relay.deliver()
        except BrokenExecutor:
            self._stop()
        return sorted(running.values())

    def _stop(self) -> None:
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.kill()


class _Pool:
    """Worker processes: forked where that is safe, because they then start with all imported."""

    def __init__(self, work: Callable[[Any], Any], jobs: int) -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        self._others = set(multiprocessing.active_children())
        self.relay, forks = Relay(), _can_fork()
        if not forks:
            _start_quiet_trackers()
        self._executor = ProcessPoolExecutor(
            jobs,
            context=multiprocessing.get_context("fork") if forks else None,
            initializer=_start_worker,
            initargs=(work, os.getpid(), self.relay.far_end),
            env=_ONE_THREAD,
        )

    def submit(self, task: Any, jobs: int) -> Future[Any]:
        try:
            with _interrupts_held():
                return self._executor.submit(_call, task, deadline.end(), jobs)  # type: ignore[no-any-return]
        except pickle.PicklingError as error:
            raise InputError(
                f"the study cannot be sent to workers ({error}). Use one job."
            ) from None

    def kill(self) -> None:
        for worker in set(multiprocessing.active_children()) - self._others:
            with suppress(OSError):
                os.kill(cast(int, worker.pid), getattr(signal, "SIGKILL", signal.SIGTERM))
        self._executor.shutdown()
        self.relay.close()


def _can_fork() -> bool:
    """A child would inherit the locks of other threads, and MPI's connections."""
    alone = threading.active_count() == 1 and "mpi4py.MPI" not in sys.modules
    return alone and sys.platform == "linux"


def _start_quiet_trackers() -> None:
    """Start the processes that remove a pool's semaphores if this one is killed.

    That is their job, so they need not warn of it after the program has ended.
    """
    if os.name != "posix":
        return
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as pool_tracker

    options = sys.warnoptions[:]
    sys.warnoptions.append("ignore:resource_tracker")  # a new interpreter is given these
    try:
        resource_tracker.ensure_running()
        pool_tracker.ensure_running()
    finally:
        sys.warnoptions[:] = options


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A worker that starts in this block is deaf to Ctrl-C even while Python starts up."""
    if os.name != "posix":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(work: Callable[[Any], Any], parent: int, log: tuple[Any, Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    send_log(*log)
    spread.follow(parent)
    os.environ.update(_ONE_THREAD)  # for the libraries that a forked worker has yet to load
    gc.freeze()  # the engine collects garbage after each task, and need not look at the imports
    _install(work)


def _install(work: Callable[[Any], Any]) -> None:
    global _work
    _work = work


def _call(task: Any, end: float, jobs: int = 1) -> Any:
    try:
        with deadline.until(end), spread.allowing(jobs):
            return _work(task)
    finally:
        sys.stdout.flush()  # workers are ended by a signal


def _map_on_ranks(
    work: Callable[[Any], Any], tasks: Sequence[Any], keep: Callable[[int, Any], None]
) -> list[Any]:
    communicator = world()
    from mpi4py.futures import MPICommExecutor

    def direct() -> list[Any]:
        with MPICommExecutor(communicator) as executor:
            end = deadline.end()
            futures = {executor.submit(_call, task, end): index for index, task in enumerate(tasks)}
            try:
                for future in as_completed(futures):
                    keep(futures[future], future.result())
            finally:
                executor.shutdown(cancel_futures=True)
        return [future.result() for future in futures]

    _install(work)
    if not is_root():
        with MPICommExecutor(communicator):  # serves until the root has no more tasks
            pass
    return share(direct)
