"""Say what is being solved, for a progress line and for the log. It goes through `logging`."""

import logging
import math
from contextvars import ContextVar

LOG = logging.getLogger(__name__)

_case: ContextVar[str] = ContextVar("case", default="")
_error: ContextVar[float] = ContextVar("error", default=math.nan)


def started(case: str) -> None:
    """Say that work on a case begins."""
    _case.set(case)
    _error.set(math.nan)
    LOG.info("%s", case)


def measured(error: float) -> None:
    """Note the sampling error of the latest sample, as a share of the scale."""
    _error.set(error)


def solving(scenarios: int) -> None:
    """Say that a sample of this size is about to be solved."""
    if scenarios > 1:
        error = f", error so far {_error.get():.1e}" if 0 < _error.get() < math.inf else ""
        LOG.info("%s", f"{scenarios:,} scenarios{error}  {_case.get()}".rstrip())


def certifying(step: str) -> None:
    """Say how far the work on a certificate is."""
    LOG.info("%s", f"{step}  {_case.get()}".rstrip())
