"""What one test of a claim concludes, and the measures of "as good" that the tests share."""

from dataclasses import dataclass

import numpy as np

from ..solvers.program import Mask, finite
from ..solvers.scenarios import Floats
from ..solvers.solution import Solution
from .results import Verdict

#: Two points are as good as each other if the slope between them is below this share of all
#: that pulls on the variables. A decision 0.1% from a smooth optimum has a share near 1e-3.
_LEVEL = 1e-8
#: The same, where the slope is read from duals, which are less exact than objectives.
_LEVEL_BY_DUALS = 1e-5


@dataclass(frozen=True)
class Finding:
    """A verdict on one part of a claim."""

    verdict: Verdict
    reason: str = ""
    tie: bool = False
    #: More scenarios may settle it.
    needs_scenarios: bool = False
    #: The claim beats the solver, which should try harder.
    solver_at_fault: bool = False


AGREED = Finding(Verdict.AGREE)


def allowance(one: Solution, other: Solution, columns: slice) -> Floats:
    """Return, by scenario, the difference in objective that still counts as none."""
    distances = np.abs(finite(one.value_matrix - other.value_matrix))[:, columns]
    stakes = distances * np.maximum(one.pull_matrix, other.pull_matrix)[:, columns]
    margin: Floats = _LEVEL * stakes.sum(axis=1) + 3 * (one.precisions + other.precisions)
    return margin


def is_level(solution: Solution, slopes: Floats, pulls: Floats, scales: Floats) -> Mask:
    """Whether nothing presses on each variable.

    Equal objectives alone would also pass a wrong decision that is a minor part of a large total.
    """
    if np.isnan(solution.dual_matrix).all() and solution.dual_matrix.size:
        return np.ones(slopes.shape, dtype=bool)  # integer variables leave no duals to read
    level: Mask = (np.abs(slopes) <= _LEVEL_BY_DUALS * pulls) | (
        pulls * scales <= 10 * solution.precision
    )
    return level
