"""Quantiles of the discrete distributions for which SciPy has no formula.

SciPy then searches for each quantile alone, and adds up every probability below each trial value.
For Zipf's law that takes gigabytes.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .arrays import Floats, finite

#: The probability left out at each end of an endless discrete distribution.
NEGLECTED = 1e-13
_MOST_ADDED = 1 << 20
#: Beyond those, values are taken in blocks that grow by this ratio, as far as floats go.
_BLOCK, _FARTHEST = 1.005, 1e300
#: The blocks must account for their probability to this share.
_ACCOUNTED = 1e-3


def summed_quantiles(given: Any, low: float, high: float) -> Callable[[Floats], Floats] | None:
    """Return the quantile function from one table of sums, or None if SciPy's own will do."""
    if not is_a(given, "rv_discrete") or not np.isfinite(low) or has_formula(given, "_ppf"):
        return None
    count, masses = 256, np.empty(0)
    while masses.sum() < 1 - NEGLECTED / 2 and len(masses) < min(high - low + 1, _MOST_ADDED):
        masses = np.append(masses, given.pmf(low + np.arange(len(masses), count)))
        count *= 2
    steps, missing = np.arange(len(masses), dtype=float), 1 - masses.sum()
    if missing > NEGLECTED and len(masses) <= high - low:
        ends, blocks = _blocks(given, low, steps[-1], min(high - low, _FARTHEST), missing)
        if abs(blocks.sum() - missing) > _ACCOUNTED * missing + 1e-9:
            if not has_formula(given, "_cdf"):
                raise ValueError("its probabilities are spread too widely to be added up")
            return None
        steps, masses = np.append(steps, ends), np.append(masses, blocks)
    sums = np.cumsum(masses) / masses.sum()

    def quantiles(levels: Floats) -> Floats:
        at = np.searchsorted(sums, levels).clip(max=np.flatnonzero(masses)[-1])
        share = np.minimum((sums[at] - levels) / masses[at], 1 - 1e-9).clip(0)
        return np.asarray(low + steps[at] - np.floor(share * np.diff(steps, prepend=-1)[at]))

    return quantiles


def _blocks(
    given: Any, low: float, first: float, last: float, missing: float
) -> tuple[Floats, Floats]:
    count = int(np.log(last / first) / np.log(_BLOCK)) + 2
    edges = np.unique(np.geomspace(first, last, count).round())
    with np.errstate(all="ignore"):
        blocks = finite(given.pmf(low + np.ceil(edges[:-1] / 2 + edges[1:] / 2)) * np.diff(edges))
    # Far out, a formula for the probabilities may be all rounding.
    needed = np.searchsorted(np.cumsum(blocks), missing) + 1
    return edges[1:][:needed], blocks[:needed]


def is_a(given: Any, kind: str) -> bool:
    """Whether a distribution, frozen or not, is of one of SciPy's classes, which load slowly."""
    return any(base.__name__ == kind for base in type(getattr(given, "dist", given)).__mro__)


def has_formula(given: Any, method: str) -> bool:
    """Whether a family defines `_ppf` or `_cdf`, as SciPy's guide to subclassing names them."""
    bases = type(getattr(given, "dist", given)).__mro__
    owner = next((base.__name__ for base in bases if method in vars(base)), None)
    return owner not in (None, "rv_generic", "rv_discrete", "rv_continuous")
