"""Lower bounds on a function that falls apart into blocks, which share no variable."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

from flint import fmpq

from . import reading
from .algebra import Formula, columns, gradient
from .convexity import Hessian, dominates, hessian, is_convex
from .intervals import (
    INFINITY,
    MINUS_INFINITY,
    ZERO,
    Box,
    End,
    Interval,
    UndefinedError,
    exactly,
)
from .limits import require, spend
from .ranges import Ranges, is_smooth, is_smooth_inside

#: A lower bound, and a box. Each point of a block is in the box of some such pair that bounds it.
Bounded = tuple[End, Box]

_STEPS = {"split": 2, "range": 0, "slopes": 1, "tangent": 1, "curvature": 2, "bowl": 3}


def separate(formula: Formula) -> tuple[Formula, dict[int, Formula]]:
    """Return the terms without a decision, and the others by the first column of their block."""
    leaders: dict[int, int] = {}

    def leader(column: int) -> int:
        while (above := leaders.setdefault(column, column)) != column:
            leaders[column] = leaders[above]
            column = above
        return column

    used = {monomial: [j for j in columns([monomial]) if j >= 0] for monomial in formula}
    for own in used.values():
        if len(own) > 1:
            joined = {leader(j) for j in own}
            leaders.update(dict.fromkeys(joined, min(joined)))
    blocks: dict[int, Formula] = {}
    for monomial, own in used.items():
        blocks.setdefault(leader(own[0]) if own else -1, {})[monomial] = formula[monomial]
    return blocks.pop(-1, {}), blocks


def least_rise(slope: Interval, steps: Interval, curvature: fmpq) -> End:
    """Return the least g·d + curvature·d²/2, for g among the slopes and d among the steps."""
    if not curvature:
        return slope.times(steps).low
    if not slope.is_bounded or (curvature < ZERO and not steps.is_bounded):
        return MINUS_INFINITY
    if curvature > ZERO:
        pairs = [(g, min(max(-g / curvature, steps.low), steps.high)) for g in slope]
    else:
        pairs = [(g, d) for g in slope for d in steps]
    return min(g * d + curvature * d * d / 2 for g, d in pairs)


class Block:
    """A function of a few columns, without kinks."""

    def __init__(self, formula: Formula) -> None:
        self.formula = formula
        self.columns = sorted(j for j in columns(formula) if j >= 0)

    @cached_property
    def slopes(self) -> Mapping[int, Formula]:
        """The first derivatives."""
        return {j: {} for j in self.columns} | dict(gradient(self.formula))

    @cached_property
    def hessian(self) -> Hessian:
        """The second derivatives."""
        return hessian(self.slopes)

    def replay(self, box: Box, steps: Any) -> Iterator[Bounded]:
        """Follow a tree of splits, which is written from the top down and the lower side first."""
        waiting = [{j: box[j] for j in self.columns}]
        for step in reading.items(steps):
            kind, operands = reading.tagged(step, _STEPS)
            require(waiting, "a block has more steps than boxes")
            own = waiting.pop()
            spend(len(own))
            if kind != "split":
                vectors = [reading.numbers(each, len(self.columns)) for each in operands]
                yield from self.bound(own, kind, *vectors)
                continue
            j = self.columns[reading.index(operands[0], len(self.columns))]
            at, (low, high) = reading.number(operands[1]), own[j]
            require(low <= at <= high, "a block is split outside its box")
            waiting += [own | {j: Interval(at, high)}, own | {j: Interval(low, at)}]
        require(not waiting, "a part of a block has no bound")

    def bound(self, box: Box, kind: str, *vectors: Sequence[fmpq]) -> list[Bounded]:
        """Bound the function on a box, by one of five rules. The last four expand about a point z.

        range      its interval value
        slopes     f(z) + f′(box)·d, by the mean value theorem; d is x − z
        tangent    f(z) + f′(z)·d, if f is convex
        curvature  f(z) + f′(z)·d + Σ μⱼ dⱼ²/2, if f″(box) − diag μ is semidefinite (Taylor)
        bowl       the same within given radii of z, and convexity beyond them
        """
        span = Ranges(box)
        if kind == "range":
            try:
                return [(span(self.formula).low, box)]
            except UndefinedError:
                return []
        centre, *rest = (dict(zip(self.columns, each, strict=True)) for each in vectors)
        point = {j: exactly(z) for j, z in centre.items()}
        at = Ranges(point)
        require(all(box[j].holds(point[j]) for j in box), "a point is outside its block's box")
        require(is_smooth(self.formula, at), "a function is singular at the point of its bound")
        if kind in ("tangent", "bowl"):
            require(is_convex(self.formula, span), "a function is not shown to be convex")
        near, curvatures = box, rest[0] if rest else dict.fromkeys(box, ZERO)
        if kind == "bowl":
            require(min(rest[1].values()) > ZERO, "a radius is not positive")
            near = {
                j: box[j].meet(Interval(z - rest[1][j], z + rest[1][j])) for j, z in centre.items()
            }
            span = Ranges(near)
        if kind != "tangent":
            require(is_smooth_inside(self.formula, span), "a function is singular inside a box")
        if rest:
            require(dominates(self.hessian, span, curvatures), "a curvature is not a lower bound")
        slopes = {j: (span if kind == "slopes" else at)(self.slopes[j]) for j in box}
        steps = {j: near[j].minus(point[j]) for j in box}
        rises = {j: least_rise(slopes[j], steps[j], curvatures[j]) for j in box}
        value, rise = at(self.formula).low, sum(rises.values(), ZERO)
        if near == box:
            return [(value + rise, box)]
        # A segment from z to a point beyond the radii crosses a face. If the function is no lower
        # there than at z, then being convex, it is no lower at the point than there.
        on_faces = INFINITY
        for j in box:
            for side in (0, 1):
                if near[j][side] != box[j][side]:
                    own = least_rise(slopes[j], exactly(steps[j][side]), curvatures[j])
                    on_faces = min(on_faces, rise + -rises[j] + own)
        require(on_faces >= ZERO, "a function is not shown to rise around its point")
        return [(value + rise, near), (value + on_faces, box)]


def linear_slope(formula: Formula, column: int) -> fmpq | None:
    """Return c if the formula is c times this column, or else None."""
    return formula.get(((column, 1),)) if len(formula) == 1 else None
