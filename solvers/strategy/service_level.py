"""With one random value, a chance constraint is mostly given up in one tail. Find out if it is."""

from collections.abc import Callable

import numpy as np

from ...core.scenarios import Scenarios
from ...core.status import Failure
from ..solution import Solution
from ..tolerances import CLOSED_CURVED_GAP

#: A sample with no more binaries than this is left to branch and bound.
FEW_CHOICES = 64
#: The small sample has so many slices of each tail, and of the whole.
_TAIL_SLICES, _SLICES = 12, 16


def given_up_tail(
    solve: Callable[[Scenarios, int], Solution | Failure], scenarios: Scenarios, level: float
) -> int:
    """Return 1 or −1 if the exact optimum of a small sample gives up the high or the low tail.

    `solve` takes scenarios and such a tail, or 0 to try every choice.
    """
    tail = np.linspace(0, 1 - level, _TAIL_SLICES + 1)
    edges = np.unique(np.r_[tail, 1 - tail, np.linspace(0, 1, _SLICES + 1)].round(14))
    rows, which = np.unique(
        scenarios.quantile_rows((edges[:-1] + edges[1:]) / 2), return_inverse=True
    )
    small = scenarios.take(rows, np.bincount(which, np.diff(edges)).astype(float))
    exact = solve(small, 0)
    if isinstance(exact, Failure) or not exact.is_global:
        return 0
    allowed = CLOSED_CURVED_GAP * exact.mean(exact.point.objective_terms)
    for side in (1, -1):
        found = solve(small, side)
        if isinstance(found, Solution) and abs(found.objective - exact.objective) <= allowed:
            return side
    return 0
