"""Keep linear algebra on one thread.

Threads in several workers would fight over the cores, and a sum split among threads is rounded
differently, so that the numbers would depend on the machine and on the jobs.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

#: The environment in which a library that has yet to load takes one thread.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
#: The name of a thread of ours that holds no lock across a fork.
HARMLESS = "stochcheck"


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit every BLAS that is loaded, and the one under IPOPT."""
    import threadpoolctl

    load_casadi_blas()
    with threadpoolctl.threadpool_limits(1):
        yield


@cache
def load_casadi_blas() -> None:
    """CasADi's wheel has an OpenBLAS of its own, under a name that threadpoolctl does not know."""
    import casadi
    import threadpoolctl

    class CasadiBlas(threadpoolctl.OpenBLASController):  # type: ignore[misc]
        filename_prefixes = ("libcasadi-tp-openblas",)

    threadpoolctl.register(CasadiBlas)
    casadi.has_nlpsol("ipopt")
