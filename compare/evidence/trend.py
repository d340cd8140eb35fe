"""Whether two optima contradict a trend, beyond their errors and whichever optima are chosen."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...core.status import Failure, Status
from ..instance import Instance
from ..results import Case, Verdict
from ..tolerances import SAME_OBJECTIVE
from ..verdict.phrases import give_or_take
from .contest import contest
from .neighbourhood import NEAR_CLAIM, Neighbourhood
from .optimum import OBJECTIVE, Optimum, solved
from .sampling.budget import finer_count
from .sampling.sample import Sample
from .unsolved import UnsolvedError, require
from .witness import solves, witness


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
    try:
        while True:
            ends = [_End(trend, each, Sample(each, count)) for each in (low, high)]
            against = trend.direction * (ends[0].value - ends[1].value)
            error = sum(end.bound + end.error for end in ends)
            size = max(abs(end.value) for end in ends) or 1.0
            if against > error:
                # Each end keeps clear of a value between the two, by its own error and more.
                spare = (against - error) / 2 + ends[0].bound + ends[0].error
                between = ends[0].value - trend.direction * spare
                held = [end.stays_off(between) for end in ends]
                if all(held):
                    return _cases(trend, ends[0], ends[1])
                if False in held:
                    return False
            elif against + error <= low.settings.rtol * size and against <= error / 2:
                return False
            optimum = max((end.optimum for end in ends), key=lambda each: each.sample.count)
            doubt = min(error / size, 1.0)
            count = finer_count(
                low.settings, optimum.sample, optimum.sample.width, doubt, False, against / size
            )
            if count is None or np.isinf(error):
                return None
    except UnsolvedError:
        return None


class _End:
    """The optimum at one of the two points."""

    def __init__(self, trend: Trend, instance: Instance, sample: Sample) -> None:
        self.optimum = optimum = Optimum(instance, sample, thorough=True)
        self._name, solution = trend.quantity, optimum.solution
        index = -1 if self._name == OBJECTIVE else optimum.names.index(self._name)
        self.value, self.bound = float(optimum.values[index]), float(optimum.bounds[index])
        self.error = float(optimum.errors[index]) + SAME_OBJECTIVE * abs(self.value)
        if not (solution.is_global or solution.reproduced):
            self.error = np.inf

    def stays_off(self, value: float) -> bool | None:
        """Whether every optimum is on its side of the value, or None if the sample cannot tell."""
        if self._name == OBJECTIVE:
            return True
        optimum, free = self.optimum, self.optimum.solution
        beyond = {self._name: (-np.inf, value) if value < self.value else (value, np.inf)}
        around = Neighbourhood(optimum, lambda _: beyond)
        near = around.best(free.scenarios)
        if isinstance(near, Failure) and near.status is Status.INFEASIBLE:
            return True
        differs = np.zeros(free.point.x.shape, dtype=bool)
        differs[:, free.variable_index[self._name]] = True
        found = contest(free, require(near, NEAR_CLAIM), np.full(differs.shape, np.inf), differs)
        if not found.claim_loses[0]:
            return False if found.is_tie[0] else None
        return bool(found.gains[0] - found.errors[0] > around.error_of(found, optimum.on)) or None

    def __str__(self) -> str:
        return give_or_take(self.value, self.bound)


def _cases(trend: Trend, low: _End, high: _End) -> tuple[Case, Case]:
    reason = f"It is not true that {trend}: it goes from {low} to {high}."
    cases = []
    for own, other, side in ((low, high, -1), (high, low, 1)):
        instance, solution, bound = (
            own.optimum.instance,
            own.optimum.solution,
            low.bound + high.bound,
        )
        found = witness(
            instance,
            solution.task.program,
            solution.point.x,
            kind="trend",
            quantity=trend.quantity,
            claimed=other.value,
            shift=float(side * trend.direction),
            sampling_bound=bound,
            rests_on=(
                solves(solution, "the point is optimal"),
                *own.optimum.sample.rests_on(bound),
            ),
        )
        cases.append(
            Case(
                name="",
                parameters=instance.parameters,
                scenarios=len(solution.scenarios),
                sampler=instance.sampler,
                regime=instance.regime,
                verdict=Verdict.DISAGREE,
                reason=reason,
                solver=solved(instance, solution),
                witness=found,
            )
        )
    return cases[0], cases[1]
