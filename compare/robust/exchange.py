"""Bound the least worst loss from both sides.

On finitely many points, the least allowance that covers the loss is an ordinary study. Its optimum
is a lower bound, and with the largest excess over the whole support it gives an upper bound. The
worst points join the study until the two meet. Its duals are then the worst distribution.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...core.arrays import Floats
from ...core.scenarios import Scenarios
from ...core.status import Failure, Status
from ...solvers.compile.translate import only_objective
from ...solvers.programs import Boxes
from ...solvers.solution import Solution
from ..evidence.unsolved import UnsolvedError
from ..instance import Instance
from ..parts import problem_of
from ..settings import Basis
from ..study import Study
from ..tolerances import EXACT_WORST, SETTLED_WORST
from .adversary import ALLOWANCE, BLOCK, Adversary
from .support import FARTHEST, Support

_MOST_ROUNDS, _FEW = 30, 16
#: On a line, points are also added at these shares of the way to the nearest known one.
_LADDER = np.array([-0.6, -0.3, 0.3, 0.6])


@dataclass(frozen=True)
class Bounded:
    """The study's optimum within some boxes, and bounds on the least worst loss there."""

    solution: Solution
    lower: float
    upper: float
    #: Whether only rounding parts the optimum from a point of the true problem.
    is_exact: bool
    basis: Basis


class Exchange:
    """The points that have been found for one study."""

    def __init__(self, instance: Instance) -> None:
        instance.refuse(f"`{instance.special}`", "stages", "chance", "IN_EXPECTATION", "risk")
        self.instance, self.support = instance, Support(instance)
        self._adversary, self._points = Adversary(instance, self.support), self.support.first()
        written = self._adversary.written
        #: The user's first stage.
        self.names = [n for n in written.variables[: written.first_stage] if n not in written.added]
        self._first_stage = [*self.names, f"{BLOCK}.allowance"]
        self._problem = problem_of(self._model, self._first_stage, instance.settings)
        self.scenarios = self.support.scenarios(self._points)

    def study(self, claim: Mapping[str, Any]) -> Study:
        """Return the ordinary study on the points so far."""
        return Study(
            model=lambda _, scenario: self._model(scenario),
            uncertainty=lambda _: self.scenarios,
            first_stage=self._first_stage,
            claim=lambda _: claim,
            scales=self.instance.study.scales,
        )

    def solve(self, boxes: Boxes | None = None) -> Solution | Failure:
        """Solve on the points so far."""
        return self._problem.solve(self.scenarios, within=boxes, prove=True)

    def bounded(self, boxes: Boxes | None = None, enough: float = np.inf) -> Bounded | None:
        """Add points until the bounds meet, or the lower is above `enough`. None is infeasible."""
        known: tuple[Bounded, Floats, Scenarios] | None = None
        for _ in range(_MOST_ROUNDS):
            found = self.solve(boxes)
            if isinstance(found, Solution):
                bounds, worse = self._bounds(found, enough)
                known = bounds, self._points, self.scenarios
                if not self._add(worse):
                    break
            elif found.status is Status.INFEASIBLE and boxes:
                return None
            elif found.status is Status.ERROR and known:  # the points have come too close for it
                _, self._points, self.scenarios = known
                break
            elif not (
                found.status is Status.UNBOUNDED
                and self.support.whole is None
                and self._add(self.support.spread())
            ):
                raise UnsolvedError("The model", found)
        assert known is not None
        return known[0]

    def _bounds(self, found: Solution, enough: float) -> tuple[Bounded, Floats]:
        """Return the bounds that an optimum on the points gives, and the points to add."""
        adversary, plan = self._adversary, found.first_stage
        loss, error = found.sense * found.objective, found.objective_error
        basis = Basis.NUMERICAL if found.is_global else Basis.LOCAL
        if (is_whole := self.support.whole is not None) or loss - error > enough:
            return Bounded(
                found, loss - error, loss + error if is_whole else np.inf, is_whole, basis
            ), self._points[:0]
        (tops, excesses), is_proof = adversary.worst(plan, self._points), False
        aim = (
            max(SETTLED_WORST * min(self.instance.settings.rtol, 1e-3) ** 2, EXACT_WORST)
            * adversary.size
        )
        if excesses.max() <= aim:
            if self.support.moments and self._grows(plan):
                cause = "the loss grows faster than the square of the random value"
                raise UnsolvedError("The worst case", Failure(Status.UNBOUNDED, cause))
            more, is_proof = adversary.suspects(plan)
            if len(more):
                own, is_served = adversary.excesses(plan, more)
                tops = np.vstack([tops, more])
                excesses = np.append(excesses, own if is_served else np.where(own > 0, np.inf, 0))
        excess = max(float(excesses.max()), 0.0)
        basis = basis if is_proof and adversary.is_global else Basis.LOCAL
        is_exact = excess <= EXACT_WORST * adversary.size
        return Bounded(found, loss - error, loss + error + 2 * excess, is_exact, basis), tops[
            excesses > aim
        ]

    def weights(self, solution: Solution) -> Floats:
        """Return the worst distribution on a solution's scenarios."""
        values = solution.scenarios.columns.get(self.support.name)
        masses = (
            np.abs(solution.duals(f"{BLOCK}.covers"))
            / self._adversary.allowance([0, 0, 0], values)[1]
        )
        return np.asarray(masses / masses.sum())

    def _grows(self, plan: Mapping[str, float]) -> bool:
        """Whether the loss over z² still rises at the end of the search, and so has no bound."""
        scores = (
            np.outer([-1, 1], [FARTHEST / 10, FARTHEST])
            .reshape(-1, 1)
            .clip(self.support.lower, self.support.upper)
        )
        own = {name: value for name, value in plan.items() if name not in ALLOWANCE}
        shares = self._adversary.excesses(own, scores)[0].reshape(2, 2)
        return bool((shares[:, 1] > np.maximum(shares[:, 0], 0) * (1 + 1e-4)).any())

    def _add(self, new: Floats) -> bool:
        support, known = self.support, self._points
        if known.shape[1] == 1 and support.is_box and len(new) < _FEW:
            gaps = np.abs(new - known.T).min(axis=1, keepdims=True)
            new = np.vstack([new, (new + gaps * _LADDER).reshape(-1, 1)])
        self._points = np.unique(np.vstack([known, new.clip(support.lower, support.upper)]), axis=0)
        if is_more := len(self._points) > len(known):
            self.scenarios = support.scenarios(self._points)
        return is_more

    def _model(self, scenario: Mapping[str, Any]) -> Any:
        model, moments = self._adversary.model(scenario), self.support.moments
        objective = only_objective(model)
        sense = int(objective.sense)
        model.add_component(BLOCK, block := pyo.Block(concrete=True))
        block.allowance = pyo.Var(range(3 if moments else 1))
        allowed, weight = self._adversary.allowance(
            block.allowance, scenario.get(self.support.name)
        )
        block.covers = pyo.Constraint(expr=(sense * objective.expr - allowed) / weight <= 0)
        objective.expr = sense * (block.allowance[0] + (block.allowance[2] if moments else 0))
        return model
