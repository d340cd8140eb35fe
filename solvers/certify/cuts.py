"""Finds the proof of a claim where one random value is continuous.

This is Kelley's cutting-plane method, kept near the best point: by convexity, a cut on the way to a
point that the others do not exclude will exclude it, unless the expected cost falls on the way.
"""

from collections.abc import Callable, Sequence
from typing import Any

from flint import fmpq

from ...kernel.bounds import Region, within
from ...kernel.claims import Claim
from ...kernel.expectation import Expectation
from ...kernel.intervals import ONE, ZERO, Box, End, Interval, is_finite
from .local import Local, Vector
from .numbers import StuckError, clipped, short, written
from .points import best_near, lifted_point
from .policies import Fitted, Policies
from .proofs import Proof, is_inside, just_above
from .tree import BelowError, Tree

_MOST_CUTS, _DESCENTS = 60, 3


class Cutter:
    """Proves a claim, from each scenario's solutions at some values of the random value."""

    def __init__(
        self,
        expectation: Expectation,
        claim: Claim,
        rtol: fmpq,
        starts: Sequence[Sequence[Vector]],
        report: Callable[[str], None],
    ) -> None:
        self._expectation, self._claim, self._rtol = expectation, claim, rtol
        self._starts, self._report = starts, report
        self._master = expectation.master([])
        self._columns = range(expectation.first_stage)
        self._limits = claim.limits(self._master)
        self._cuts: list[tuple[fmpq, list[Interval]]] = []
        self._evidence: list[Any] = []

    def right(self) -> Proof:
        """Return the proof of `agree`."""
        best = self._feasible(self._limits, self._starts[0][0])
        point, upper = self._cut(best)
        least = self._claim.least.low
        while upper >= least:
            try:
                steps = self._steps({}, upper, self._limits, lambda v: is_finite(v) and v >= least)
                return {"point": point, "level": written(upper), **steps}
            except BelowError as below:
                target, has_moved = below.point, False
            if _is_on_the_edge(best, target, self._limits):
                raise StuckError("the optimum is beyond the edge of the tolerance, or too near it")
            for _ in range(_DESCENTS):
                tried = self._towards(best, target, self._limits)
                if (found := self._cut(tried))[1] < upper and is_inside(tried, self._limits):
                    best, (point, upper), has_moved = tried, found, True
                if not has_moved:
                    break
                # The solver's point was off, so seek the best one within the tolerance.
                target = self._lowest(best)
        raise StuckError("the optimum is better than the claimed objective")

    def wrong(self) -> Proof:
        """Return the proof of `disagree`."""
        best = self._feasible({}, self._starts[0][0])
        point, upper = self._cut(best)
        least, limits = self._claim.least, self._limits
        if upper < least.low:
            return {"point": point, "cuts": [], "steps": [["leaf"]]}
        if is_inside(best, limits) and upper <= least.high:
            raise StuckError("the solver's own point is within tolerance of the claim")
        level = just_above(min(least.high, upper))
        near, value = best, upper
        while True:
            try:
                steps = self._steps(limits, level, {}, lambda _: False)
            except BelowError as below:
                is_first = not is_inside(near, limits)
                tried = (
                    self._feasible(limits, near)
                    if is_first
                    else self._towards(near, below.point, limits)
                )
                if (found := self._cut(tried)[1]) < level:
                    raise StuckError(
                        "a point within tolerance is as good as the solver's"
                    ) from None
                near, value = (tried, found) if is_first or found < value else (near, value)
            else:
                return {"point": point, "level": written(level), **steps}

    def _feasible(self, limits: Box, start: Vector) -> Vector:
        """Return a first stage near the start that satisfies its own rows."""
        master = self._master
        box = within(master.lifted, Region(master.lifted.box), limits).box
        if box is None:
            raise StuckError("no point within tolerance of the claim is within the bounds")
        last = len(self._columns)
        near = {j: clipped(short(start[j], 44), box[j]) for j in self._columns} | {last: ZERO}
        box[last] = Interval(ZERO, ZERO)
        found = best_near(Local(master.lifted), box, lifted_point(master, near)).point
        return {j: found[j] for j in self._columns}

    def _lowest(self, best: Vector) -> Vector:
        """Return where the cuts are lowest within the tolerance."""
        master = self._expectation.master(self._cuts)
        radii = {j: 4 * self._rtol * (abs(x) or ONE) for j, x in best.items()}
        near = {j: Interval(x - radii[j], x + radii[j]) for j, x in best.items()} | self._limits
        box = within(master.lifted, Region(master.lifted.box), near).box
        assert box is not None
        return best_near(
            Local(master.lifted), box, lifted_point(master, best | {len(best): ZERO})
        ).point

    def _towards(self, best: Vector, other: Vector, limits: Box) -> Vector:
        """Return the point on the way at which it leaves the tolerance, or a few times that."""
        share = ONE
        for j in self._columns:
            if step := other[j] - best[j]:
                room = 4 * self._rtol * (abs(best[j]) or ONE)
                room = abs(limits[j][step > ZERO] - best[j]) if j in limits else room
                discrete = self._master.discrete.get(j)
                share = min(share, (discrete.step if discrete else room) / abs(step))
        if not share:
            raise StuckError("the optimum is too near the edge of the tolerance")
        share = share if share == ONE else short(share * fmpq(1023, 1024), 14)
        return self._feasible(
            {}, {j: best[j] + share * (other[j] - best[j]) for j in self._columns}
        )

    def _cut(self, first: Vector) -> tuple[Any, End]:
        """Add the cut at a first stage, and return the evidence for its cost, and that."""
        if len(self._cuts) >= _MOST_CUTS:
            raise StuckError("no cuts separate the other points from the best one, as in a tie")
        self._report(f"cut {len(self._cuts) + 1} of the proof")
        expectation, values = self._expectation, list(first.values())
        fitted = [
            Policies(problem, expectation.law, values, starts, self._rtol).pieces()
            for problem, starts in zip(expectation.problems, self._starts, strict=True)
        ]
        point, cut = (_evidence(values, fitted, part) for part in ("point", "tangent"))
        self._evidence.append(cut)
        self._cuts.append(expectation.cut(cut))
        return point, just_above(expectation.attained(point)[0])

    def _steps(self, near: Box, level: End, limits: Box, suffices: Callable[[End], bool]) -> Proof:
        master = self._expectation.master(self._cuts)
        box = within(master.lifted, Region(master.lifted.box), near).box
        start = lifted_point(master, {j: self._starts[0][0].get(j, ZERO) for j in master.box})
        tree = Tree(Local(master.lifted), level, limits, suffices)
        return {"cuts": self._evidence, "steps": [] if box is None else tree.steps(box, start)}


def _is_on_the_edge(best: Vector, target: Vector, limits: Box) -> bool:
    """Whether the way to the target leaves the limits at once."""
    return any(
        abs(values[target[j] > best[j]] - best[j]) < min(abs(target[j] - best[j]), width / 100_000)
        for j, values in limits.items()
        if (width := values.high - values.low)
    )


def _evidence(first: list[fmpq], fitted: list[list[Fitted]], part: str) -> Any:
    return {
        "first_stage": [*map(written, first)],
        "scenarios": [
            {
                "breaks": [written(piece.values.low) for piece in pieces[1:]],
                "pieces": [getattr(piece, part) for piece in pieces],
            }
            for pieces in fitted
        ],
    }
