"""Hold one first-stage plan against the optimum of a sample."""

from collections.abc import Mapping

import numpy as np

from ...core.arrays import Floats
from ...core.status import Failure, Status
from ...solvers.problem import Problem
from ...solvers.solution import Solution
from ..evidence.sampling.sample import Sample
from ..instance import Instance
from ..tolerances import SAME_OBJECTIVE

Plan = Mapping[str, float]

_VARIABLES = 40_000
_FEWEST_SCENARIOS = 256
_MOST_SCENARIOS = 8192
_MOST_BUILT_DIRECTLY = 1024


def large_sample(instance: Instance, least: int = 0, most: int = _MOST_SCENARIOS) -> Sample:
    """Return the data, or the sample asked for, or else as large a one as solves in seconds."""
    if instance.sampler == "data" or instance.settings.scenarios is not None:
        return Sample(instance)
    problem = instance.problem
    width = len(problem.program(instance.sample(1)).variables)
    most = min(most, _MOST_BUILT_DIRECTLY) if problem.plain_reason else most
    count = min(max(_VARIABLES // max(width, 1), _FEWEST_SCENARIOS), most)
    allowed = max(instance.settings.max_variables // max(width, 1), 1)
    return Sample(instance, min(max(1 << (count.bit_length() - 1), least), allowed))


def leeway(*solutions: Solution) -> Floats:
    """Return how far these solutions' objectives may differ by the solver's error, by scenario."""
    errors = (
        s.point.objective_errors + SAME_OBJECTIVE * s.point.objective_terms for s in solutions
    )
    return np.asarray(sum(errors))


def regret(plan: Solution, optimum: Solution) -> float:
    """Return how much worse the plan's expected objective is than the optimum's."""
    return plan.sense * (plan.objective - optimum.objective) + 0.0


def best_known(problem: Problem, optimum: Solution, rival: Solution) -> Solution | Failure:
    """Return the better of two feasible points of one sample, so that no regret is negative.

    A rival that wins by more than solver precision shows that the optimum is none. The search is
    then repeated from many starts, and fails if the rival still wins.
    """

    def is_beaten(found: Solution) -> bool:
        return regret(rival, found) < -found.mean(leeway(found, rival))

    if is_beaten(optimum):
        again = problem.solve(optimum.scenarios, thorough=True)
        if isinstance(again, Failure) or is_beaten(again):
            message = f"another plan beats its best point by {-regret(rival, optimum):.3g}"
            return Failure(Status.ERROR, message)
        optimum = again
    return optimum if regret(rival, optimum) >= 0 else rival
