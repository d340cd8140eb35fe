"""What one test of a claim concludes, and the measures of "as good" that the tests share."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Mask, finite
from ...solvers.solution import Solution
from ..results import Verdict

#: Two points are as good as each other if the slope between them is below this share of all
#: that pulls on the variables. A decision 0.1% from a smooth optimum has a share near 1e-3.
_LEVEL = 1e-8
#: The same, where the slope is read from duals, which are less exact than objectives.
_LEVEL_BY_DUALS = 1e-5
#: Next to a kink an interior-point dual may be this far off, whatever tolerance was asked for.
_DUAL_ACCURACY = 1e-4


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


def by_duals(miss: float, scale: float, rtol: float, evidence: str) -> Finding:
    """Judge a miss that was measured with the solver's duals."""
    if miss <= rtol * scale:
        return AGREED
    if miss > _DUAL_ACCURACY * scale:
        return Finding(Verdict.DISAGREE, evidence)
    reason = f"{evidence} But the solver's duals are not that exact. Try a larger --rtol."
    return Finding(Verdict.INCONCLUSIVE, reason)


def allowance(one: Solution, other: Solution, columns: slice) -> Floats:
    """Return, by scenario, the difference in objective that still counts as none."""
    distances = np.abs(finite(one.value_matrix - other.value_matrix))[:, columns]
    stakes = distances * np.maximum(one.pull_matrix, other.pull_matrix)[:, columns]
    margin: Floats = _LEVEL * stakes.sum(axis=1) + 3 * (one.precisions + other.precisions)
    return margin


def is_level(free: Solution, near: Solution, columns: list[int], pooled: bool) -> Mask:
    """Whether nothing presses each variable from `near` the claim towards the `free` optimum.

    Equal objectives alone would also pass a wrong decision that is a minor part of a large total.
    `pooled` is for the first stage, which all scenarios pull on together.
    """
    ends = (free, near)
    pulls = [end.pull_matrix[:, columns] for end in ends]
    if pooled:
        pulls = [free.scenarios.probabilities @ pull for pull in pulls]
    at_free, at_near = (free.sense * end.reduced_cost_matrix[:, columns] for end in ends)
    step = near.value_matrix[:, columns] - free.value_matrix[:, columns]
    noise = 10 * (near.precision if pooled else near.precisions[:, None])
    level: Mask = (
        (np.abs(at_near) <= _LEVEL_BY_DUALS * pulls[1])
        | (np.minimum(*pulls) * np.abs(step) <= noise)  # nothing pulls on it at all
        | ((at_free * step < 0) & (np.abs(at_free) >= np.abs(at_near)))  # the solver stopped short
    )
    # Integer variables leave no duals to read.
    return level | (near.dual_matrix.size > 0 and bool(np.isnan(near.dual_matrix).all()))
