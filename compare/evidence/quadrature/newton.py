"""Newton's method on the first stage, with the scenarios cut afresh for each point.

Scenarios that are cut for a first stage x give the expected cost F and its slopes at x, but not its
curvature, because the breaks move with x and the scenarios do not. A linear model is flat between
them. So each step solves an extensive form to which the missing slope and curvature are added,
around x. Where the steps end, F itself is stationary.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from ....core.arrays import Floats, Mask, finite
from ....core.quadrature.axes import UnsuitedError
from ....solvers.programs import Boxes
from ....solvers.solution import Solution
from ....solvers.tolerances import ROUNDING
from .jumps import JUMPING, jump_slopes
from .steps import InfeasibleStepError, Iterate, Steps

_MOST_STEPS, _MOST_MEASURES, _MOST_TURNS, _MOST_RESTARTS = 16, 6, 1, 2
#: Each free decision costs three integrals.
_MOST_FREE = 24
#: As shares of a decision's length: the least step that measures curvature, and the longest step.
_BENDING, _TRUSTED = 3e-7, 0.25
#: The curvature is measured again if a step is more than this share of the one before.
_SLOW = 0.1
#: A step from a probe must come back to within this share of the probe's distance.
_RETURNS = 0.25
#: Probes that do not come back are tried this many times further out, so many times.
_FURTHER, _TRIES = 30, 3
#: Differences of the cost give its slopes, and so the decisions, no closer than this.
_ACROSS_JUMPS = 2e-8
#: The price of an averaged row with slack, as a share of the cost's terms over the row's.
_TOKEN_PRICE = 1e-13


class UnsettledError(UnsuitedError):
    """The steps do not end, or do not come back from a probe."""


@dataclass(frozen=True)
class Settled:
    """A stationary point of the expected cost: the last iterate, and the step from it."""

    iterate: Iterate
    step: Solution
    #: The same point on all of the iterate's scenarios.
    solution: Solution


class Newton:
    """The iteration on one problem, perhaps within some boxes. Arrays list the decisions."""

    def __init__(
        self,
        steps: Steps,
        first: Solution,
        sizes: Floats,
        closeness: float,
        boxes: Boxes | None = None,
    ) -> None:
        """`first` is a sample's optimum, in units of `sizes`. The aim is a share `closeness`."""
        self.steps, self.expectations, self._closeness = steps, steps.expectations, closeness
        self.names = names = self.expectations.decisions
        self.boxes, limits = boxes or {}, first.task.program.limits
        self._own = limits.lower[:, : len(names)].max(0), limits.upper[:, : len(names)].min(0)
        self.lower, self.upper = (side.copy() for side in self._own)
        for name, ends in self.boxes.items():
            k, (low, high) = names.index(name), np.array(ends, dtype=float)
            self.lower[k], self.upper[k] = max(self.lower[k], low), min(self.upper[k], high)
        self._is_idle = np.isin(names, first.undetermined) | (self.lower >= self.upper)
        usual = sizes[: len(names)]
        #: The distance over which each decision's slope changes by about its own terms.
        self.lengths = np.maximum(np.abs(self.decided(first)), usual / 10)
        self._curvature = np.zeros((len(names), len(names)))
        #: The multiplier of the cost, which is 1, and those of the chance constraints.
        self._multipliers = np.eye(1 + len(self.expectations.levels))[0]
        #: Whether the cost may jump at a break that moves. A convex one cannot.
        self._may_jump = not first.is_convex or bool(first.task.program.integers.any())

    def decided(self, solution: Solution) -> Floats:
        """Return a solution's decisions, which are its first columns."""
        return np.asarray(solution.point.x[0, : len(self.names)] + 0.0)

    def settle(self, start: Solution) -> Settled:
        """Take steps from a start until they are too short to matter."""
        at, last, measures, is_stale = self._at(start), np.inf, 0, True
        turns, before, restarts = 0, 0 * at.x, _MOST_RESTARTS * (len(self._multipliers) == 1)
        for _ in range(_MOST_STEPS):
            if is_stale and measures < _MOST_MEASURES:
                self._measure(at)
                measures += 1
            found = self._trusted_step(at)
            size = np.max(np.abs(self.decided(found) - at.x) / self._distances(at.x), initial=0)
            if size <= (1 if size >= last else _RETURNS / 2) and self._is_priced(at):
                return Settled(at, found, self.completed(at, found))
            move = (self.decided(found) - at.x) / self.lengths
            is_far = np.abs(move).max(initial=0) > 0.99 * _TRUSTED
            if is_far and restarts:  # the start was a sample's, which may have missed a thin band
                found, restarts = self.steps.unaided(at, self.boxes) or found, restarts - 1
                self.lengths = np.maximum(self.lengths, np.abs(self.decided(found)))
                at, last, is_stale = self._at(found), np.inf, True
                continue
            turns += bool(move @ before < 0 and size > last / 2)
            if turns > _MOST_TURNS:
                break
            is_stale, before = bool(size > max(_SLOW * last, 1) and not is_far), move
            at, last, earlier = self._at(found), size, at
            self._learn(earlier, at)
        raise UnsettledError("the first stage does not settle")

    def enclose(self, settled: Settled) -> tuple[Floats, list[tuple[Iterate, Solution]]]:
        """Return how far the true optimum may be from the settled point, and steps that show it.

        Each decision is moved a little either way, and the scenarios are cut for that probe. The
        step from there must come back, even with every slope wrong by its whole error in the
        direction that holds it away. So the steps contract, and their fixed point is no further
        away than they land.
        """
        at, centre = settled.iterate, self.decided(settled.step)
        for attempt in range(_TRIES):
            distances, found = self._distances(centre) * _FURTHER**attempt, []
            for index, way in self._ways(at, centre, (1, -1)):
                if (probe := self._probe(at, centre, index, way * distances[index])) is not None:
                    outward = np.where(probe.x == centre, way, np.sign(probe.x - centre))
                    back = self.step(probe, -outward * self.slope_errors(probe), way)
                    found.append((probe, back))
                    if (np.abs(self.decided(back) - centre) > _RETURNS * distances).any():
                        break
            else:
                if len(at.means.rows) or len(at.means.chances):
                    found += [(at, self.step(at, doubt=way)) for way in (1, -1)]
                landings = [np.abs(self.decided(each) - centre) for _, each in found]
                return 2 * np.max([np.abs(centre - at.x), *landings], axis=0), found
            if not attempt:
                self._measure(at)
        raise UnsettledError("the optimum is not isolated, or the cost is too flat around it")

    def step(
        self, at: Iterate, tilt: Floats | float = 0.0, doubt: int = 0, boxes: Boxes | None = None
    ) -> Solution:
        """Return the next point, as `Steps.take` does, but no further away than is trusted."""
        return self.steps.take(
            at, self._curvature, self._around(at) | dict(boxes or {}), tilt, doubt
        )

    def completed(self, at: Iterate, step: Solution, boxes: Boxes | None = None) -> Solution:
        """Return the point of a step on all of the iterate's scenarios."""
        return self.steps.completed(at, step, self._curvature, {**self.boxes, **(boxes or {})})

    def unboxed(self) -> "Newton":
        """Return a copy whose steps are not held within the boxes."""
        other = copy(self)
        other.boxes, (other.lower, other.upper) = {}, self._own
        return other

    def slope_errors(self, at: Iterate) -> Floats:
        """Return the error of the Lagrangian's slopes."""
        return np.asarray(at.errors.slopes + np.abs(self._multipliers) @ at.jump_errors)

    def _around(self, at: Iterate) -> dict[str, Any]:
        """Without a limit, a step on which the cost is linear would never end."""
        reach = _TRUSTED * self.lengths
        ends = np.maximum(self.lower, at.x - reach), np.minimum(self.upper, at.x + reach)
        return {name: (low, high) for name, low, high in zip(self.names, *ends, strict=True)}

    def _slopes(self, at: Iterate) -> Floats:
        return np.asarray(at.means.slopes + self._multipliers @ at.jumps)

    def _distances(self, x: Floats) -> Floats:
        return np.maximum(self._closeness * self.lengths, 4 * ROUNDING * np.abs(x))

    def _trusted_step(self, at: Iterate) -> Solution:
        """Go further than is trusted only to meet the rows, and note the new multipliers."""
        try:
            found = self.step(at)
        except InfeasibleStepError:
            found = self.steps.take(at, self._curvature, self.boxes)
        if count := len(self._multipliers) - 1:
            self._multipliers[1:] = found.scenarios.probabilities @ found.point.duals[:, -count:]
        return found

    def _at(self, solution: Solution) -> Iterate:
        """Cut the scenarios for a solution's first stage and multipliers."""
        rows = [solution.constraint_index[name] for name in self.expectations.soft_names]
        point, limits = solution.point, solution.task.program.limits
        sizes = solution.scenarios.probabilities @ point.row_terms[:, rows]
        with np.errstate(all="ignore"):
            tokens = finite(_TOKEN_PRICE * solution.mean(point.objective_terms) / sizes)
        tokens *= np.where(np.isfinite(limits.row_upper[0, rows]), 1, -1)
        prices = np.where(point.duals[0, rows], point.duals[0, rows], tokens)
        return self._iterate(self.decided(solution).clip(self.lower, self.upper), prices)

    def _iterate(self, x: Floats, prices: Floats) -> Iterate:
        plan = self.expectations.plan(x, prices)
        cut = self.expectations.cut(plan, rough=(x <= self._own[0]) | (x >= self._own[1]))
        if not np.isfinite(cut.errors[0].slopes).all():
            raise UnsuitedError("a slope still moves as ever rarer scenarios are taken in")
        at, of_cost = self.steps.iterate(plan, cut), self._may_jump and cut.integral.has_jump
        if not (of_cost or len(self._multipliers) > 1):
            return at
        rooms = x - self._own[0], self._own[1] - x
        jumps, errors = jump_slopes(self.expectations, at, self.lengths, rooms, of_cost)
        if of_cost and (np.abs(jumps[0]) <= errors[0]).all():  # the jumps stay where they are
            self._may_jump, jumps[0], errors[0] = False, 0, 0
        elif of_cost:
            self._closeness = max(self._closeness, _ACROSS_JUMPS)
        return replace(
            at, jumps=jumps, jump_errors=errors, multipliers=self._multipliers[1:].copy()
        )

    def _is_held(self, x: Floats) -> Mask:
        return np.asarray((x <= self.lower) | (x >= self.upper))

    def _ways(self, at: Iterate, x: Floats, ways: tuple[int, ...]) -> Iterator[tuple[int, int]]:
        """Yield the decisions to move and which way, but for those that are pressed on a bound."""
        inward = np.where(x <= self.lower, 1, -1)
        pressed = self._is_held(x) & (inward * self._slopes(at) > 4 * self.slope_errors(at))
        is_free = ~self._is_idle & (~pressed | self.steps.is_constrained)
        if is_free.sum() > _MOST_FREE:
            raise UnsuitedError(f"it takes {_MOST_FREE} free decisions at most")
        for index in np.flatnonzero(is_free).tolist():
            for way in [int(inward[index])] if self._is_held(x)[index] else ways:
                yield index, way

    def _probe(
        self, at: Iterate, x: Floats, index: int, step: float, stiff: Floats | None = None
    ) -> Iterate | None:
        """Move one decision, and the others as the constraints require. None if they forbid it.

        With a `stiff` curvature those others move as little as they can, and soft rows are ignored.
        """
        moved = x.copy()
        moved[index] = np.clip(x[index] + step, self.lower[index], self.upper[index])
        if self.steps.is_constrained if stiff is None else self.steps.has_hard_rows:
            boxes = self._around(at) | {self.names[index]: (moved[index], moved[index])}
            curvature = self._curvature if stiff is None or self.steps.is_thawed else stiff
            try:
                moved = self.decided(self.steps.take(at, curvature, boxes))
            except InfeasibleStepError:
                return None
        return self._iterate(moved, at.plan.prices)

    def _measure(self, at: Iterate) -> None:
        """Find the missing curvature: by how much new cuts change the slopes a little way off."""
        if len(self._multipliers) > 1 and not self._multipliers[1:].any():
            self._trusted_step(at)
        terms = at.cut.sizes[0].slopes + np.abs(self._multipliers) @ np.abs(at.jumps)
        share = JUMPING if at.jumps.any() else max(_BENDING, self._closeness / 4)
        stiff, found = np.diag(terms / self.lengths / share), list[Iterate]()
        for index, way in list(self._ways(at, at.x, (1,))):
            steps = way * share * self.lengths[index] * np.array([1, -1])
            probes = (self._probe(at, at.x, index, step, stiff) for step in steps)
            found += islice((probe for probe in probes if probe and (probe.x != at.x).any()), 1)
        if not found:
            return
        moves = [(probe.x - at.x) / self.lengths for probe in found]
        shown = self.steps.shown(at, [probe.plan for probe in found])
        changes = np.array([self._slopes(probe) for probe in found]) - self._slopes(at) - shown
        # Only moves that the constraints allow are known, and only their curvature is needed.
        inverse = np.linalg.pinv(np.array(moves), rcond=1e-3)
        scaled = inverse @ (changes * self.lengths) @ inverse @ np.array(moves)
        self._keep(at, (scaled + scaled.T) / 2)
        with np.errstate(all="ignore"):
            reach = terms / np.abs(np.diag(self._curvature))
        self.lengths = np.where((reach > 0) & (reach < self.lengths), reach, self.lengths)

    def _learn(self, before: Iterate, after: Iterate) -> None:
        """Correct the curvature along a step, where all of it is missing (Powell's update)."""
        step = (after.x - before.x) / self.lengths
        if not self.steps.sees_no_curvature or after.jumps.any() or step @ step < _BENDING**2:
            return
        units = np.outer(self.lengths, self.lengths)
        change = (self._slopes(after) - self._slopes(before)) * self.lengths
        miss, way = change - (self._curvature * units) @ step, step / (step @ step)
        update = np.outer(miss, way) + np.outer(way, miss) - (miss @ step) * np.outer(way, way)
        self._keep(after, self._curvature * units + update)

    def _keep(self, at: Iterate, scaled: Floats) -> None:
        """Rounding in the slopes is no curvature: read as one, it would give a vast scale."""
        sizes = np.sqrt(at.cut.sizes[0].slopes * self.lengths)
        is_seen = np.abs(scaled) > ROUNDING * np.outer(sizes, sizes)
        self._curvature = scaled * is_seen / np.outer(self.lengths, self.lengths)

    def _is_priced(self, at: Iterate) -> bool:
        """Whether the averaged rows hold when each scenario follows their prices alone."""
        sizes, misses = at.cut.sizes[0], at.means.rows * np.sign(at.plan.prices)
        allowed = at.errors.rows + self._closeness * _RETURNS * sizes.rows
        is_slack = np.abs(at.plan.prices) * sizes.rows <= 1e3 * _TOKEN_PRICE * sizes.cost
        return bool(((misses <= allowed) & (is_slack | (misses >= -allowed))).all())
