"""The extensive forms that Newton's method solves: nodes, worst points and a correction."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ....core.arrays import Floats, Mask
from ....core.quadrature.axes import UnsuitedError
from ....core.scenarios import Scenarios
from ....core.status import Status
from ....solvers.compile.corrected import Correction, later_rows
from ....solvers.compile.program import Program
from ....solvers.prepare.starts import nearest
from ....solvers.programs import Boxes
from ....solvers.solution import Solution
from ....solvers.verify.point import Candidate
from ....solvers.verify.reach import on_bound
from ...tolerances import TRACE
from ..unsolved import words
from .expectations import Cut, Expectations, Means, Plan, required

#: A step on a rule of more variables than this is taken on a few of its nodes.
_MOST_VARIABLES, _FEW_NODES = 6_000, 16


class InfeasibleStepError(UnsuitedError):
    """No point within the boxes meets the rows. The argument after the message is the Iterate."""


@dataclass(frozen=True)
class Iterate:
    """A first stage, with the scenarios that are cut for it."""

    plan: Plan
    cut: Cut
    #: The scenarios on which steps are taken, their second stages, and what their slopes lack.
    nodes: Scenarios
    guess: Candidate
    lacking: Floats
    #: A line for the cost and one for each chance constraint: the slopes that come from moving
    #: jumps, and their errors.
    jumps: Floats
    jump_errors: Floats
    #: A guess at the multipliers of the chance constraints.
    multipliers: Floats

    @property
    def x(self) -> Floats:
        """The decisions."""
        return np.array(list(self.plan.first_stage.values()))

    @property
    def means(self) -> Means:
        """The expectations."""
        return self.cut.values[0]

    @property
    def errors(self) -> Means:
        """Their errors."""
        return self.cut.errors[0]


class Steps:
    """Solves them for one problem. The `worst` points weigh next to nothing, but are served."""

    def __init__(
        self, expectations: Expectations, worst: Scenarios | None, like: Program, is_thawed: bool
    ) -> None:
        #: Whether nodes may change regime in a step. They must where a whole piece does so at once,
        #: as the cost then has a kink of its own. The threshold of CVaR often sits on one.
        self.is_thawed = is_thawed
        self.expectations, self._worst, self._problem = expectations, worst, expectations.problem
        #: Whether hard rows, or any rows, may stop the decisions from moving one at a time.
        is_later = later_rows(like, len(expectations.decisions))
        is_limited = np.isfinite(like.limits.row_lower[0]) | np.isfinite(like.limits.row_upper[0])
        is_limited[list(like.averaged)] = False
        self.has_hard_rows = is_thawed or worst is not None or bool((is_limited & ~is_later).any())
        self.is_constrained = self.has_hard_rows or bool(like.averaged or expectations.levels)
        self._most = (
            np.inf
            if like.averaged or is_thawed
            else max(_MOST_VARIABLES // like.shape[1], _FEW_NODES)
        )
        self.sees_no_curvature = not (like.curved_variables.any() or is_thawed or like.averaged)
        self._few: Scenarios | None = None

    def iterate(self, plan: Plan, cut: Cut) -> Iterate:
        """Return the iterate of a cut, as if nothing jumped."""
        nodes, guess, lacking = cut.scenarios, cut.guesses[0], 0 * cut.values[0].slopes
        if len(nodes) > self._most:
            # They stay the same from step to step, and so then does the curvature that they lack.
            rows = nodes.quantile_rows((np.arange(_FEW_NODES) + 0.5) / _FEW_NODES)
            nodes = self._few = self._few or nodes.take(rows, np.ones(_FEW_NODES))
        if guess is None or nodes is self._few:
            solved = required(self.expectations.solve(nodes, plan))
            guess, lacking = solved.point, cut.values[0].slopes - self._mean_slopes(solved)
        none = np.zeros((1 + len(self.expectations.levels), len(lacking)))
        return Iterate(plan, cut, nodes, guess, lacking, none, none, none[1:, :1].ravel())

    def shown(self, at: Iterate, plans: Sequence[Plan]) -> list[Floats]:
        """Return by how much the slopes change under other plans, as far as a step sees that."""
        if self.sees_no_curvature:
            return [0 * at.lacking] * len(plans)
        solve, found = partial(self.expectations.solve, at.nodes), []
        here = required(solve(at.plan))
        for there in (required(solve(plan)) for plan in plans):
            changes = self.expectations.slopes(there) - self.expectations.slopes(here)
            if not self.is_thawed and there.variable_names == here.variable_names:
                changes[(_regimes(here) != _regimes(there)).any(axis=1)] = 0
            found.append(at.nodes.probabilities @ changes)
        return found

    def take(
        self, at: Iterate, curvature: Floats, boxes: Boxes, tilt: Floats | float = 0, doubt: int = 0
    ) -> Solution:
        """Take a step, with a `tilt` on the slopes. A `doubt` of ±1 adds the soft rows' errors.

        Unless thawed, nodes keep their regimes. One that changed would add curvature a second time.
        """
        correction = self._correction(at, curvature, at.lacking + tilt, doubt)
        scenarios, guess = self._with_worst(at)
        return self._solved(
            at,
            scenarios,
            replace(correction, frozen=len(at.nodes) * (not self.is_thawed)),
            guess,
            boxes,
        )

    def unaided(self, at: Iterate, boxes: Boxes) -> Solution | None:
        """Return the optimum of the iterate's scenarios as they are, however far away it is."""
        found = self._problem.solve(self._joined(at.cut.scenarios), within=boxes or None)
        return found if isinstance(found, Solution) else None

    def completed(self, at: Iterate, step: Solution, curvature: Floats, boxes: Boxes) -> Solution:
        """Return a step's point on all of the iterate's scenarios, none of which is held."""
        if self.is_thawed:
            return step
        scenarios, count, point = at.cut.scenarios, len(at.nodes), step.point
        x, duals, errors = point.x, point.duals, point.errors
        if not len(at.plan.prices):
            plan = self.expectations.plan(x[0, : len(at.x)], at.plan.prices)
            own = required(self.expectations.solve(scenarios, plan))
            if own.variable_names != step.variable_names:
                raise UnsuitedError("the restated model differs from one scenario to the next")
            common = at.nodes.probabilities @ duals[:count]
            lines = np.tile(common, (len(scenarios), 1))
            is_later = np.flatnonzero(later_rows(step.task.program, step.task.program.first_stage))
            lines[:, is_later] = own.point.duals[:, is_later]
            x, duals = np.vstack([own.point.x, x[count:]]), np.vstack([lines, duals[count:]])
            errors = np.vstack([own.point.errors, errors[count:]])
            errors[:, : len(at.x)] = point.errors[0, : len(at.x)]
        correction = self._correction(at, curvature, 0 * at.lacking, 0)
        correction = replace(correction, balanced_to=point.slopes[0, : len(at.x)])
        return self._solved(
            at, self._joined(scenarios), correction, Candidate(x, duals, errors), boxes
        )

    def on(self, cut: Cut, number: int, like: Iterate) -> Iterate:
        """Return an iterate on other scenarios, which were cut for its plan among others."""
        parts = cut.values, cut.sizes, cut.errors, cut.guesses
        own = Cut(cut.space, cut.integral, cut.scenarios, *(part[number:] for part in parts))  # type: ignore[arg-type]
        return replace(
            self.iterate(like.plan, own),
            jumps=like.jumps,
            jump_errors=like.jump_errors,
            multipliers=like.multipliers,
        )

    def _correction(self, at: Iterate, curvature: Floats, tilt: Floats, doubt: int) -> Correction:
        """A chance constraint is replaced by the tangent of its probability."""
        levels, errors = self.expectations.levels, at.errors
        short = np.array(list(levels.values())) - at.means.chances + doubt * errors.chances
        return Correction(
            centre=at.x,
            slopes=at.jumps[0] + tilt,
            curvature=curvature,
            rows={name: (at.jumps[k + 1], short[k]) for k, name in enumerate(levels)},
            shifts=doubt * errors.rows * np.sign(at.plan.prices),
        )

    def _solved(
        self, at: Iterate, scenarios: Scenarios, terms: Correction, guess: Candidate, boxes: Boxes
    ) -> Solution:
        recall = self.expectations.recall
        found = self._problem.solve_corrected(scenarios, terms, guess, boxes, recall)
        if isinstance(found, Solution):
            return found
        said = f"on its scenarios the model is {words(found).rstrip('.')}"
        if found.status is Status.INFEASIBLE:
            raise InfeasibleStepError(said, at)
        raise UnsuitedError(said)

    def _joined(self, nodes: Scenarios) -> Scenarios:
        if (worst := self._worst) is None:
            return nodes
        columns = {name: np.append(own, worst.columns[name]) for name, own in nodes.columns.items()}
        weights = np.append(nodes.probabilities, np.full(len(worst), TRACE))
        return Scenarios(columns, weights / weights.sum())

    def _with_worst(self, at: Iterate) -> tuple[Scenarios, Candidate]:
        nodes, guess, plan = at.nodes, at.guess, at.plan
        lines = np.arange(len(nodes))
        lines = lines if self._worst is None else np.append(lines, nearest(nodes, self._worst))
        scenarios, duals = self._joined(nodes), guess.duals[lines]
        if len(plan.prices):
            duals[:, list(self._problem.program(scenarios).averaged)] = plan.prices
        duals = np.hstack([duals, np.tile(at.multipliers, (len(lines), 1))])
        return scenarios, Candidate.guess(guess.x[lines], duals)

    def _mean_slopes(self, solution: Solution) -> Floats:
        return np.asarray(solution.scenarios.probabilities @ self.expectations.slopes(solution))


def _regimes(solution: Solution) -> Mask:
    return np.hstack([solution.point.duals != 0, on_bound(solution.task, solution.point)])
