"""Evidence on the claimed first stage."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np

from ...core.arrays import Floats, Mask, finite, relative
from ...core.errors import InputError, suggestion
from ...core.scenarios import Scenarios
from ...core.status import Failure, Status
from ...solvers.problem import Problem
from ...solvers.programs import Boxes, fixing
from ...solvers.solution import Solution
from ..results import Claimed, Slope
from ..tolerances import NUDGE
from ..verdict.comparison import Comparison
from ..verdict.facts import Incline, Lead, Rivalry, Violation
from .claimed import about, best_basis, held_against, steps
from .contest import regret
from .floors import Floors
from .neighbourhood import NEAR_CLAIM, Neighbourhood
from .optimum import OBJECTIVE, Optimum
from .other_model import OtherModel
from .unsolved import UnsolvedError, require

_AT_CLAIM = "The model at the claimed first stage"


class InfeasibleClaimError(Exception):
    """No point within the tolerance of the claim is feasible. The argument is the Violation."""


class FirstStage:
    """The claim beside the solver's optimum.

    A claim stands for every point within the tolerance of it. So rounding never counts against
    it, not even on a kink or a constraint, and evidence holds for the best of those points. What
    it leaves out is completed in the best way.
    """

    kind: Literal["first_stage"] = "first_stage"

    def __init__(self, optimum: Optimum, source: Claimed | OtherModel, floors: Floors) -> None:
        self.optimum, self._source, self._floors = optimum, source, floors
        self._solution, self._sample = optimum.solution, optimum.sample
        self.other = source if isinstance(source, OtherModel) else None
        self.claim = claim = self._claim_on(self._sample.scenarios)
        _match_names(optimum, claim)
        #: The decisions that are left to the solver.
        self.completed = tuple(name for name in optimum.names if name not in claim.first_stage)
        self.has_soft_rows = bool(optimum.problem.structure.soft_rows)
        self._nearby: dict[bytes, Solution | Failure] = {}

    @cached_property
    def whole(self) -> Comparison:
        """The decisions and then the objective, beside the optimum's."""
        return self.with_bounds((self.other or self.optimum).bounds)

    @cached_property
    def comparison(self) -> Comparison:
        """The decisions alone."""
        return self.whole.of(slice(-1))

    @cached_property
    def objective(self) -> Comparison:
        """The objective alone."""
        return self.whole.of([-1])

    def with_bounds(self, bounds: Floats) -> Comparison:
        """Return `whole`, given the sampling error of the gaps."""
        optimum, claimed = self.optimum, self._values(self.claim)
        enclosure = optimum.enclosure(
            self._solution,
            [*optimum.names, OBJECTIVE],
            optimum.values[None],
            sampling=bounds,
            solver=optimum.errors,
            floors=self._floors.first_stage(claimed[0], bounds),
        )
        whole = np.append(steps(self._solution, optimum.columns, claimed[:, :-1]), np.inf)
        doubts = self.other.errors if self.other else 0.0
        return optimum.compared(enclosure, claimed, doubts=doubts, steps=whole)

    @cached_property
    def at_claim(self) -> Solution:
        """The best that the model can do with the claimed first stage."""
        return self.evaluate(self._sample.scenarios)

    @property
    def regret(self) -> float:
        """How much better the solver's point is than the claim's."""
        return regret(self._solution, self.at_claim)[0]

    def where(self, line: int) -> str:
        """The first stage is the same in every scenario."""
        return ""

    def evaluate(self, scenarios: Scenarios, problem: Problem | None = None) -> Solution:
        """Solve at the claim, or as near to it as the model allows."""
        problem, plan = problem or self.optimum.problem, self._claim_on(scenarios).first_stage
        if not plan and problem is self.optimum.problem:
            return self.optimum.on(scenarios)
        ways: dict[str, Any] = {
            "thorough": self.optimum.thorough,
            "prove": scenarios is self._sample.scenarios or scenarios is self._proved_extremes,
        }
        if isinstance(outcome := problem.follow(scenarios, plan, **ways), Solution):
            return outcome
        compared = self.comparison
        tolerances = compared.tolerances
        # Another model's optimum is itself only known to within these errors.
        widest = [tolerances + compared.sampling + compared.solver] if self.other else []
        for widths in (NUDGE * tolerances, tolerances, *widest):
            nearby = problem.solve(scenarios, within=self._boxes(widths, scenarios), **ways)
            if isinstance(nearby, Solution):
                again = problem.follow(scenarios, nearby.first_stage, **ways)
                return again if isinstance(again, Solution) else _held(nearby)
            failure = nearby
        for cause in (outcome, failure):
            if cause.status is not Status.INFEASIBLE:
                raise UnsolvedError(_AT_CLAIM, cause)
        raise InfeasibleClaimError(self._violation(scenarios, outcome, widths))

    def serve_worst_points(self) -> None:
        """Raise InfeasibleClaimError if the claim fails somewhere in the support."""
        tolerances = self.comparison.tolerances[0]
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

    def lead(self) -> Lead | None:
        """Say if the claim's own point beats the solver's."""
        loss, is_sure = regret(self._solution, self.at_claim)
        return Lead(f"The claim's point beats the solver's by {-loss:.3g}") if is_sure else None

    def best_within(
        self, widths: Floats, off: Mask
    ) -> Iterator[Rivalry | Incline | Violation | Lead]:
        """Solve within these widths of the claim, on the sample itself."""
        near = require(self._near(widths, self._sample.scenarios), NEAR_CLAIM)
        loss, is_sure = regret(near, self.at_claim)
        if is_sure and not self.other:
            yield Lead(f"The claim's point beats the best near it by {-loss:.3g}")
        yield self._rivalry(near, widths, off)

    def on_every_sample(self, widths: Floats) -> Iterator[Rivalry | None]:
        """Do so on the sample and on those that it is held against."""
        for scenarios in dict.fromkeys([self._sample.scenarios, *self._sample.others]):
            near = None if self._sample.unseen else self._near(widths, scenarios)
            yield self._rivalry(near, widths) if isinstance(near, Solution) else None

    def slopes(self, most: int) -> tuple[Slope, ...]:
        """Return the objective's slopes on both sides of the decisions with the largest gaps."""
        at_claim, slopes = self.at_claim, []
        plan = {name: at_claim.first_stage[name] for name in self.claim.first_stage}
        compared = self.comparison
        order = np.argsort(-relative(compared.gaps, compared.scales)[0], kind="stable")
        for index in sorted(order[compared.compared[0, order]][:most]):
            name, step = self.optimum.names[index], float(compared.rtol * compared.scales[0, index])
            sides: list[float | None] = []
            for move in (-step, step):
                loss = self._loss_at({**plan, name: plan[name] + move}) if move else None
                sides.append(None if loss is None else at_claim.sense * loss / move)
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

    @property
    def _proved_extremes(self) -> Scenarios | None:
        """Beside a proved optimum, the recourse in the tails is worth a proof too."""
        return self._sample.extremes if self._solution.is_global else None

    @staticmethod
    def subject(plan: Mapping[str, float]) -> str:
        """Return the words that name a claimed first stage."""
        pairs = [
            f"{name} = {value:.{15 if value % 1 == 0 else 7}g}" for name, value in plan.items()
        ]
        return f"The claimed first stage ({', '.join(pairs[:4] + ['...'] * (len(pairs) > 4))})"

    def _loss_at(self, plan: Mapping[str, float]) -> float | None:
        """Return how much worse than the claim a plan is, if it is solved."""
        outcome = self.optimum.problem.follow(self.at_claim.scenarios, plan, search=False)
        return regret(self.at_claim, outcome)[0] if isinstance(outcome, Solution) else None

    def _near(self, widths: Floats, scenarios: Scenarios) -> Solution | Failure:
        if scenarios is not self._sample.scenarios:
            return self._around(widths).best(scenarios)
        if (key := widths.tobytes()) not in self._nearby:
            self._nearby[key] = self._around(widths).best(scenarios)
        return self._nearby[key]

    def _around(self, widths: Floats) -> Neighbourhood:
        return Neighbourhood(self.optimum, partial(self._boxes, widths))

    def _rivalry(self, near: Solution, widths: Floats, off: Mask | None = None) -> Rivalry:
        optimum, columns = self.optimum, self.optimum.columns
        free, claimed = optimum.on(near.scenarios), self._values(self._claim_on(near.scenarios))
        claimed = claimed[:, :-1]
        differs = np.abs(free.point.x[:1, columns] - claimed) > widths if off is None else off
        found = held_against(free, near, columns, claimed, widths, differs)
        at = self.comparison.worst(differs & found.moving[columns])
        return self._around(widths).rivalry(
            near,
            found,
            optimum.on,
            about(self.comparison, at) | {"tolerance": float(widths[at])},
            places=[at],
            distances=np.abs(finite(near.point.x[:1, columns] - claimed)),
            differs=differs,
            basis=best_basis(near, columns, claimed),
        )

    def _boxes(self, widths: Floats, scenarios: Scenarios) -> Boxes:
        given = dict(zip(self.optimum.names, widths[0].tolist(), strict=True))
        return {
            name: (value - given.get(name, 0.0), value + given.get(name, 0.0))
            for name, value in self._claim_on(scenarios).first_stage.items()
        }

    def _claim_on(self, scenarios: Scenarios) -> Claimed:
        source = self._source
        return source.claim(scenarios) if isinstance(source, OtherModel) else source

    def _values(self, claim: Claimed) -> Floats:
        values = [*map(claim.first_stage.get, self.optimum.names), claim.objective]
        return np.array([values], dtype=float)

    def _violation(self, scenarios: Scenarios, failure: Failure, widths: Floats) -> Violation:
        plan = self._claim_on(scenarios).first_stage
        if not plan:
            raise UnsolvedError(_AT_CLAIM, failure)
        shares = dict(zip(self.optimum.names, self.comparison.known[0], strict=True))
        name = max(plan, key=lambda name: shares.get(name, -1))
        subject, about = self.subject(plan), {"quantity": name, "claimed": plan[name]}
        return self._around(widths).violation(subject, scenarios, failure, fixing(plan), **about)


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
