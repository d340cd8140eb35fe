"""Test the claimed first stage and the claimed objective."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.errors import InputError, suggestion
from ...core.scenarios import Scenarios
from ...solvers.problem import Boxes
from ...solvers.solution import Solution
from ...solvers.status import Failure, Status
from ...solvers.verify.ranking import advantage
from ..results import Claimed, Slope, Verdict
from ..tolerances import LEAST_BOX, NUDGE
from .evidence import Contest, contest, regret
from .finding import Finding, solver_beaten, tie
from .optimum import OBJECTIVE, Optimum, relative
from .scales import Scales
from .unsolved import UnsolvedError, require
from .witness import solves, witness

_AT_CLAIM, _NEAR_CLAIM = "The model at the claimed first stage", "The model near the claim"


class InfeasibleClaimError(Exception):
    """No point within the tolerance of the claim is feasible. The argument is the finding."""


class FirstStage:
    """The claim beside the solver's optimum. Arrays list the decisions, then the objective.

    A claim stands for every point within the tolerance of it. So rounding never counts against
    it, not even on a kink or a constraint, and evidence holds for the best of those points.
    """

    def __init__(self, optimum: Optimum, claim: Claimed, scales: Scales) -> None:
        _match_names(optimum, claim)
        self.optimum, self.claim, self._scales = optimum, claim, scales
        self._solution, self._sample = optimum.solution, optimum.sample
        objective = optimum.values[-1] if claim.objective is None else claim.objective
        self.claimed = np.array([*(claim.first_stage[n] for n in optimum.names), objective])
        self.gaps = optimum.values - self.claimed

    @cached_property
    def scales(self) -> Floats:
        """What `rtol` multiplies."""
        return self._scales.first_stage(self.claimed, self.optimum.bounds)

    @cached_property
    def reached(self) -> Floats:
        """How far the true optimum may be from the claim, as a share of each scale."""
        return relative(np.abs(self.gaps) + self.optimum.bounds + self.optimum.errors, self.scales)

    @cached_property
    def at_claim(self) -> Solution:
        """The model's best second stage for the claimed first stage."""
        return self.evaluate(self._sample.scenarios)

    @property
    def regret(self) -> float:
        """How much better the solver's point is than the claim's."""
        return regret(self._solution, self.at_claim)[0]

    @property
    def _rtol(self) -> float:
        return self.optimum.instance.settings.rtol

    def evaluate(self, scenarios: Scenarios) -> Solution:
        """Solve each scenario at the claim, or as near to it as the model allows."""
        problem, thorough = self.optimum.problem, self.optimum.thorough
        prove = scenarios is self._sample.scenarios
        recourse = partial(problem.solve_recourse, scenarios, thorough=thorough, prove=prove)
        outcome = recourse(self.claim.first_stage)
        if isinstance(outcome, Solution):
            return outcome
        for share in (NUDGE, 1):
            nearby = self._best_within(share * self._rtol * self.scales, scenarios)
            if isinstance(nearby, Solution):
                again = recourse(nearby.first_stage)
                return (
                    again
                    if isinstance(again, Solution)
                    else replace(nearby, task=nearby.task.frozen(nearby.point.x))
                )
            failure = nearby
        for cause in (outcome, failure):
            if cause.status is not Status.INFEASIBLE:
                raise UnsolvedError(_AT_CLAIM, cause)
        raise InfeasibleClaimError(self._infeasible(scenarios, outcome))

    def serve_worst_points(self) -> None:
        """Raise InfeasibleClaimError if the claim fails somewhere in the support."""
        tolerances = self._rtol * self.scales[:-1]
        if failing := self.optimum.unserved(self.claim.first_stage, tolerances):
            self.evaluate(failing)

    def decisions(self) -> Finding:
        """Whether the claimed decisions are the solver's, or as good."""
        if (loss := regret(self._solution, self.at_claim))[1]:
            return solver_beaten(f"The claim's point beats the solver's by {-loss[0]:.3g}")
        reached = float(self.reached[:-1].max(initial=0))
        if reached <= self._rtol:
            return Finding(Verdict.AGREE, reached=reached)
        tolerances, bounds = self._rtol * self.scales[:-1], self.optimum.bounds[:-1]
        off = np.abs(self.gaps[:-1]) > tolerances + bounds
        finding = (
            self._beaten(np.where(off, tolerances, tolerances + bounds), off) if off.any() else None
        )
        finding = finding or self._tie(np.maximum(tolerances - bounds, LEAST_BOX * tolerances))
        finding = finding or self._unsettled(int(self.reached[:-1].argmax()))
        return finding if finding.tie else replace(finding, reached=reached)

    def objective(self) -> Finding:
        """Whether the claimed objective is the solver's, or not even the model's at the claim."""
        claimed, reached = self.claim.objective, float(self.reached[-1])
        if claimed is None or reached <= self._rtol:
            return Finding(Verdict.AGREE, reached=0.0 if claimed is None else reached)
        optimum, at_claim, tolerance = self.optimum, self.at_claim, self._rtol * self.scales[-1]
        miss = abs(at_claim.objective - claimed) - at_claim.objective_error
        if min(abs(self.gaps[-1]) - optimum.errors[-1], miss) <= tolerance + optimum.bounds[-1]:
            return replace(self._unsettled(-1), reached=reached)
        error = self._sample.bound(lambda s: np.array([self._evaluated(s).objective]))[0]
        if miss <= tolerance + error:
            return replace(self._unsettled(-1), reached=reached)
        reason = (
            f"The claimed objective is {claimed:.7g}, but at the claimed first stage "
            f"the model gives {at_claim.objective:.7g}{self._give_or_take(error)}."
        )
        rests_on = self._sampled(error)
        # A point that was found bounds the optimum from one side only.
        if at_claim.sense * (claimed - at_claim.objective) < 0:
            if not (at_claim.is_global or (at_claim.reproduced and self._solution.reproduced)):
                reason += (
                    " But independent starts do not all confirm that the solver can do no better."
                )
                return Finding(Verdict.INCONCLUSIVE, reason, reached=reached, needs_search=True)
            rests_on += (solves(at_claim, "no other point reaches the claimed value"),)
        facts = {"claimed": claimed, "tolerance": tolerance, "sampling_bound": error}
        found = witness(
            optimum.instance,
            at_claim.task.program,
            at_claim.point.x,
            kind="objective",
            quantity=OBJECTIVE,
            rests_on=rests_on,
            **facts,
        )
        return Finding(Verdict.DISAGREE, reason, reached=reached, witness=found)

    def slopes(self, most: int) -> tuple[Slope, ...]:
        """Return the objective's slopes on both sides of the decisions with the largest gaps."""
        at_claim, slopes = self.at_claim, []
        order = np.argsort(-relative(self.gaps, self.scales)[:-1], kind="stable")
        for index in sorted(order[:most]):
            name, step = self.optimum.names[index], float(self._rtol * self.scales[index])
            sides: list[float | None] = []
            for move in (-step, step):
                moved = {**at_claim.first_stage, name: at_claim.first_stage[name] + move}
                outcome = self.optimum.problem.solve_recourse(
                    at_claim.scenarios, moved, search=False
                )
                if isinstance(outcome, Solution) and move:
                    sides.append(at_claim.sense * regret(at_claim, outcome)[0] / move)
                else:
                    sides.append(None)
            slopes.append(Slope(quantity=name, below=sides[0], above=sides[1]))
        return tuple(slopes)

    def _beaten(self, widths: Floats, off: Mask) -> Finding | None:
        near = require(self._best_within(widths, self._sample.scenarios), _NEAR_CLAIM)
        if (loss := regret(near, self.at_claim))[1]:
            return solver_beaten(f"The claim's point beats the best near it by {-loss[0]:.3g}")
        found = self._contest(near, widths, off)
        if found.claim_wins[0]:
            return solver_beaten(
                f"A point near the claim beats the solver's by {-found.gains[0]:.3g}"
            )
        if not found.claim_loses[0]:
            return None

        def gain(scenarios: Scenarios) -> Floats:
            if scenarios is near.scenarios:
                return found.gains
            other, best = (
                require(self._best_within(widths, scenarios), _NEAR_CLAIM),
                self.optimum.on(scenarios),
            )
            return np.array(
                [
                    best.mean(
                        advantage(best.task.program, best.point, other.point, found.moving).gains
                    )
                ]
            )

        error = float(self._sample.bound(gain, found.errors)[0])
        if found.gains[0] - found.errors[0] <= error:
            return None
        shares = relative(self.gaps, self.scales)[:-1] * off * found.moving[self.optimum.columns]
        worst = int(shares.argmax())
        reason = (
            f"{self._both_sides(worst)}{self._give_or_take(self.optimum.bounds[worst])}: "
            f"a gap of {shares[worst]:.2%}. On the same {len(near.scenarios):,} scenarios the "
            f"solver's point beats every point within tolerance of the claim by "
            f"{found.gains[0]:.3g}{self._give_or_take(error)}."
        )
        rests_on = (
            solves(near, "the first point is the best within tolerance of the claim"),
            *self._sampled(error),
        )
        facts = {
            "claimed": self.claimed[worst],
            "tolerance": widths[worst],
            "sampling_bound": error,
        }
        points = witness(
            self.optimum.instance,
            near.task.program,
            near.point.x,
            found.rival,
            kind="better_point",
            quantity=self.optimum.names[worst],
            rests_on=rests_on,
            **facts,
        )
        return Finding(Verdict.DISAGREE, reason, witness=points)

    def _tie(self, widths: Floats) -> Finding | None:
        """A small sample can be flat where the problem is not, so every sample must tie."""
        farthest, differed = 0.0, np.zeros(len(widths), dtype=bool)
        for scenarios in dict.fromkeys([self._sample.scenarios, *self._sample.others]):
            near, columns = self._best_within(widths, scenarios), self.optimum.columns
            if isinstance(near, Failure):
                return None
            differs = (
                np.abs(self.optimum.on(scenarios).point.x[0, columns] - self.claimed[:-1]) > widths
            )
            if not self._contest(near, widths, differs).is_tie[0]:
                return None
            distances = np.abs(near.point.x[0, columns] - self.claimed[:-1]) - widths
            farthest = max(
                farthest, (distances / np.where(widths, self.scales[:-1], 1)).max() + self._rtol
            )
            differed |= differs
        worst = int((relative(self.gaps, self.scales)[:-1] * differed).argmax())
        if np.isinf(self.optimum.bounds[:-1]).any() and (self._sample.unseen or not differed.any()):
            return None
        if not differed.any():
            return Finding(Verdict.AGREE, reached=self._rtol)
        return tie(f"{self._both_sides(worst)}, but they are equally good", float(farthest))

    def _contest(self, near: Solution, widths: Floats, differs: Mask) -> Contest:
        shape, columns = near.point.x.shape, self.optimum.columns
        tolerances, marks = np.full(shape, np.inf), np.zeros(shape, dtype=bool)
        tolerances[:, columns], marks[:, columns] = widths, differs
        return contest(self.optimum.on(near.scenarios), near, tolerances, marks)

    def _best_within(self, widths: Floats, scenarios: Scenarios) -> Solution | Failure:
        given = dict(zip(self.optimum.names, widths.tolist(), strict=False))
        boxes: Boxes = {
            name: (value - given.get(name, 0.0), value + given.get(name, 0.0))
            for name, value in self.claim.first_stage.items()
        }
        thorough, prove = self.optimum.thorough, scenarios is self._sample.scenarios
        return self.optimum.problem.solve(scenarios, within=boxes, thorough=thorough, prove=prove)

    def _evaluated(self, scenarios: Scenarios) -> Solution:
        if scenarios is self._sample.scenarios:
            return self.at_claim
        outcome = self.optimum.problem.solve_recourse(scenarios, self.at_claim.first_stage)
        return outcome if isinstance(outcome, Solution) else self.evaluate(scenarios)

    def _infeasible(self, scenarios: Scenarios, failure: Failure) -> Finding:
        pairs = [f"{name} = {value:.7g}" for name, value in self.claim.first_stage.items()]
        listed = ", ".join(pairs[:4] + ["..."] * (len(pairs) > 4))
        reason = f"The claimed first stage ({listed}) is infeasible: {failure.message}."
        row = np.array(failure.rows[:1] or [0])
        program = self.optimum.problem.program(scenarios).take(row, np.ones(1))
        point = np.zeros(program.shape) if failure.nearest is None else failure.nearest[row]
        for name, value in self.claim.first_stage.items():
            point[:, program.variables.index(name)] = value
        worst = int(relative(self.gaps, self.scales)[:-1].argmax()) if self.optimum.names else None
        name = next(iter(self.claim.first_stage)) if worst is None else self.optimum.names[worst]
        rests_on = (solves(self._solution, "no second stage or rounding of the claim mends it"),)
        found = witness(
            self.optimum.instance,
            program,
            point,
            kind="infeasible",
            quantity=name,
            claimed=self.claim.first_stage[name],
            rests_on=rests_on,
        )
        return Finding(
            Verdict.DISAGREE, reason, reached=float(self.reached[:-1].max(initial=0)), witness=found
        )

    def _unsettled(self, index: int) -> Finding:
        bound, scale = self.optimum.bounds[index], self.scales[index]
        if np.isinf(bound):
            return Finding(
                Verdict.INCONCLUSIVE, f"{self._both_sides(index)}, but {self.optimum.why_unbounded}"
            )
        reason = f"{self._both_sides(index)}{self._give_or_take(bound)}"
        if gap := self._solution.point.gaps.max():
            reason += f", but the solver has left a gap of {gap:.3g} to its bound."
            return Finding(Verdict.INCONCLUSIVE, f"{reason} Try a larger --proof-effort.")
        if self._sample.is_exact or bound <= self.optimum.errors[index]:
            reason += ", but that is too close to tell from rounding or the solver's error."
            return Finding(Verdict.INCONCLUSIVE, f"{reason} Try another --rtol.")
        reason += (
            f". With {len(self._sample.scenarios):,} scenarios the sampling error "
            f"({float(relative(bound, scale)):.1e} of the scale) leaves it open."
        )
        return Finding(Verdict.INCONCLUSIVE, reason, needs_scenarios=True)

    def _sampled(self, error: float) -> tuple[str, ...]:
        said = f"That the sampling error is at most {error:.2g} rests on solving other samples."
        return () if self._sample.is_exact else (said,)

    def _both_sides(self, index: int) -> str:
        name = [*self.optimum.names, f"the {OBJECTIVE}"][index]
        return (
            f"The claim has {name} = {self.claimed[index]:.7g} "
            f"and the solver {self.optimum.values[index] + 0.0:.7g}"
        )

    def _give_or_take(self, error: float) -> str:
        return "" if self._sample.is_exact else f" ± {error:.2g}"


def _match_names(optimum: Optimum, claim: Claimed) -> None:
    known = optimum.solution.first_stage_names
    for name in claim.first_stage:
        if name not in known:
            hint = suggestion(name, known)
            raise InputError(f"the claim names '{name}', which is not in the first stage. {hint}")
    for name in optimum.names:
        if name not in claim.first_stage:
            raise InputError(f"the claim gives no value for the first-stage variable '{name}'")
    variables = optimum.solution.variable_names
    scalable = {OBJECTIVE, *variables, *(name.partition("[")[0] for name in variables)}
    for name in optimum.instance.study.scales:
        if name not in scalable:
            hint = suggestion(name, sorted(scalable))
            raise InputError(f"SCALES names '{name}', which is no variable of the model. {hint}")
