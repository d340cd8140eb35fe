"""Test a trend between two points: refine their samples until it is settled."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..evidence.optimum import OBJECTIVE, Optimum, solved
from ..evidence.quadrature.optimum import Integrated, integrated
from ..evidence.sampling.budget import finer_count
from ..evidence.sampling.sample import Sample
from ..evidence.trend import end_of
from ..evidence.unsolved import UnsolvedError
from ..evidence.witness import solves, witness
from ..instance import Instance
from ..results import Case, Verdict
from ..settings import weakest
from ..verdict.phrases import give_or_take
from ..verdict.trend import End, is_contradicted


@dataclass(frozen=True)
class Trend:
    """A quantity weakly rises (1) or falls (−1) with a parameter."""

    quantity: str
    direction: int
    parameter: str

    def __str__(self) -> str:
        name = f"the {OBJECTIVE}" if self.quantity == OBJECTIVE else self.quantity
        return f"{name} {'rises' if self.direction > 0 else 'falls'} with {self.parameter}"


def contradiction(
    trend: Trend, low: Instance, high: Instance
) -> tuple[Case, Case] | Literal[False] | None:
    """Return both cases if they contradict the trend, False if not, and None if in doubt."""
    count: int | None = None
    is_exact = True
    try:
        while True:
            optima = [Optimum(each, Sample(each, count), thorough=True) for each in (low, high)]
            if is_exact:
                optima = [integrated(optimum)[0] for optimum in optima]
            one, other = (end_of(optimum, trend.quantity) for optimum in optima)
            found = is_contradicted(trend.direction, one, other, low.settings.rtol)
            if found is not None:
                return _cases(trend, optima, [one, other]) if found else False
            is_exact = False
            if any(isinstance(optimum, Integrated) for optimum in optima):
                continue
            sample = max((optimum.sample for optimum in optima), key=lambda each: each.count)
            size, error = max(abs(one.value), abs(other.value)) or 1.0, one.error + other.error
            against = trend.direction * (one.value - other.value) / size
            doubt = min(error / size, 1.0)
            count = finer_count(low.settings, sample, sample.width, doubt, False, against)
            if count is None or np.isinf(error):
                return None
    except UnsolvedError:
        return None


def _cases(trend: Trend, optima: list[Optimum], ends: list[End]) -> tuple[Case, Case]:
    bounds = [float(end.optimum.sampling[0, 0]) for end in ends]
    start, finish = (give_or_take(e.value, bound) for e, bound in zip(ends, bounds, strict=True))
    cases = []
    for optimum, other, side in zip(optima, ends[::-1], (-1, 1), strict=True):
        instance, solution = optimum.instance, optimum.solution
        rests_on = solves(solution, "the point is optimal"), *optimum.sample.rests_on(sum(bounds))
        found = witness(
            instance,
            solution.task.program,
            solution.point.x,
            kind="trend",
            quantity=trend.quantity,
            claimed=other.value,
            shift=float(side * trend.direction),
            sampling_bound=sum(bounds),
            rests_on=rests_on,
        )
        cases.append(
            Case(
                name="",
                parameters=instance.parameters,
                scenarios=len(solution.scenarios),
                sampler=optimum.sample.sampler,
                regime=instance.regime,
                verdict=Verdict.DISAGREE,
                basis=weakest(end.optimum.basis for end in ends),
                reason=f"It is not true that {trend}: it goes from {start} to {finish}.",
                solver=solved(instance, solution),
                witness=found,
            )
        )
    return cases[0], cases[1]
