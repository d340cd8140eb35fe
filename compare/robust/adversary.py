"""The points at which a first stage loses more than it has allowed for.

The allowance is a level a, or for Moments a parabola a + b z + c z² in the score z, whose
expectation is a + c under every such distribution. A point's excess is (loss − allowance)/(1 + z²).
If none is above e, then the worst loss is at most a + e, and the worst expectation a + c + 2e.
"""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.scenarios import Scenarios, describe
from ...solvers.compile.classify import classify
from ...solvers.compile.logic import sides
from ...solvers.compile.names import first_stage_variables
from ...solvers.compile.reformulate import algebraic, unshared
from ...solvers.compile.translate import only_objective
from ...solvers.solution import Solution
from ..evidence.unsolved import UnsolvedError
from ..instance import Instance
from ..parts import problem_of
from .support import Support

#: The Block that is added to the model, and the coefficients of the allowance.
BLOCK = "stochcheck_worst"
ALLOWANCE = tuple(f"{BLOCK}.allowance[{power}]" for power in range(3))
_CANDIDATES, _CLIMBERS, _ZOOMS = 400, 6, 9
_OFFSETS = np.array([-1, -0.75, -0.5, -0.25, -0.1, 0.1, 0.25, 0.5, 0.75, 1])
Plan = Mapping[str, float]


