"""Evidence on a claimed first stage, on scenarios that are cut for the points that it compares."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ....core.arrays import Floats, Mask
from ....core.quadrature.axes import UnsuitedError
from ....core.scenarios import Scenarios
from ....solvers.solution import Solution
from ...results import Claimed, Slope, Witness
from ...settings import weakest
from ...tolerances import SAME_CUTS, STRADDLE, TIE
from ...verdict.contest import Contest
from ...verdict.facts import Incline, Lead, Rivalry, Violation
from ...verdict.phrases import digits_to_tell, give_or_take
from ..claimed import about, best_basis
from ..first_stage import FirstStage, InfeasibleClaimError
from ..floors import Floors
from ..neighbourhood import BEST_NEAR
from ..unsolved import UnsolvedError
from ..witness import solves, witness
from .expectations import Expectations, Plan, required
from .newton import Newton, Settled
from .optimum import Integrated
from .steps import InfeasibleStepError, Iterate

_STRADDLES = "the two points lie evenly on either side of the best within tolerance of the claim"


class IntegratedStage(FirstStage):
    """The claim beside an optimum that is isolated, so that nothing else can tie with it."""

    optimum: Integrated

    def __init__(self, optimum: Integrated, claim: Claimed, floors: Floors) -> None:
        super().__init__(optimum, claim, floors)
        self._best: dict[bytes, tuple[Newton, Settled]] = {}

    @cached_property
    def at_claim(self) -> Solution:
        """The best that the model can do with the claimed first stage."""
        if self._own is None:
            return self._solution if self.has_soft_rows else self.evaluate(self._sample.scenarios)
        found = self._own.solution
        if self.has_soft_rows:
            return found
        self.optimum.sample.cuts[found.scenarios] = self._own.iterate.cut
        # The second stages of a step are only those beside their guesses.
        again = self.optimum.problem.solve_recourse(
            found.scenarios,
            self._own.iterate.plan.first_stage,
            thorough=self.optimum.thorough,
            prove=True,
        )
        return again if isinstance(again, Solution) else self.evaluate(self._sample.scenarios)

    @property
    def regret(self) -> float:
        """How much better the solver's point is than the claim's."""
        loss, error = self._loss
        return max(loss, 0.0) if abs(loss) <= error else loss

    def evaluated(self, scenarios: Scenarios) -> Solution:
        """The probes say nothing of the error at the claim, which is about that at the optimum."""
        return self.at_claim

    def slopes(self, most: int) -> tuple[Slope, ...]:
        """Return the slopes beside the claim. Its scenarios do not show where a soft row ends."""
        return () if self.has_soft_rows else super().slopes(most)

    def lead(self) -> Lead | None:
        """Say if the claim's own point beats the solver's."""
        loss, error = self._loss
        return (
            Lead(f"The claim's point beats the solver's by {-loss:.3g}") if loss < -error else None
        )

    def best_within(self, widths: Floats, off: Mask) -> Iterator[Rivalry | Incline | Violation]:
        """Find the best point within these widths. Yield what it loses, and then its slope."""
        optimum, compared = self.optimum, self.comparison
        try:
            newton, near = self._within(widths)
        except InfeasibleStepError as infeasible:
            yield self._missed(infeasible.args[1], widths)
            return
        at, best = compared.worst(off), optimum.settled.iterate
        facts = about(compared, at) | {"tolerance": float(widths[at])}
        basis = weakest(
            [self._sample.basis, best_basis(near.solution, optimum.columns, compared.claimed)]
        )
        both = optimum.expectations.cut(best.plan, near.iterate.plan)

        def better_point(_: int, error: float) -> Witness:
            points = []
            for number, own, iterate in ((1, newton, near.iterate), (0, optimum.newton, best)):
                joint = own.steps.on(both, number, iterate)
                points.append(own.completed(joint, own.step(joint)))
            return self._witness("better_point", points, error, BEST_NEAR, near, facts)

        gain, doubt = both.values[1].regret, both.errors[1].regret
        moves = optimum.newton.decided(self._solution) - newton.decided(near.solution)
        # Each plan is a last step short of its point.
        short = np.abs(best.x - newton.decided(self._solution))
        short += np.abs(near.iterate.x - newton.decided(near.solution))
        doubt += (
            np.abs(near.iterate.means.slopes) @ short
            + np.abs(best.plan.prices) @ both.errors[0].rows
        )
        terms = np.array([both.sizes[1].slopes @ np.abs(moves)])
        yield Rivalry(
            contest=_contest(gain, terms),
            places=[at],
            distances=widths,
            differs=off,
            basis=basis,
            scenarios=len(both.scenarios),
            sampling_error=partial(float, doubt),
            witness=better_point,
        )
        if gain < -doubt - TIE * terms[0]:
            return
        slopes = optimum.expectations.slopes(near.solution)[0]
        length = abs(moves[newton.names.index(optimum.names[at[1]])])
        error = newton.slope_errors(near.iterate) @ np.abs(moves) / length
        yield Incline(
            place=at,
            fall=float(-slopes @ moves / length),
            error=float(error),
            basis=basis,
            witness=partial(self._straddle, newton, near, moves / length, float(error), facts),
        )

    def on_every_sample(self, widths: Floats) -> Iterator[Rivalry | None]:
        """There is no tie."""
        yield None

    @cached_property
    def _own(self) -> Settled | None:
        """The claim on scenarios of its own, unless those of the optimum serve as well."""
        compared = self.comparison
        is_near = (np.abs(compared.gaps) <= SAME_CUTS * compared.scales + compared.sampling).all()
        if is_near or (self.has_soft_rows and not compared.is_off.any()):
            return None
        with suppress(UnsuitedError, UnsolvedError):
            return self._within(0 * compared.tolerances)[1]
        if not self.has_soft_rows:
            return None
        try:
            return self._within(compared.tolerances)[1]
        except InfeasibleStepError as error:
            raise InfeasibleClaimError(self._missed(error.args[1], compared.tolerances)) from None

    @cached_property
    def _loss(self) -> tuple[float, float]:
        best, at = self._solution, self.optimum.settled.iterate
        loss = best.sense * (self.at_claim.objective - best.objective)
        error = self.optimum.bounds[-1] + TIE * at.cut.sizes[0].cost
        if self._own is not None:
            return loss, error + self._own.iterate.errors.cost
        # Scenarios that are cut for another point give the cost only to first order.
        moves = self.optimum.newton.decided(self.at_claim) - self.optimum.newton.decided(best)
        return loss, error + at.cut.sizes[0].slopes @ np.abs(moves)

    def _within(self, widths: Floats) -> tuple[Newton, Settled]:
        if (key := widths.tobytes()) not in self._best:
            self._best[key] = self.optimum.within(self._boxes(widths, self._sample.scenarios))
        return self._best[key]

    def _missed(self, at: Iterate, widths: Floats) -> Violation:
        """Return the evidence that no point within these widths meets the soft rows."""
        optimum, compared = self.optimum, self.comparison
        misses = list(_misses(optimum.expectations, at))
        amount, error, said = max(misses, key=lambda m: m[0] - m[1], default=(0, 0, ""))
        if amount <= error:
            raise UnsuitedError("it is not clear which constraint the claim misses")
        solved = required(optimum.expectations.solve(at.cut.scenarios, at.plan))
        found = witness(
            optimum.instance,
            solved.task.program,
            solved.point.x,
            kind="infeasible",
            sampling_bound=error,
            **about(compared, compared.worst()),
        )
        mends = solves(self._solution, "no other variable, or rounding of the claim, mends it")
        return Violation(
            subject=f"{self.subject(self.claim.first_stage)} is infeasible",
            cause=said,
            basis=optimum.basis,
            witness=replace(found, rests_on=(mends, *self._sample.rests_on(error))),
        )

    def _straddle(
        self, newton: Newton, near: Settled, way: Floats, error: float, facts: Mapping[str, Any]
    ) -> Witness:
        """Two points that differ by more than rounding show the slope midway between them."""
        centre, name = newton.decided(near.solution), facts["quantity"]
        lead = newton.names.index(name)
        half = STRADDLE * newton.lengths[lead]
        is_moved = np.isin(newton.names, list(newton.boxes)) & (
            self.optimum.expectations.slopes(near.solution)[0] != 0
        )
        is_moved &= (centre <= newton.lower) | (centre >= newton.upper)
        points = []
        for x in (centre - half * way, centre + half * way):
            boxes = {
                n: (at, at) for n, at, moves in zip(newton.names, x, is_moved, strict=True) if moves
            }
            free = newton.unboxed()
            points.append(free.completed(near.iterate, free.step(near.iterate, boxes=boxes), boxes))
        return self._witness("slope", points, 2 * half * error, _STRADDLES, near, facts)

    def _witness(
        self,
        kind: str,
        points: Sequence[Solution],
        error: float,
        premise: str,
        near: Settled,
        facts: Mapping[str, Any],
    ) -> Witness:
        worse, better = points
        return witness(
            self.optimum.instance,
            worse.task.program,
            worse.point.x,
            better.point.x,
            kind=kind,
            sampling_bound=error,
            rests_on=(solves(near.solution, premise), *self._sample.rests_on(error)),
            **facts,
        )


class StagedClaim(IntegratedStage):
    """The claim beside the optimum of three stages."""

    @cached_property
    def at_claim(self) -> Solution:
        """The best that the model can do with the claimed first stage, on a tree cut for it."""
        if self.claim.duals:
            raise UnsuitedError("the model has three stages, and a dual is claimed")
        if not self.claim.first_stage:
            return self._solution
        return self._within(0 * self.comparison.tolerances)[1].solution

    @property
    def on_the_sample(self) -> Solution:
        """The same on the sampled tree, which has more nodes at which to compare a rule."""
        return self.evaluate(self.optimum.start.sample.scenarios)

    def _within(self, widths: Floats) -> tuple[Newton, Settled]:
        """What quadrature cannot solve here, a sample may still refute."""
        try:
            return super()._within(widths)
        except UnsolvedError as error:
            raise UnsuitedError(str(error)) from None

    def _loss_at(self, plan: Mapping[str, float]) -> float | None:
        """The extensive form of a cut tree is slow to solve, as its rare nodes are nearly flat."""
        own, expectations = self.at_claim.first_stage, self.optimum.expectations
        with suppress(UnsuitedError):
            return expectations.cut(Plan(own), Plan({**own, **plan}), rough=True).values[1].regret
        return None


def _misses(expectations: Expectations, at: Iterate) -> Iterator[tuple[float, float, str]]:
    """Yield by how much each soft row is missed, the error of that, and words that say so."""
    for k, (name, level) in enumerate(expectations.levels.items()):
        own, error = at.means.chances[k], at.errors.chances[k]
        shown = give_or_take(own, error, digits_to_tell(own, level))
        said = f"'{name}' holds with probability {shown} at best, and must with {level:.12g}"
        yield level - own, error, said
    for k, name in enumerate(expectations.soft_names):
        own, error = at.means.rows[k] * np.sign(at.plan.prices[k]), at.errors.rows[k]
        said = f"in expectation '{name}' is missed by {give_or_take(own, error, 4)} at best"
        yield own, error, said


def _contest(gain: float, terms: Floats) -> Contest:
    """The solver's errors are part of the integral's, and an isolated optimum has no tie."""
    gains = np.array([gain])
    return Contest(
        gains=gains,
        errors=np.zeros(1),
        plain_gains=gains,
        terms=terms,
        objective_terms=terms,
        objective_size=terms,
        least_terms=None,
        is_slanted=np.zeros(1, dtype=bool),
        is_blurred=np.ones(1, dtype=bool),
    )
