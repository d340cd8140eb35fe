"""Finds the steps that bound each block of a Lagrangian."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from flint import fmpq

from ...kernel.algebra import Formula
from ...kernel.blocks import Block, linear_slope
from ...kernel.bounds import lagrangian
from ...kernel.convexity import is_convex
from ...kernel.intervals import (
    INFINITY,
    MINUS_INFINITY,
    ONE,
    ZERO,
    Box,
    End,
    Interval,
    exactly,
    is_finite,
)
from ...kernel.limits import UnprovedError
from ...kernel.problem import Problem
from ...kernel.ranges import Ranges
from .local import Local, Solved, Vector
from .numbers import Values, clipped, rational, real, short, two_to, written

#: A rule of `Block.bound`, with its vectors.
Leaf = tuple[Any, ...]

#: A bound within this share of the terms of the level is tight enough to confine the variables.
_TIGHT = two_to(-80)
#: The least values of the blocks may be this share of their terms below those at the points.
_UNSETTLED = two_to(-134)
_TINY = two_to(-190)
_MOST_DEPTH = 80


def block_steps(problem: Problem, box: Box, level: End, solved: Solved) -> list[Any]:
    """Return the trees of the blocks of a solution's Lagrangian."""
    kind, limit = ("objective", level) if solved.is_feasible else ("rows", ZERO)
    rest, formulas = lagrangian(problem, box, kind, solved.multipliers)
    total, searches = Ranges({})(rest).low, {}
    for j, formula in formulas.items():
        if (slope := linear_slope(formula, j)) is not None:
            total += box[j].scaled(slope).low
        else:
            searches[j] = _Search(formula, box, solved)
            total += searches[j].value
    room = limit + -total
    sizes = sum((search.size for search in searches.values()), ZERO)
    margin = None
    if room < -_UNSETTLED * sizes:
        margin = room / (2 * len(formulas) + 1)
    elif is_finite(room) and room <= _TIGHT * sizes:
        margin = 2 * max(room, ZERO) + _UNSETTLED * sizes
    return [[j, search.steps(margin)] for j, search in sorted(searches.items())]


def middle(values: Interval, hint: fmpq) -> fmpq:
    """Return where to split an interval: by its decades where it spans many, and outward."""
    low, high = values
    if not values.is_bounded:
        if not (is_finite(low) or is_finite(high)):
            return short(hint, 8)
        end, side = (low, 1) if is_finite(low) else (high, -1)
        return end + side * short(2 * max(abs(end), abs(hint)) or ONE, 4)  # type: ignore[no-any-return]
    near, far = sorted(map(abs, values))
    if (low > ZERO or high < ZERO) and far > 64 * near:
        return short(math.copysign(math.sqrt(real(near)) * math.sqrt(real(far)), real(high)), 4)
    return low + short((high - low) / 2, 8)  # type: ignore[no-any-return]


