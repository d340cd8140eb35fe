"""Where this process stands in an MPI run. Outside one, MPI is never loaded."""

import io
import os
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import Any, TypeVar

from .errors import InputError

Value = TypeVar("Value")

# PMIx names the rank alone. Where no launcher adds the size, MPI itself is asked.
_PMIX_RANK = "PMIX_RANK"
# As set by the launchers of MPICH, Intel MPI, Microsoft MPI and Slurm, and of Open MPI.
_LAUNCHERS = (
    ("PMI_RANK", "PMI_SIZE"),
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    (_PMIX_RANK, "PMIX_SIZE"),
    (_PMIX_RANK, "SLURM_STEP_NUM_TASKS"),
)
INSTALL_HINT = "Install the extra: pip install '.[mpi]' in a clone of stochcheck"


def is_root() -> bool:
    """Whether this process is the one that prints and writes."""
    return _place()[0] == 0


def rank_count() -> int:
    """How many ranks the launcher started."""
    return _place()[1]


def world() -> Any:
    """Return the communicator of all ranks."""
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(f"MPI cannot be loaded ({error}). {INSTALL_HINT}") from None
    if MPI.COMM_WORLD.size < rank_count():
        raise InputError(
            f"the launcher started {rank_count()} ranks, but mpi4py sees {MPI.COMM_WORLD.size}. "
            "Use the mpiexec of the MPI library that mpi4py loads."
        )
    return MPI.COMM_WORLD


def import_mpisppy() -> None:
    """Import mpi-sppy without its greeting and its running log."""
    try:
        with redirect_stdout(io.StringIO()):
            import mpisppy
    except (ImportError, RuntimeError) as error:
        raise InputError(f"mpi-sppy cannot be loaded ({error}). {INSTALL_HINT}") from None
    mpisppy.tt_timer.ostream = None


def share(compute: Callable[[], Value]) -> Value:
    """Run `compute` on the root alone, and give every rank its value or its exception."""
    if rank_count() == 1:
        return compute()
    value, error = _attempt(compute) if is_root() else (None, None)
    value, shared_error = world().bcast((value, error))
    if shared_error is not None:
        raise error or shared_error
    return value  # type: ignore[no-any-return]


def _attempt(compute: Callable[[], Any]) -> tuple[Any, BaseException | None]:
    try:
        return compute(), None
    except (Exception, KeyboardInterrupt) as error:
        return None, error


def _place() -> tuple[int, int]:
    for rank, size in _LAUNCHERS:
        if os.environ.get(rank, "").isdecimal() and os.environ.get(size, "").isdecimal():
            return int(os.environ[rank]), int(os.environ[size])
    if os.environ.get(_PMIX_RANK, "").isdecimal():
        place = int(os.environ[_PMIX_RANK])
        return place, max(_size_from_mpi(), place + 1)
    return 0, 1


def _size_from_mpi() -> int:
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        return 1
    return int(MPI.COMM_WORLD.size)
