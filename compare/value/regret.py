"""Hold one first-stage plan against the optimum of a sample."""

from collections.abc import Mapping

import numpy as np

from ...core.arrays import Floats
from ...solvers.problem import Problem
from ...solvers.solution import Failure, Solution, Status
from ..instance import Instance
from ..verdict.optimum import NEAR_ZERO
from ..verdict.sampling_error import Trial

Plan = Mapping[str, float]

_VARIABLES = 40_000
_FEWEST_SCENARIOS = 256
_MOST_SCENARIOS = 8192
_MOST_BUILT_DIRECTLY = 1024
#: The share of an objective's size within which two solves count as equal.
_RESOLUTION = 1e-6


def ample_trial(instance: Instance, least: int = 0, most: int = _MOST_SCENARIOS) -> Trial:
    """Return the data, or the sample asked for, or else as large a one as solves in seconds."""
    if instance.sampler == "data" or instance.settings.scenarios is not None:
        return Trial(instance)
    problem = instance.problem
    width = len(problem.program(instance.sample(1)).variables)
    most = min(most, _MOST_BUILT_DIRECTLY) if problem.plain_reason else most
    count = min(max(_VARIABLES // max(width, 1), _FEWEST_SCENARIOS), most)
    allowed = max(instance.settings.max_variables // max(width, 1), 1)
    return Trial(instance, min(max(1 << (count.bit_length() - 1), least), allowed))


def leeway(problem: Problem, *solutions: Solution) -> Floats:
    """Return how far these solutions' objectives may differ by solver precision, by scenario."""
    size = max(solution.mean(np.abs(solution.objectives)) for solution in solutions)
    size = max(size, NEAR_ZERO * problem.scales.least_objective)
    return np.asarray(sum(solution.precisions for solution in solutions) + _RESOLUTION * size)


def regret(plan: Solution, optimum: Solution) -> float:
    """Return how much worse the plan's expected objective is than the optimum's."""
    return plan.sense * (plan.objective - optimum.objective) + 0.0


def best_known(problem: Problem, optimum: Solution, rival: Solution) -> Solution | Failure:
    """Return the better of two feasible points of one sample, so that no regret is negative.

    A rival that wins by more than solver precision shows that the optimum is none. The search is
    then repeated from many starts, and fails if the rival still wins.
    """

    def is_beaten(found: Solution) -> bool:
        return regret(rival, found) < -found.mean(leeway(problem, found, rival))

    if is_beaten(optimum):
        again = problem.solve(optimum.scenarios, thorough=True)
        if isinstance(again, Failure) or is_beaten(again):
            message = f"another plan beats its best point by {-regret(rival, optimum):.3g}"
            return Failure(Status.ERROR, message)
        optimum = again
    return optimum if regret(rival, optimum) >= 0 else rival
