"""Test the claimed first stage."""

from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.errors import InputError, suggestion
from ...core.scenarios import Scenarios
from ...core.status import Failure, Status
from ...solvers.problem import Problem
from ...solvers.programs import Boxes, fixing
from ...solvers.solution import Solution
from ..results import Claimed, Slope, Verdict
from ..tolerances import LEAST_BOX, NUDGE
from ..verdict.finding import Finding, solver_beaten, tie
from ..verdict.phrases import both_sides, give_or_take
from .contest import Contest, contest, regret
from .floors import Scales
from .neighbourhood import NEAR_CLAIM, Neighbourhood
from .optimum import OBJECTIVE, Optimum, relative
from .other_model import OtherModel
from .unsolved import UnsolvedError, require

_AT_CLAIM = "The model at the claimed first stage"


class InfeasibleClaimError(Exception):
    """No point within the tolerance of the claim is feasible. The argument is the finding."""


class FirstStage:
    """The claim beside the solver's optimum. Arrays list the decisions, then the objective.

    A claim stands for every point within the tolerance of it. So rounding never counts against
    it, not even on a kink or a constraint, and evidence holds for the best of those points. What
    it leaves out is completed in the best way, and has the solver's value in the arrays.
    """

    def __init__(self, optimum: Optimum, source: Claimed | OtherModel, scales: Scales) -> None:
        self.optimum, self._source, self._scales = optimum, source, scales
        self._solution, self._sample = optimum.solution, optimum.sample
        self.other = source if isinstance(source, OtherModel) else None
        self.claim = claim = self._claim_on(self._sample.scenarios)
        _match_names(optimum, claim)
        self._stated = self._values(claim)
        #: Which of the quantities are claimed.
        self.given: Mask = ~np.isnan(self._stated)
        self.claimed = np.where(self.given, self._stated, optimum.values)
        self.gaps = optimum.values - self.claimed
        #: The decisions that are left to the solver.
        self.completed = tuple(name for name in optimum.names if name not in claim.first_stage)

    @cached_property
    def bounds(self) -> Floats:
        """The sampling error of the gaps."""
        return np.where(self.given, (self.other or self.optimum).bounds, 0.0)

    @cached_property
    def errors(self) -> Floats:
        """The solver's error in the gaps."""
        return np.where(self.given, self.optimum.errors + self._claims_errors, 0.0)

    @cached_property
    def scales(self) -> Floats:
        """What `rtol` multiplies."""
        return self._scales.first_stage(self.claimed, self.bounds)

    @cached_property
    def reached(self) -> Floats:
        """How far the true optimum may be from the claim, as a share of each scale."""
        return relative(np.abs(self.gaps) + self.bounds + self.errors, self.scales)

    @cached_property
    def at_claim(self) -> Solution:
        """The best that the model can do with the claimed first stage."""
        return self.evaluate(self._sample.scenarios)

    @property
    def regret(self) -> float:
        """How much better the solver's point is than the claim's."""
        return regret(self._solution, self.at_claim)[0]

    @property
    def _rtol(self) -> float:
        return self.optimum.instance.settings.rtol

    @property
    def _claims_errors(self) -> Floats:
        return self.other.errors if self.other else np.zeros(len(self.gaps))

    def evaluate(self, scenarios: Scenarios, problem: Problem | None = None) -> Solution:
        """Solve at the claim, or as near to it as the model allows."""
        problem, plan = problem or self.optimum.problem, self._claim_on(scenarios).first_stage
        if not plan and problem is self.optimum.problem:
            return self.optimum.on(scenarios)
        ways: dict[str, Any] = {
            "thorough": self.optimum.thorough,
            "prove": scenarios is self._sample.scenarios,
        }
        if isinstance(outcome := problem.follow(scenarios, plan, **ways), Solution):
            return outcome
        tolerances = self._rtol * self.scales
        # Another model's optimum is itself only known to within these errors.
        widest = [tolerances + self.bounds + self.errors] if self.other else []
        for widths in (NUDGE * tolerances, tolerances, *widest):
            nearby = problem.solve(scenarios, within=self._boxes(widths, scenarios), **ways)
            if isinstance(nearby, Solution):
                again = problem.follow(scenarios, nearby.first_stage, **ways)
                return again if isinstance(again, Solution) else _held(nearby)
            failure = nearby
        for cause in (outcome, failure):
            if cause.status is not Status.INFEASIBLE:
                raise UnsolvedError(_AT_CLAIM, cause)
        raise InfeasibleClaimError(self._infeasible(scenarios, outcome, widths))

    def serve_worst_points(self) -> None:
        """Raise InfeasibleClaimError if the claim fails somewhere in the support."""
        tolerances = self._rtol * self.scales[:-1]
        if failing := self.optimum.unserved(self.claim.first_stage, tolerances):
            self.serve(failing)

    def serve(self, scenarios: Scenarios) -> Solution | None:
        """Hold the claim to the hard rows of some rare scenarios. Return its second stage there."""
        problem = self.optimum.problem
        try:
            return self.evaluate(scenarios, problem.uncoupled)
        except UnsolvedError as unsolved:
            # Without its soft rows a model may have no optimum, but it is feasible then.
            if problem.structure.is_coupled and unsolved.failure.status is Status.UNBOUNDED:
                return None
            raise

    def decisions(self) -> Finding:
        """Whether the claimed decisions are the solver's, or as good."""
        if (loss := regret(self._solution, self.at_claim))[1]:
            return solver_beaten(f"The claim's point beats the solver's by {-loss[0]:.3g}")
        reached = float(self.reached[:-1].max(initial=0))
        if reached <= self._rtol:
            return Finding(Verdict.AGREE, reached=reached)
        own, bounds = self._claims_errors[:-1], self.bounds[:-1]
        tolerances = self._rtol * self.scales[:-1]
        off = np.abs(self.gaps[:-1]) > tolerances + bounds + own
        finding = (
            self._beaten(tolerances + own + np.where(off, 0, bounds), off) if off.any() else None
        )
        # Along a soft row the decisions settle slowly, but a step off it costs at once.
        if finding is None and self.optimum.problem.structure.soft_rows:
            off = np.abs(self.gaps[:-1]) > tolerances + own
            finding = self._beaten(tolerances + own, off) if off.any() else None
        if finding is None and (own <= LEAST_BOX * tolerances).all():
            finding = self._tie(np.maximum(tolerances - bounds - own, LEAST_BOX * tolerances))
        finding = finding or self.unsettled(int(self.reached[:-1].argmax()))
        return finding if finding.verdict is Verdict.AGREE else replace(finding, reached=reached)

    def slopes(self, most: int) -> tuple[Slope, ...]:
        """Return the objective's slopes on both sides of the decisions with the largest gaps."""
        at_claim, slopes = self.at_claim, []
        plan = {name: at_claim.first_stage[name] for name in self.claim.first_stage}
        order = np.argsort(-relative(self.gaps, self.scales)[:-1], kind="stable")
        for index in sorted(order[self.given[order]][:most]):
            name, step = self.optimum.names[index], float(self._rtol * self.scales[index])
            sides: list[float | None] = []
            for move in (-step, step):
                moved = {**plan, name: plan[name] + move}
                outcome = self.optimum.problem.follow(at_claim.scenarios, moved, search=False)
                if isinstance(outcome, Solution) and move:
                    sides.append(at_claim.sense * regret(at_claim, outcome)[0] / move)
                else:
                    sides.append(None)
            slopes.append(Slope(quantity=name, below=sides[0], above=sides[1]))
        return tuple(slopes)

    def evaluated(self, scenarios: Scenarios) -> Solution:
        """Return `at_claim`, or its like on another sample."""
        if scenarios is self._sample.scenarios:
            return self.at_claim
        if self.other or self.completed:
            return self.evaluate(scenarios)
        outcome = self.optimum.problem.follow(scenarios, self.at_claim.first_stage)
        return outcome if isinstance(outcome, Solution) else self.evaluate(scenarios)

    def unsettled(self, index: int) -> Finding:
        """Return the finding on a quantity whose errors leave it open."""
        figures = self.optimum.values, self.bounds, self.errors, self.scales
        return self.optimum.unsettled(self._lead(index), *(each[index] for each in figures))

    def _beaten(self, widths: Floats, off: Mask) -> Finding | None:
        around = Neighbourhood(self.optimum, partial(self._boxes, widths))
        near = require(around.best(self._sample.scenarios), NEAR_CLAIM)
        if (loss := regret(near, self.at_claim))[1] and not self.other:
            return solver_beaten(f"The claim's point beats the best near it by {-loss[0]:.3g}")
        found = self._contest(near, widths, off)
        if found.claim_wins[0]:
            return solver_beaten(
                f"A point near the claim beats the solver's by {-found.gains[0]:.3g}"
            )
        if not found.claim_loses[0]:
            return None
        error = around.error_of(found, self.optimum.on)
        if found.gains[0] - found.errors[0] <= error:
            return None
        shares = relative(self.gaps, self.scales)[:-1] * off * found.moving[self.optimum.columns]
        worst = int(shares.argmax())
        where = (
            f"On the same {len(near.scenarios):,} scenarios the"
            if len(near.scenarios) > 1
            else "The"
        )
        reason = (
            f"{self._both_sides(worst, self.bounds[worst])}: "
            f"a gap of {shares[worst]:.2%}. {where} solver's point beats every point within "
            f"tolerance of the claim by {give_or_take(found.gains[0], error, 3)}."
        )
        points = around.better_point(
            near,
            found,
            error,
            quantity=self.optimum.names[worst],
            claimed=self.claimed[worst],
            tolerance=widths[worst],
        )
        return Finding(Verdict.DISAGREE, reason, witness=points)

    def _tie(self, widths: Floats) -> Finding | None:
        """A small sample can be flat where the problem is not, so every sample must tie."""
        farthest, differed = 0.0, np.zeros(len(widths), dtype=bool)
        around = Neighbourhood(self.optimum, partial(self._boxes, widths))
        for scenarios in dict.fromkeys([self._sample.scenarios, *self._sample.others]):
            near, columns = around.best(scenarios), self.optimum.columns
            if isinstance(near, Failure):
                return None
            claimed = self._values(self._claim_on(scenarios))[:-1]
            differs = np.abs(self.optimum.on(scenarios).point.x[0, columns] - claimed) > widths
            if not self._contest(near, widths, differs).is_tie[0]:
                return None
            distances = np.abs(near.point.x[0, columns] - claimed) - widths
            shares = distances / np.where(widths, self.scales[:-1], 1)
            farthest = max(farthest, np.nanmax(shares) + self._rtol)
            differed |= differs
        worst = int((relative(self.gaps, self.scales)[:-1] * differed).argmax())
        if np.isinf(self.bounds[:-1]).any() and (self._sample.unseen or not differed.any()):
            return None
        if not (differed & (np.abs(self.gaps) > self._rtol * self.scales)[:-1]).any():
            return Finding(Verdict.AGREE, reached=self._rtol)
        return tie(f"{self._both_sides(worst)}, but they are equally good", float(farthest))

    def _contest(self, near: Solution, widths: Floats, differs: Mask) -> Contest:
        shape, columns = near.point.x.shape, self.optimum.columns
        tolerances, marks = np.full(shape, np.inf), np.zeros(shape, dtype=bool)
        tolerances[:, columns] = np.where(self.given[:-1], widths, np.inf)
        marks[:, columns] = differs
        return contest(self.optimum.on(near.scenarios), near, tolerances, marks)

    def _boxes(self, widths: Floats, scenarios: Scenarios) -> Boxes:
        given = dict(zip(self.optimum.names, widths.tolist(), strict=False))
        return {
            name: (value - given.get(name, 0.0), value + given.get(name, 0.0))
            for name, value in self._claim_on(scenarios).first_stage.items()
        }

    def _claim_on(self, scenarios: Scenarios) -> Claimed:
        source = self._source
        return source.claim(scenarios) if isinstance(source, OtherModel) else source

    def _values(self, claim: Claimed) -> Floats:
        values = [*map(claim.first_stage.get, self.optimum.names), claim.objective]
        return np.array(values, dtype=float)

    def _infeasible(self, scenarios: Scenarios, failure: Failure, widths: Floats) -> Finding:
        plan = self._claim_on(scenarios).first_stage
        if not plan:
            raise UnsolvedError(_AT_CLAIM, failure)
        pairs = [f"{name} = {value:.7g}" for name, value in plan.items()]
        listed = ", ".join(pairs[:4] + ["..."] * (len(pairs) > 4))
        shares = dict(zip(self.optimum.names, relative(self.gaps, self.scales), strict=False))
        name = max(plan, key=lambda name: shares.get(name, -1))
        finding = Neighbourhood(self.optimum, partial(self._boxes, widths)).infeasible(
            f"The claimed first stage ({listed})",
            scenarios,
            failure,
            fixing(plan),
            quantity=name,
            claimed=plan[name],
        )
        return replace(finding, reached=float(self.reached[:-1].max(initial=0)))

    def _lead(self, index: int) -> str:
        name = [*self.optimum.names, f"the {OBJECTIVE}"][index]
        return f"The {both_sides(name, self.claimed[index], bool(self.other))}"

    def _both_sides(self, index: int, bound: float = 0.0) -> str:
        return f"{self._lead(index)} {give_or_take(self.optimum.values[index], bound)}"


def _held(solution: Solution) -> Solution:
    """Return a solution as one whose first stage was given."""
    task = solution.task
    first = np.arange(task.program.shape[1]) < task.shared
    return replace(solution, task=task.holding(solution.point.x, first))


def _match_names(optimum: Optimum, claim: Claimed) -> None:
    known, study = optimum.solution.first_stage_names, optimum.instance.study
    for name in claim.first_stage:
        if name not in known:
            hint = suggestion(name, known)
            raise InputError(f"the claim names '{name}', which is not in the first stage. {hint}")
    if claim == Claimed(first_stage={}) and not (study.recourse or study.conditions):
        raise InputError("the claim is empty: it gives no value for any variable")
    variables = optimum.solution.variable_names
    scalable = {OBJECTIVE, *variables, *(name.partition("[")[0] for name in variables)}
    for name in study.scales:
        if name not in scalable:
            hint = suggestion(name, sorted(scalable))
            raise InputError(f"SCALES names '{name}', which is no variable of the model. {hint}")
