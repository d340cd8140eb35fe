"""Run independent tasks in this process, in worker processes, or on MPI ranks.

    with Workers(work, jobs) as workers:
        outcomes = workers.map(tasks)

Under `mpiexec` every rank runs the same command and gets the same outcomes. The one hook for a
front end is `core.ranks.is_root()`: where it is false, print nothing and write nothing.
"""

import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import as_completed
from contextlib import ExitStack
from functools import partial
from typing import Any, Generic, Self, TypeVar

from ...core import deadline
from ...core.errors import InputError
from ...core.processes import spread
from ...core.processes.apart import in_turn
from ...core.processes.child import can_fork
from ...core.processes.pool import Died, Late, Pool
from ...core.ranks import is_root, rank_count, share, world
from ...core.threads import one_thread

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

DIED = (
    "The worker process died on this point, while no other ran. "
    "The usual causes are too little memory and a crash in compiled code."
)

# What a rank runs. It is set once, so that a study's data is not sent with each task.
_work: Callable[[Any], Any]


class Workers(Generic[Task, Outcome]):
    """Applies `work` to tasks, in `jobs` processes or on the ranks of an MPI run."""

    def __init__(self, work: Callable[[Task], Outcome], jobs: int) -> None:
        self._work, self._jobs = work, jobs
        self._pool: Pool | None = None
        self._exits = ExitStack()

    def __enter__(self) -> Self:
        self._exits.enter_context(one_thread())
        return self

    def __exit__(self, *_: object) -> None:
        self._exits.close()

    def map(
        self,
        tasks: Sequence[Task],
        finished: Callable[[int, Outcome | Died | Late], None] | None = None,
    ) -> list[Outcome | Died | Late]:
        """Return the outcomes in order, telling `finished` of each index and outcome as it comes.

        An exception in `work` is raised here. Under MPI only the root calls `finished`.
        """
        outcomes: dict[int, Outcome | Died | Late] = {}

        def keep(index: int, outcome: Outcome | Died | Late) -> None:
            outcomes[index] = outcome
            if finished:
                finished(index, outcome)

        if rank_count() > 1:
            return _map_on_ranks(self._work, tasks, keep)
        is_shared = self._jobs > 1 and len(tasks) > 0
        for pair in self._shared(tasks) if is_shared else enumerate(in_turn(self._work, tasks)):
            keep(*pair)
        return [outcomes[index] for index in range(len(tasks))]

    def _shared(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        if self._pool is None:
            size = min(self._jobs, len(tasks))
            work = partial(_with_spare_jobs, self._work, self._jobs // size)
            self._pool = self._exits.enter_context(Pool(work, size, can_fork()))
        suspects = []
        try:
            for index, outcome in self._pool.outcomes(enumerate(tasks)):
                if isinstance(outcome, Died):
                    suspects.append(index)
                else:
                    yield index, outcome
            # The others may have taken the memory that it needed, so each gets a turn alone.
            for index in suspects:
                yield from self._pool.outcomes([(index, tasks[index])])
        except pickle.PicklingError as error:
            raise InputError(
                f"the study cannot be sent to workers ({error}). Use one job."
            ) from None


def _with_spare_jobs(work: Callable[[Any], Any], jobs: int, task: Any) -> Any:
    with spread.allowing(jobs):
        return work(task)


def _on_rank(task: Any, end: float) -> Any:
    with deadline.until(end):
        return _work(task)


def _map_on_ranks(
    work: Callable[[Any], Any], tasks: Sequence[Any], keep: Callable[[int, Any], None]
) -> list[Any]:
    global _work
    _work, communicator = work, world()
    from mpi4py.futures import MPICommExecutor

    def direct() -> list[Any]:
        with MPICommExecutor(communicator) as executor:
            end = deadline.end()
            futures = {executor.submit(_on_rank, task, end): at for at, task in enumerate(tasks)}
            try:
                for future in as_completed(futures):
                    keep(futures[future], future.result())
            finally:
                executor.shutdown(cancel_futures=True)
        return [future.result() for future in futures]

    if not is_root():
        with MPICommExecutor(communicator):  # serves until the root has no more tasks
            pass
    return share(direct)
