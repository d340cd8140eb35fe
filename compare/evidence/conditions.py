"""Test what the study says must hold at any optimum."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.scenarios import Scenarios
from ..results import Verdict
from ..study import Condition
from ..tolerances import CONDITION_ERROR
from ..verdict.finding import Finding
from .optimum import Optimum, relative
from .witness import solves, witness


def judge_conditions(optimum: Optimum, conditions: tuple[Condition, ...]) -> Iterator[Finding]:
    """Yield a finding on each condition. One that fails must do so beyond its sampling error."""
    instance, solution = optimum.instance, optimum.solution
    rtol = instance.settings.rtol
    for condition in conditions:
        share = float(relative(condition.miss, condition.scale))
        reached = share + CONDITION_ERROR * (share > 0)
        if reached <= rtol and not solution.point.gaps.any():
            yield Finding(Verdict.AGREE, reached=reached)
            continue
        reason = (
            f"At the solver's optimum it is not true that {condition.statement}: that is "
            f"missed by {abs(condition.miss):.3g}, on a scale of {condition.scale:.3g}."
        )
        if not share - CONDITION_ERROR > rtol or solution.point.gaps.any():
            doubt = "But the solver's point is not that exact. Try a larger --rtol."
            yield Finding(Verdict.INCONCLUSIVE, f"{reason} {doubt}", reached=reached)
        elif (bound := _sampling_error(optimum, condition)) >= (share - rtol) * condition.scale:
            doubt = f"But its sampling error is {bound:.2g}."
            yield Finding(
                Verdict.INCONCLUSIVE, f"{reason} {doubt}", reached=reached, needs_scenarios=True
            )
        else:
            rests_on = (
                solves(solution, "the point is optimal"),
                f"The miss of {condition.miss:.3g} is the study's own measure there.",
            )
            facts: dict[str, Any] = {
                "tolerance": rtol * condition.scale,
                "sampling_bound": bound,
                "rests_on": rests_on,
            }
            found = witness(
                instance,
                solution.task.program,
                solution.point.x,
                kind="condition",
                quantity=condition.name,
                **facts,
            )
            yield Finding(Verdict.DISAGREE, reason, reached=reached, witness=found)


def _sampling_error(optimum: Optimum, condition: Condition) -> float:
    def miss(scenarios: Scenarios) -> Floats:
        found = optimum.instance.conditions(optimum.on(scenarios))
        return np.array([next((abs(c.miss) for c in found if c.name == condition.name), 0.0)])

    return float(optimum.sample.bound(miss)[0])
