"""RP, EV, EEV, WS, VSS and EVPI of one sample (Birge and Louveaux, chapter 4)."""

from dataclasses import dataclass, field

import numpy as np

from ...core.quadrature.axes import UnsuitedError
from ...core.status import Failure, Status
from ...solvers.problem import Problem
from ...solvers.solution import Solution
from ..evidence.quadrature.optimum import Integrated
from ..evidence.unsolved import require
from ..instance import Instance
from ..results import NOT_SOLVED
from .mean_value import MeanPlan, NoMeanError, mean_plan
from .regret import Plan, best_known, leeway, regret

_NOT_AVAILABLE = "not available"
_MEAN_PLAN, _ALONE = "The mean-value plan", "A scenario by itself"
_FROM_MODELS = (
    "The scenarios' values have no mean, so EV averages the numbers in their built models."
)


@dataclass
class Measures:
    """The six measures as they are found, and why any of them is absent."""

    optimum: Solution
    mean_plan: MeanPlan | None = None
    found: dict[str, float] = field(default_factory=dict)
    absent: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def lack(self, failure: Failure, what: str, name: str, difference: str) -> None:
        """Record why a measure, and the difference that is made from it, has no value."""
        word = failure_word(failure)
        self.absent |= {name: word, difference: NOT_SOLVED if word == NOT_SOLVED else "infinite"}
        self.notes.append(f"{what} is {word}: {failure.message}.")


def failure_word(failure: Failure) -> str:
    """Return "infeasible", "unbounded" or "not solved"."""
    is_known = failure.status in (Status.INFEASIBLE, Status.UNBOUNDED)
    return str(failure.status) if is_known else NOT_SOLVED


def measure(instance: Instance, optimum: Solution) -> Measures:
    """Return the measures of the sample that `optimum` was found on.

    The mean-value plan is a candidate for RP, and RP's point a candidate for each scenario of WS.
    Each optimum is the best of its candidates, so VSS and EVPI cannot be negative.
    """
    measures = Measures(optimum)
    _solve_on_averages(instance, measures)
    if measures.mean_plan is not None:
        _follow_mean_plan(instance.problem, measures.mean_plan, measures)
    measures.found["rp"] = measures.optimum.objective
    _wait_and_see(instance.problem, measures)
    return measures


def integrate(optimum: Integrated) -> Measures:
    """Return the measures of the distribution, each on scenarios that are cut for its own plan."""
    instance, measures, rp = (
        optimum.instance,
        Measures(optimum.solution),
        optimum.solution.objective,
    )
    _solve_on_averages(instance, measures)
    measures.found["rp"], mean = rp, measures.mean_plan
    plans: list[tuple[Plan, int, str, str, str]] = [({}, -1, _ALONE, "ws", "evpi")]
    plans = [(mean.first_stage, 1, _MEAN_PLAN, "eev", "vss"), *plans] if mean else plans
    for plan, side, what, name, difference in plans:
        # As ever, a plan is not blamed for what is rarer than any sample.
        sampled = instance.problem.solve_recourse(optimum.start.solution.scenarios, plan)
        if isinstance(sampled, Failure):
            measures.lack(sampled, what, name, difference)
        elif side * (loss := optimum.loss(plan)) < 0:
            raise UnsuitedError(f"{difference.upper()} comes out negative")
        else:
            measures.found |= {name: rp + optimum.solution.sense * loss, difference: abs(loss)}
    return measures


def _solve_on_averages(instance: Instance, measures: Measures) -> None:
    try:
        plan = mean_plan(instance, measures.optimum)
    except NoMeanError as error:
        measures.absent |= dict.fromkeys(("ev", "eev", "vss"), _NOT_AVAILABLE)
        measures.notes.append(f"EV is not available: the scenarios have no mean, and {error}.")
        return
    if isinstance(plan, Failure):
        measures.lack(plan, "The mean-value problem", "ev", "vss")
        measures.absent |= dict.fromkeys(("eev", "vss"), _NOT_AVAILABLE)
        return
    measures.mean_plan, measures.found["ev"] = plan, plan.objective
    measures.notes += [_FROM_MODELS] * plan.from_models


def _follow_mean_plan(problem: Problem, plan: MeanPlan, measures: Measures) -> None:
    followed = problem.follow(measures.optimum.scenarios, plan.first_stage, prove=True)
    if isinstance(followed, Failure):
        measures.lack(followed, _MEAN_PLAN, "eev", "vss")
        return
    measures.optimum = require(best_known(problem, measures.optimum, followed), "The model")
    measures.found |= {"eev": followed.objective, "vss": regret(followed, measures.optimum)}


def _wait_and_see(problem: Problem, measures: Measures) -> None:
    optimum = measures.optimum
    for thorough in (False, True):
        alone = problem.solve_recourse(optimum.scenarios, {}, thorough=thorough, prove=True)
        if isinstance(alone, Failure):
            break
        gains = optimum.sense * (optimum.objectives - alone.objectives)
        if (gains >= -leeway(optimum, alone)).all():
            evpi = optimum.mean(np.maximum(gains, 0.0)) + 0.0
            measures.found |= {"ws": optimum.objective - optimum.sense * evpi, "evpi": evpi}
            return
        alone = Failure(Status.ERROR, f"RP's point beats its optimum by {-gains.min():.3g}")
    assert isinstance(alone, Failure)
    measures.lack(alone, _ALONE, "ws", "evpi")
