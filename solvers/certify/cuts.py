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

_MOST_CUTS = 60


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
        while True:
            try:
                steps = self._steps({}, upper, self._limits, lambda v: is_finite(v) and v >= least)
            except BelowError as below:
                tried = self._towards(best, below.point, self._limits)
                if (found := self._cut(tried))[1] < upper and is_inside(tried, self._limits):
                    best, (point, upper) = tried, found
            else:
                return {"point": point, "level": written(upper), **steps}

    def wrong(self) -> Proof:
        """Return the proof of `disagree`."""
        best = self._feasible({}, self._starts[0][0])
        point, upper = self._cut(best)
        least, limits = self._claim.least, self._limits
        if upper < least.low:
            return {"point": point, "cuts": [], "steps": [["leaf"]]}
        is_near = is_inside(best, limits)
        level = just_above(least.high if is_near and least.high < upper else upper)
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
