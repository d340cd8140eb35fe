"""Bounds on an expectation over one continuous random value θ, piece by piece.

From above: a first stage, and on each piece a feasible second stage as polynomials in θ.

From below: cuts. On each piece take multipliers y(θ) and any point z(θ) with the first stage x̂.
Every feasible point has f ≥ f + y·g = L, and block by block

    L ≥ L(z) + ∂L/∂x(z)·(x − x̂) + deficit,

where the deficit bounds what the second stage can gain by leaving z. The expectation of this is
an affine function of x that lies below the expected cost of x.
"""

from collections.abc import Iterator
from typing import Any

from flint import fmpq

from . import reading
from .algebra import (
    RANDOM,
    Formula,
    atom,
    columns,
    combine,
    constant,
    product,
    single,
    substitute,
)
from .blocks import Block, least_rise, separate
from .convexity import dominates, is_convex
from .intervals import (
    EVERYTHING,
    INFINITY,
    MINUS_INFINITY,
    NONNEGATIVE,
    NOUGHT,
    ONE,
    ZERO,
    Box,
    End,
    Interval,
    exactly,
    is_finite,
)
from .laws import Law
from .limits import require
from .model import Model
from .pieces import Piece, polynomial_in, read_pieces, read_polynomial
from .points import FeasiblePoint
from .problem import Problem, Row
from .ranges import Ranges, is_affine, is_smooth, is_smooth_inside


class Expectation:
    """A model with a law: its scenarios, each of which holds the same continuous random value."""

    def __init__(self, model: Model, law: Law) -> None:
        every = range(len(model.scenarios))
        self.law, self.first_stage = law, model.first_stage
        self.shares, self.problems = model.shares(every), [model.problem([s]) for s in every]

    def attained(self, given: Any) -> tuple[End, Box]:
        """Return an upper bound on the expected cost of a feasible first stage, and that stage."""
        first, scenarios = self._read(given)
        total, box = ZERO, {j: exactly(x) for j, x in enumerate(first)}
        for share, problem, piece, evidence in scenarios:
            point = FeasiblePoint(problem, evidence, piece)
            require(all(point.box[j] == box[j] for j in box), "the first stage is not the same")
            total += share * point.objective(self.law).high
        return total, box

    def cut(self, given: Any) -> tuple[fmpq, list[Interval]]:
        """Return c and enclosures of g, where the expected cost of any x is at least c + g·x."""
        first, scenarios = self._read(given)
        total, slopes = NOUGHT, [NOUGHT] * len(first)
        for share, problem, piece, evidence in scenarios:
            value, own = tangent(problem.lifted, first, piece, self.law, evidence)
            total = total.plus(exactly(share * value)).rounded()
            slopes = [g.plus(h.scaled(share)).rounded() for g, h in zip(slopes, own, strict=True)]
        for x, slope in zip(first, slopes, strict=True):
            total = total.minus(slope.scaled(x))
        require(all(each.is_bounded for each in (total, *slopes)), "a cut is too large")
        return total.low, slopes

    def master(self, cuts: list[tuple[fmpq, list[Interval]]]) -> Problem:
        """Return a problem in the first stage and a last column, which is at least every cut.

        A slope in [a, b] gives at least a·x where x ≥ 0, and b·x where x ≤ 0.
        """
        count, first = self.first_stage, self.problems[0]
        box = dict.fromkeys(range(count + 1), EVERYTHING)
        rows, kinks = [], [atom("positive", single(j)) for j in range(count)]
        for problem in self.problems:
            box |= {j: box[j].meet(problem.box[j]) for j in range(count)}
            rows += [
                row
                for row in problem.lifted.rows
                if all(0 <= j < count for j in columns(row.formula))
            ]
        require(not any(values.is_empty for values in box.values()), "a variable's bounds cross")
        for value, slopes in cuts:
            terms = [(value, constant(1)), (-ONE, single(count))]
            for j, (low, high) in enumerate(slopes):
                terms += [(high, single(j)), (low - high, single(kinks[j]))]
            rows.append(Row(combine(terms)))
        discrete = {j: values for j, values in first.discrete.items() if j < count}
        return Problem(single(count), rows, box, discrete, [], kinks, first.names)

    def _read(self, given: Any) -> tuple[list[fmpq], Iterator[tuple[fmpq, Problem, Piece, Any]]]:
        own = reading.fields(given, ("first_stage", "scenarios"))
        scenarios = reading.items(own["scenarios"], len(self.problems))
        return reading.numbers(own["first_stage"], self.first_stage), (
            (share, problem, piece, evidence)
            for share, problem, pieces in zip(self.shares, self.problems, scenarios, strict=True)
            for piece, evidence in read_pieces(pieces, self.law)
        )


