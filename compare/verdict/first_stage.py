"""Test the claimed first stage and the claimed objective."""

from functools import cached_property

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError, suggestion
from ...core.scenarios import Scenarios
from ...solvers.problem import Boxes
from ...solvers.solution import Failure, Solution, Status
from ..results import Claimed, Slope, Verdict
from .findings import AGREED, Finding, allowance, is_level
from .optimum import OBJECTIVE, Numerical, UnsolvedError, relative, require

_AT_CLAIM = "The model at the claimed first stage"


class BrokenConstraintError(Exception):
    """No point within the tolerance of the claim is feasible."""


class Decisions:
    """The claim beside the solver's optimum. Arrays list the decisions, then the objective.

    A claim stands for every point within the tolerance of it. So rounding never counts against
    it, not even on a kink or a constraint, and evidence holds for the best of those points.
    """

    def __init__(self, numerical: Numerical, claim: Claimed, thorough: bool) -> None:
        _match_names(numerical, claim)
        self.numerical, self.claim, self._thorough = numerical, claim, thorough
        self._solution, self._trial = numerical.solution, numerical.trial
        objective = numerical.values[-1] if claim.objective is None else claim.objective
        self.claimed = np.array([*(claim.first_stage[n] for n in numerical.names), objective])
        self.gaps = numerical.values - self.claimed
        self.scales = np.maximum(numerical.scales, np.abs(self.claimed))
        self._tolerances = numerical.instance.settings.rtol * self.scales

    @cached_property
    def at_claim(self) -> Solution:
        """The model's best second stage for the claimed first stage."""
        return self.evaluate(self._trial.scenarios)

    @property
    def regret(self) -> float:
        """How much better the solver's point is than the claim's."""
        return self._solution.sense * (self.at_claim.objective - self._solution.objective)

    def evaluate(self, scenarios: Scenarios) -> Solution:
        """Solve each scenario at the claim, or as near as the constraints allow."""
        problem = self.numerical.problem
        outcome = problem.solve_recourse(scenarios, self.claim.first_stage, thorough=self._thorough)
        if isinstance(outcome, Solution) or outcome.status is not Status.INFEASIBLE:
            return require(outcome, _AT_CLAIM)
        for share in (0.01, 1):
            nearby = problem.solve(scenarios, within=self._boxes(share * self._tolerances))
            if isinstance(nearby, Solution):
                again = problem.solve_recourse(
                    scenarios, nearby.first_stage, thorough=self._thorough
                )
                return require(again, _AT_CLAIM)
            failure = nearby
        if failure.status is not Status.INFEASIBLE:
            raise UnsolvedError(_AT_CLAIM, failure)
        raise BrokenConstraintError(
            f"The claimed first stage ({self._listed()}) is infeasible: {outcome.message}."
        )

    def first_stage(self) -> Finding:
        """Whether the claimed decisions are the solver's, or as good."""
        distances, bounds = np.abs(self.gaps)[:-1], self.numerical.bounds[:-1]
        tolerances = self._tolerances[:-1]
        if (distances + bounds <= tolerances).all():
            return AGREED
        if -self.regret > self._allowance(self.at_claim) + 1e-4 * self._stake(tolerances):
            return self._solver_beaten()
        off = distances > tolerances + bounds
        if off.any() and (finding := self._beaten(np.where(off, tolerances, tolerances + bounds))):
            return finding
        if self._is_tie(np.maximum(tolerances - bounds, tolerances / 10)):
            worst = int(relative(self.gaps, self.scales)[:-1].argmax())
            reason = f"{self._both_sides(worst)}, but they are equally good: a tie."
            return Finding(Verdict.AGREE, reason, tie=True)
        return self._unsettled(int(relative(distances + bounds, self.scales[:-1]).argmax()))

    def objective(self) -> Finding:
        """Whether the claimed objective is the solver's, or not even the model's at the claim."""
        gap, bound, tolerance = abs(self.gaps[-1]), self.numerical.bounds[-1], self._tolerances[-1]
        if self.claim.objective is None or gap + bound <= tolerance:
            return AGREED
        value = self.at_claim.objective
        miss = abs(value - self.claim.objective)
        if min(gap, miss) > tolerance + bound:
            error = self._trial.bound(lambda s: np.array([self._evaluated(s).objective]))[0]
            if miss > tolerance + error + 3 * self.at_claim.precision:
                reason = (
                    f"The claimed objective is {self.claim.objective:.7g}, but at the claimed "
                    f"first stage the model gives {value:.7g}{self._give_or_take(error)}."
                )
                return Finding(Verdict.DISAGREE, reason)
        if -self.regret > tolerance:
            return self._solver_beaten()
        return self._unsettled(-1)

    def slopes(self, most: int) -> tuple[Slope, ...]:
        """Return the objective's slopes on both sides of the decisions with the largest gaps."""
        point, slopes = self.at_claim.first_stage, []
        order = np.argsort(-relative(self.gaps, self.scales)[:-1], kind="stable")
        for index in sorted(order[:most]):
            name, step = self.numerical.names[index], float(self._tolerances[index])
            sides: list[float | None] = []
            for move in (-step, step):
                moved = {**point, name: point[name] + move}
                outcome = self.numerical.problem.solve_recourse(self._trial.scenarios, moved)
                if isinstance(outcome, Solution) and move:
                    sides.append((outcome.objective - self.at_claim.objective) / move)
                else:
                    sides.append(None)
            slopes.append(Slope(quantity=name, below=sides[0], above=sides[1]))
        return tuple(slopes)

    def _beaten(self, widths: Floats) -> Finding | None:
        best = self._best_within(widths, self._trial.scenarios)
        if isinstance(best, Failure):
            raise UnsolvedError("The model near the claim", best)
        margin = min(self._loss(best), self.regret) - self._allowance(best)
        if margin <= 0 or margin <= (error := self._loss_error(widths, best)):
            return None
        shares = relative(self.gaps, self.scales)[:-1] * (np.abs(self.gaps)[:-1] > widths)
        worst, share = int(shares.argmax()), shares.max()
        reason = (
            f"{self._both_sides(worst)}{self._give_or_take(self.numerical.bounds[worst])}: "
            f"a gap of {share:.2%}. On the same {len(self._trial.scenarios):,} scenarios the "
            f"solver's point beats the claim's by {self.regret:.3g}{self._give_or_take(error)}."
        )
        return Finding(Verdict.DISAGREE, reason)

    def _is_tie(self, widths: Floats) -> bool:
        best = self._best_within(widths, self._trial.scenarios)
        if isinstance(best, Failure):
            return False
        columns = [best.variable_index[name] for name in self.numerical.names]
        level = is_level(self._solution, best, columns, pooled=True)[0]
        differs = np.abs(self.gaps)[:-1] > widths
        if abs(self._loss(best)) > self._allowance(best) or not level[differs].all():
            return False
        return self._loss_error(widths, best) <= 2 * self._allowance(best)

    def _best_within(self, widths: Floats, scenarios: Scenarios) -> Solution | Failure:
        return self.numerical.problem.solve(scenarios, within=self._boxes(widths))

    def _loss(self, best: Solution) -> float:
        return best.sense * (best.objective - self.numerical.optimum(best.scenarios).objective)

    def _loss_error(self, widths: Floats, best: Solution) -> float:
        def loss(scenarios: Scenarios) -> Floats:
            same = scenarios is best.scenarios
            outcome = best if same else self._best_within(widths, scenarios)
            return np.array([self._loss(require(outcome, "The model near the claim"))])

        return float(self._trial.bound(loss)[0])

    def _allowance(self, other: Solution) -> float:
        first_stage = slice(len(other.first_stage_names))
        return other.mean(allowance(self._solution, other, first_stage))

    def _stake(self, distances: Floats) -> float:
        columns = [self._solution.variable_index[name] for name in self.numerical.names]
        return self._solution.mean(self._solution.pull_matrix[:, columns] @ distances)

    def _evaluated(self, scenarios: Scenarios) -> Solution:
        if scenarios is self._trial.scenarios:
            return self.at_claim
        outcome = self.numerical.problem.solve_recourse(scenarios, self.at_claim.first_stage)
        return outcome if isinstance(outcome, Solution) else self.evaluate(scenarios)

    def _boxes(self, widths: Floats) -> Boxes:
        given = dict(zip(self.numerical.names, widths.tolist(), strict=False))
        return {
            name: (value - given.get(name, 0.0), value + given.get(name, 0.0))
            for name, value in self.claim.first_stage.items()
        }

    def _solver_beaten(self) -> Finding:
        reason = (
            f"The claim's point beats the solver's by {-self.regret:.3g}, so the solver has "
            "not found the optimum. Give the variables start values, or try another --solver."
        )
        return Finding(Verdict.INCONCLUSIVE, reason, solver_at_fault=True)

    def _unsettled(self, index: int) -> Finding:
        bound, scale = self.numerical.bounds[index], self.scales[index]
        reason = f"{self._both_sides(index)}{self._give_or_take(bound)}"
        if self._trial.is_exact:
            reason += ", but the objectives are too close for this solver to rank the two points."
            return Finding(Verdict.INCONCLUSIVE, f"{reason} Try another --solver, or set SCALES.")
        reason += (
            f". With {len(self._trial.scenarios):,} scenarios the sampling error "
            f"({bound / scale:.1e} of the scale) leaves it open."
        )
        return Finding(Verdict.INCONCLUSIVE, reason, needs_scenarios=True)

    def _both_sides(self, index: int) -> str:
        name = [*self.numerical.names, f"the {OBJECTIVE}"][index]
        return (
            f"The claim has {name} = {self.claimed[index]:.7g} "
            f"and the solver {self.numerical.values[index]:.7g}"
        )

    def _give_or_take(self, error: float) -> str:
        return "" if self._trial.is_exact else f" ± {error:.2g}"

    def _listed(self) -> str:
        pairs = [f"{name} = {value:.7g}" for name, value in self.claim.first_stage.items()]
        return ", ".join(pairs[:4] + ["..."] * (len(pairs) > 4))


def _match_names(numerical: Numerical, claim: Claimed) -> None:
    known = numerical.solution.first_stage_names
    for name in claim.first_stage:
        if name not in known:
            hint = suggestion(name, known)
            raise InputError(f"the claim names '{name}', which is not in the first stage. {hint}")
    for name in numerical.names:
        if name not in claim.first_stage:
            raise InputError(f"the claim gives no value for the first-stage variable '{name}'")
    variables = numerical.solution.variable_names
    scalable = {OBJECTIVE, *variables, *(name.partition("[")[0] for name in variables)}
    for name in numerical.instance.study.scales:
        if name not in scalable:
            hint = suggestion(name, sorted(scalable))
            raise InputError(f"SCALES names '{name}', which is no variable of the model. {hint}")
