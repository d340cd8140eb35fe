"""Keep linear algebra on one thread.

Threads in several workers would fight over the cores, and a sum split among threads is rounded
differently, so that the numbers would depend on the machine and on the jobs.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import casadi
import threadpoolctl


class _CasadiBlas(threadpoolctl.OpenBLASController):  # type: ignore[misc]
    """CasADi's wheel has an OpenBLAS of its own, under a name that threadpoolctl does not know."""

    filename_prefixes = ("libcasadi-tp-openblas",)


threadpoolctl.register(_CasadiBlas)


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit every BLAS that is loaded, and the one under IPOPT."""
    casadi.has_nlpsol("ipopt")  # loads it
    with threadpoolctl.threadpool_limits(1):
        yield