def piece_lagrangian(problem: Problem, piece: Piece, multipliers: Any) -> Formula:
    """Return f + y·g as a formula in the decisions and t."""
    centred: dict[Any, Formula] = {RANDOM: polynomial_in([piece.centre, ONE])}
    terms = [substitute(problem.objective, centred)]
    for place, given in reading.indexed(multipliers, len(problem.rows)):
        row, y = problem.rows[place], read_polynomial(given)
        is_signed = row.is_equation or NONNEGATIVE.holds(piece(y))
        require(is_signed, "the multiplier of an inequality is negative on a piece")
        formula = substitute(row.formula, centred)
        terms += [product({monomial: c}, formula) for monomial, c in y.items()]
    return combine((ONE, term) for term in terms)


def tangent(
    problem: Problem, first: list[fmpq], piece: Piece, law: Law, given: Any
) -> tuple[fmpq, list[Interval]]:
    """Return one piece's part in a cut: in its value at x̂, and in its slopes."""
    own = reading.fields(given, ("values", "multipliers", "blocks"))
    later = reading.items(own["values"], problem.width - len(first))
    at: dict[Any, Formula] = dict(enumerate([*map(constant, first), *map(read_polynomial, later)]))

    def along(formula: Formula) -> Interval:
        return piece(substitute(formula, at))

    formula = piece_lagrangian(problem, piece, own["multipliers"])
    evidence = dict(reading.indexed(own["blocks"], problem.width))
    slopes, deficit = [NOUGHT] * len(first), ZERO
    for leader, terms in separate(formula)[1].items():
        block = Block(terms)
        box = {j: problem.box[j] for j in block.columns} | {RANDOM: piece.offsets}
        curvatures = dict.fromkeys(block.columns, ZERO)
        if not is_affine(terms):
            require(is_smooth(terms, along), "a function is singular along a piece")
            box, curvatures = _curved(block, box, len(first), evidence.get(leader))
            is_inside = all(box[j].holds(along(single(j))) for j in block.columns)
            require(is_inside, "a point leaves its box along a piece")
        for j in block.columns:
            slope = NOUGHT if j < len(first) else along(block.slopes[j])
            deficit += least_rise(slope, box[j].minus(along(single(j))), curvatures[j])
            if j < len(first):
                slopes[j] = piece.mean(substitute(block.slopes[j], at), law)
    require(is_finite(deficit), "a Lagrangian has no lower bound on a piece")
    there = combine([(ONE, substitute(formula, at)), (deficit, constant(1))])
    return piece.mean(there, law).low, slopes


def _curved(block: Block, box: Box, first_stage: int, given: Any) -> tuple[Box, dict[int, fmpq]]:
    """Return a box that holds a block's least value for every θ, and curvatures that hold on it."""
    if given is None:
        require(is_convex(block.formula, Ranges(box)), "a function is not shown to be convex")
        return box, dict.fromkeys(block.columns, ZERO)
    bends, low, high = reading.items(given, 3)
    curvatures = dict(zip(block.columns, reading.numbers(bends, len(block.columns)), strict=True))
    require(is_smooth_inside(block.formula, Ranges(box)), "a function is singular inside a box")
    j, near = block.columns[0], dict(box)
    # A function of one second-stage variable that rises away from an interval is least inside it.
    for end, outward in ((low, -ONE), (high, ONE)):
        if end is not None:
            at = reading.number(end)
            below, above = Interval(MINUS_INFINITY, at), Interval(at, INFINITY)
            inner, outer = (below, above) if outward > 0 else (above, below)
            is_own = block.columns == [j] and j >= first_stage and near[j].holds(exactly(at))
            require(is_own, "only a block of one second-stage variable has limits, in its bounds")
            slope = Ranges(box | {j: box[j].meet(outer)})(block.slopes[j])
            require(NONNEGATIVE.holds(slope.scaled(outward)), "a function falls beyond a limit")
            near[j] = near[j].meet(inner)
    require(dominates(block.hessian, Ranges(near), curvatures), "a curvature is not a lower bound")
    return near, curvatures
