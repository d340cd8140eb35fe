"""Run independent tasks in this process, in worker processes, or on MPI ranks.

    with Workers(work, jobs) as workers:
        outcomes = workers.map(tasks)

Under `mpiexec` every rank runs the same command and gets the same outcomes. The one hook for a
front end is `is_root()`: where it is false, print nothing and write nothing.
"""

import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeVar

from ..solvers.ranks import is_root, rank_count, share, world

__all__ = ["Lost", "Workers", "is_root"]

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)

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
        self._work, self._jobs = work, jobs
        self._pool: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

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
        self._pool = self._pool or _start_pool(self._work, self._jobs)
        running: dict[Future[Outcome], int] = {}
        try:
            while waiting or running:
                while waiting and len(running) < self._jobs:
                    future = self._pool.submit(_call, tasks[waiting[0]])
                    running[future] = waiting.popleft()
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    keep(running[future], future.result())
                    del running[future]
        except BrokenExecutor:
            self._stop()
        return sorted(running.values())

    def _stop(self) -> None:
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.shutdown(kill_workers=True)


def _start_pool(work: Callable[[Any], Any], jobs: int) -> Any:
    from joblib.externals.loky import ProcessPoolExecutor

    return ProcessPoolExecutor(
        jobs, initializer=_start_worker, initargs=(work, os.getpid()), env=_ONE_THREAD
    )


def _start_worker(work: Callable[[Any], Any], parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()
    sys.stdout = sys.stderr
    _install(work)


def _follow(parent: int) -> None:
    """End this worker if its parent is killed."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _install(work: Callable[[Any], Any]) -> None:
    global _work
    _work = work


def _call(task: Any) -> Any:
    return _work(task)


def _map_on_ranks(
    work: Callable[[Any], Any], tasks: Sequence[Any], keep: Callable[[int, Any], None]
) -> list[Any]:
    from concurrent.futures import as_completed

    communicator = world()
    from mpi4py.futures import MPICommExecutor

    def direct() -> list[Any]:
        futures = {executor.submit(_call, task): index for index, task in enumerate(tasks)}
        try:
            for future in as_completed(futures):
                keep(futures[future], future.result())
        finally:
            executor.shutdown(cancel_futures=True)
        return [future.result() for future in futures]

    _install(work)
    with MPICommExecutor(communicator) as executor:
        return share(direct)