class Adversary:
    """Searches one study's support."""

    def __init__(self, instance: Instance, support: Support) -> None:
        self._instance, self._support, self.model = instance, support, unshared(instance.model)
        self._problem = problem_of(self.model, instance.first_stage, instance.settings)
        self._example = support.scenarios(support.first())
        self.written = written = self._problem.written(self._example)
        self._has_recourse = len(written.variables) > written.first_stage
        #: The size of the losses, and whether every second stage was solved globally.
        self.size, self.is_global = 0.0, True

    def allowance(self, coefficients: Any, value: Any) -> tuple[Any, Any]:
        """Return the allowance at a value of the Moments, and 1 + z²."""
        if not (moments := self._support.moments):
            return coefficients[0], 1
        score = (value - moments.mean) / moments.std
        return coefficients[0] + coefficients[1] * score + coefficients[2] * score**2, 1 + score**2

    def excesses(self, plan: Plan, points: Floats) -> tuple[Floats, bool]:
        """Return each point's excess; or if some cannot be served, by how much each is missed."""
        scenarios, own = (
            self._support.scenarios(points),
            {n: v for n, v in plan.items() if n not in ALLOWANCE},
        )
        if (
            self._has_recourse
            or self.written.constraints
            or np.ptp(self.written.limits.lower.clip(-1e300), axis=0).any()
            or np.ptp(self.written.limits.upper.clip(max=1e300), axis=0).any()
        ):
            found = self._problem.solve_recourse(scenarios, own)
            if not isinstance(found, Solution):
                missed = self._problem.shortfalls(scenarios, own)
                if not (isinstance(missed, np.ndarray) and missed.any()):
                    raise UnsolvedError("The model at the edge of its random values", found)
                return missed, False
            losses, self.is_global = (
                found.point.objectives,
                self.is_global and (found.is_global or not self._has_recourse),
            )
        else:
            program = self._problem.written(scenarios)
            losses = program.values(
                np.tile([own[name] for name in program.variables], (len(points), 1))
            )[0]
        if not np.isfinite(losses).all():
            where = describe(scenarios.row(int(np.argmin(np.isfinite(losses)))))
            raise InputError(f"the objective is undefined in the scenario {where}")
        allowed, weights = self.allowance(
            [plan.get(n, 0) for n in ALLOWANCE], scenarios.columns.get(self._support.name)
        )
        self.size = max(self.size, float(np.abs(losses / weights).max()))
        return (losses - allowed) / weights, True

    def worst(self, plan: Plan, known: Floats) -> tuple[Floats, Floats]:
        """Return the tops that a climb reaches and their excesses, which are ∞ if not served."""
        support = self._support
        points = np.unique(np.vstack([support.spread(), known]), axis=0)
        heights, is_served = self.excesses(plan, points)
        tops, radii = _tops(points, heights, support.spread())
        moves = np.vstack(
            [
                np.zeros(points.shape[1]),
                *(np.outer(_OFFSETS, axis) for axis in np.eye(points.shape[1])),
            ]
        )
        for _ in range(_ZOOMS * min(points.shape[1], 3)):
            tried = (tops[:, None] + radii[:, None, None] * moves).clip(
                support.lower, support.upper
            )
            found, is_served_now = self.excesses(plan, tried.reshape(-1, points.shape[1]))
            is_served, found = is_served and is_served_now, found.reshape(len(tops), -1)
            best = found.argmax(axis=1)
            tops, heights = tried[np.arange(len(tops)), best], found.max(axis=1)
            radii = radii / np.where((best == 0) | (points.shape[1] == 1), 6, 1.5)
        return tops, heights if is_served else np.where(heights > 0, np.inf, 0)

    def suspects(self, plan: Plan) -> tuple[Floats, bool]:
        """Return the worst points by global solves, and whether no other can be worse.

        With the random values as its variables, the loss and each row is an ordinary model. With
        a second stage that is convex in them too, a corner is the worst, and all are in the spread.
        """
        support, points, is_proof = self._support, [], self._support.is_box
        once, settings = Scenarios({}), self._instance.settings
        with suppress(InputError):  # the model cannot take variables for its random values
            if self._has_recourse and is_proof and not support.moments:
                kind = classify(
                    problem_of(lambda _: self._turned(plan)[0], [], settings).program(once)
                )
                return np.empty((0, len(support.lower))), kind.convex and not kind.integer
            if is_proof and not self._has_recourse:
                for aim in range(len(self._turned(plan)[1])):
                    found = problem_of(partial(self._aimed, plan, aim), [], settings).solve(
                        once, prove=True
                    )
                    is_proof &= isinstance(found, Solution) and found.is_global
                    if isinstance(found, Solution):
                        values = {
                            n: found.values(f"{BLOCK}.random[{k}]")[0]
                            for k, n in enumerate(support.ranges)
                        }
                        points.append(support.point(values))
                return np.reshape(points, (-1, len(support.lower))), is_proof
        return np.empty((0, len(support.lower))), False

    def _turned(self, plan: Plan) -> tuple[Any, list[Any]]:
        """Return the model with the plan fixed and the random values free, and their aims."""
        block, ranges = pyo.Block(concrete=True), list(self._support.ranges.values())
        block.random = pyo.Var(range(len(ranges)), bounds=lambda _, k: ranges[k])
        scenario = self._example.row(0) | dict(
            zip(self._support.ranges, block.random.values(), strict=True)
        )
        model = self.model(scenario)
        model.add_component(BLOCK, block)
        model = algebraic(model)
        for name, variable in first_stage_variables(model, self._instance.first_stage).items():
            variable.fix(plan[name], skip_validation=True)
        objective = only_objective(model)
        allowed = self.allowance(
            [plan.get(n, 0) for n in ALLOWANCE], model.component(BLOCK).random[0]
        )[0]
        aims = [int(objective.sense) * objective.expr - allowed]
        for low, body, high in map(
            sides, model.component_data_objects(pyo.Constraint, active=True)
        ):
            aims += [side * (body - end) for side, end in ((-1, low), (1, high)) if end is not None]
        return model, [
            aim for aim in aims if any(True for _ in identify_variables(aim, include_fixed=False))
        ]

    def _aimed(self, plan: Plan, aim: int, _: Any) -> Any:
        model, aims = self._turned(plan)
        for part in list(
            model.component_data_objects((pyo.Constraint, pyo.Objective), active=True)
        ):
            part.deactivate()
        model.component(BLOCK).aim = pyo.Objective(expr=aims[aim], sense=pyo.maximize)
        return model


def _tops(points: Floats, heights: Floats, spread: Floats) -> tuple[Floats, Floats]:
    """Return the highest points that have no higher one near them, and how far that is."""
    tops: list[Floats] = []
    radii = []
    for k in np.argsort(-heights, kind="stable")[:_CANDIDATES]:
        radius = np.partition(np.abs(spread - points[k]).max(axis=1), 2)[2]
        near = np.abs(points - points[k]).max(axis=1) <= radius
        if heights[k] >= heights[near].max() and all(
            np.abs(points[k] - top).max() > radius for top in tops
        ):
            tops.append(points[k])
            radii.append(radius)
    return np.array(tops[:_CLIMBERS]), np.array(radii[:_CLIMBERS])