class _Search:
    """One block, and the least point that is known of it."""

    def __init__(self, formula: Formula, box: Box, solved: Solved) -> None:
        self._block = block = Block(formula)
        self._box = {j: box[j] for j in block.columns}
        self._best = {j: clipped(solved.point[j], box[j]) for j in block.columns}
        self.value: End = MINUS_INFINITY
        self.size = ZERO
        with suppress(UnprovedError):
            if not (solved.is_feasible and solved.is_settled):
                alone = Local(Problem(formula, [], self._box, {}, [], [], {}))
                self._best = alone.solve(self._box, self._best, rounds=8).point
            at = Values(self._best)
            slopes = sum(abs(at(block.slopes[j]) * x) for j, x in self._best.items())
            self.value = Ranges({j: exactly(x) for j, x in self._best.items()})(formula).low
            self.size = rational(at.size(formula) + slopes, 8) + _TINY

    def steps(self, margin: fmpq | None) -> list[Any]:
        """Return steps that put all but the least point above its value plus a margin.

        Without a margin, or if that fails, return the best single step.
        """
        steps = None if margin is None else self._tree(margin)
        if steps is None:
            leaves = [*self._around(self._box, ZERO), *self._elsewhere(self._box)]
            steps = [max(leaves, key=lambda leaf: self._low(self._box, leaf))]
        return [
            [word, *(rest if word == "split" else ([*map(written, each)] for each in rest))]
            for word, *rest in steps
        ]

    def _tree(self, margin: fmpq) -> list[Leaf] | None:
        steps: list[Leaf] = []
        waiting, slack = [(self._box, 0)], abs(margin) + _TINY * 2**40 * self.size
        while waiting:
            box, depth = waiting.pop()
            is_here = all(box[j].holds(exactly(x)) for j, x in self._best.items())
            leaves = self._around(box, margin) if is_here else self._elsewhere(box)
            needed = self.value + (-slack if is_here else margin)
            if leaf := next((each for each in leaves if self._low(box, each) >= needed), None):
                steps.append(leaf)
                continue
            centre = {j: middle(values, self._best[j]) for j, values in box.items()}
            if depth > _MOST_DEPTH or Values(centre)(self._block.formula) < self.value + -slack:
                return None
            j = self._widest(box)
            steps.append(("split", self._block.columns.index(j), written(centre[j])))
            sides = Interval(centre[j], box[j].high), Interval(box[j].low, centre[j])
            waiting += [(box | {j: side}, depth + 1) for side in sides]
        return steps

    def _low(self, box: Box, leaf: Leaf) -> End:
        try:
            return min((low for low, _ in self._block.bound(box, *leaf)), default=INFINITY)
        except UnprovedError:
            return MINUS_INFINITY

    def _widest(self, box: Box) -> int:
        """Return the column along which the function may change most."""
        if len(box) == 1:
            return self._block.columns[0]
        widths, span = {j: real(high + -low) for j, (low, high) in box.items()}, Ranges(box)
        with suppress(UnprovedError):
            changes = {j: w * real(span(self._block.slopes[j]).size) for j, w in widths.items()}
            if all(map(math.isfinite, changes.values())):
                return max(changes, key=changes.__getitem__)

        def share(j: int) -> float:
            """Of an endless interval, the part near the least point counts most."""
            unit = abs(real(self._best[j])) or 1.0
            return math.atan(real(box[j].high) / unit) - math.atan(real(box[j].low) / unit)

        return max(box, key=share)

    def _around(self, box: Box, margin: fmpq) -> Iterator[Leaf]:
        """Yield leaves for a box that holds the least point, the tightest first."""
        point = list(self._best.values())
        with suppress(UnprovedError):
            if is_convex(self._block.formula, Ranges(box)):
                with suppress(UnprovedError):
                    yield from self._bowl(box, margin)
                yield "tangent", point
        yield ("range",)
        yield "slopes", point
        with suppress(UnprovedError):
            yield "curvature", point, self._curvatures(box)

    def _bowl(self, box: Box, margin: fmpq) -> Iterator[Leaf]:
        block, at = self._block, Values(self._best)
        places = {j: place for place, j in enumerate(block.columns)}
        matrix = np.zeros((len(places),) * 2)
        for (i, j), entry in block.hessian.items():
            matrix[places[i], places[j]] = matrix[places[j], places[i]] = float(at(entry))
        diagonal = np.diag(matrix)
        if not (np.isfinite(matrix).all() and (diagonal > 0).all()):
            return
        share = 1.0
        if len(places) > 1:
            share = np.linalg.eigvalsh(matrix / np.outer(*[np.sqrt(diagonal)] * 2))[0]
        if share < 1e-13:
            return
        bends, slopes = share / 2 * diagonal, np.array([float(at(block.slopes[j])) for j in box])
        sides = zip(self._best.items(), slopes.tolist(), strict=True)
        is_free = np.array([x != box[j][slope < 0] for (j, x), slope in sides])
        loss = float((slopes**2 / bends)[is_free].sum())
        rise = 8 * (max(real(margin), 0.0) + loss + real(_TINY * self.size))
        radii = np.sqrt(2 * rise / bends)
        vectors = ([short(each, 8) for each in vector.tolist()] for vector in (bends, radii))
        yield "bowl", list(self._best.values()), *vectors

    def _elsewhere(self, box: Box) -> Iterator[Leaf]:
        """Yield leaves for any box, the cheapest first."""
        yield ("range",)
        with suppress(UnprovedError):
            span, centre = Ranges(box), {j: middle(box[j], self._best[j]) for j in box}
            lowest: Vector = {}
            for j in box:
                slope = span(self._block.slopes[j])
                end = (
                    box[j].low if slope.low >= ZERO else box[j].high if slope.high <= ZERO else None
                )
                lowest[j] = end if end is not None and is_finite(end) else centre[j]
            yield "slopes", list(lowest.values())
            bends = self._curvatures(box)
            if min(bends) > ZERO:
                yield "curvature", [clipped(self._best[j], box[j]) for j in box], bends
            yield "curvature", list(centre.values()), bends

    def _curvatures(self, box: Box) -> list[fmpq]:
        """Gershgorin's bounds, with each column measured by its width."""
        span = Ranges(box)
        widths = {j: real(v.high - v.low) if v.is_bounded else 1.0 for j, v in box.items()}
        bends, others = dict.fromkeys(box, 0.0), dict.fromkeys(box, 0.0)
        for (i, j), entry in self._block.hessian.items():
            values = span(entry)
            if i == j:
                bends[j] = real(values.low)
            elif widths[i] and widths[j]:
                others[i] += real(values.size) * widths[j] / widths[i]
                others[j] += real(values.size) * widths[i] / widths[j]
        return [short(b - abs(b) / 64 - 1.02 * others[j], 12) for j, b in bends.items()]
