"""Lower bounds on a problem: a tree of splits, and Lagrangians that narrow its boxes.

A proof is about the feasible points whose objective is below a `level`. With multipliers y that
are not negative on inequalities, such a point has f + y·g < level, and y·g ≤ 0. Where that function
falls apart into blocks, no block can exceed what the least values of the others leave for it. So
one Lagrangian bounds the objective, and confines every variable at once.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from flint import fmpq

from . import reading
from .algebra import Formula, combine, constant, substitute
from .blocks import Block, Bounded, linear_slope, separate
from .intervals import (
    INFINITY,
    MINUS_INFINITY,
    NONPOSITIVE,
    NOUGHT,
    ONE,
    ZERO,
    Box,
    End,
    Interval,
    is_finite,
)
from .limits import require, spend
from .problem import Problem
from .ranges import Ranges, is_affine

_STEPS = {"split": 2, "kink": 1, "objective": 2, "rows": 2, "leaf": 0}


class Region(NamedTuple):
    """A box, or None if no point is left; and a lower bound on the objective of those in it."""

    box: Box | None
    lower: End = MINUS_INFINITY


def replay(problem: Problem, box: Box, level: End, steps: Any) -> Iterator[Region]:
    """Yield regions that hold every feasible point of the box whose objective is below the level.

    The problem has no kinks. The tree is written from the top down, and the first side first.
    """
    waiting = [within(problem, Region(box), box)]
    for step in reading.items(steps):
        kind, operands = reading.tagged(step, _STEPS)
        require(waiting, "the proof has more steps than boxes")
        region = waiting.pop()
        if kind == "leaf":
            yield region
        elif kind == "split":
            column = reading.index(operands[0], problem.width)
            waiting += reversed(split(problem, region, column, reading.number(operands[1])))
        elif kind == "kink":
            pair = problem.pairs[reading.index(operands[0], len(problem.pairs))]
            waiting += [within(problem, region, {j: NOUGHT}) for j in reversed(pair)]
        else:
            multipliers = read_multipliers(problem, operands[0])
            waiting.append(narrow(problem, region, level, kind, multipliers, operands[1]))
    require(not waiting, "the proof leaves a box without a leaf")


def within(problem: Problem, region: Region, limits: Box) -> Region:
    """Return the part of a region that is within more limits."""
    if region.box is None:
        return region
    spend(len(region.box) // 16 + len(limits))
    box = dict(region.box)
    for j, values in limits.items():
        box[j] = box[j].meet(values.rounded())
        if j in problem.discrete:
            box[j] = problem.discrete[j].inside(box[j])
        if box[j].is_empty:
            return Region(None)
    return Region(box, region.lower)


def split(problem: Problem, region: Region, column: int, at: fmpq) -> list[Region]:
    """Return the parts with a column up to a value, and beyond it."""
    discrete = problem.discrete.get(column)
    sides = Interval(MINUS_INFINITY, at), discrete.above(at) if discrete else Interval(at, INFINITY)
    return [within(problem, region, {column: side}) for side in sides]


def read_multipliers(problem: Problem, given: Any) -> list[tuple[int, fmpq]]:
    """Read pairs of a row and its multiplier."""
    found = [(row, reading.number(y)) for row, y in reading.indexed(given, len(problem.rows))]
    is_signed = all(problem.rows[row].is_equation or y >= ZERO for row, y in found)
    require(is_signed, "the multiplier of an inequality is negative")
    return found


def lagrangian(
    problem: Problem, box: Box, kind: str, multipliers: list[tuple[int, fmpq]]
) -> tuple[Formula, dict[int, Formula]]:
    """Return the constant and the blocks of y·g, or of f + y·g. Fixed columns join no blocks."""
    terms = [(y, problem.rows[row].formula) for row, y in multipliers]
    formula = combine([*terms, (ONE, problem.objective if kind == "objective" else {})])
    if not is_affine(formula):
        spend(len(box))
        fixed: dict[Any, Formula] = {j: constant(a) for j, (a, b) in box.items() if a == b}
        formula = substitute(formula, fixed) if fixed else formula
    return separate(formula)


def narrow(
    problem: Problem,
    region: Region,
    level: End,
    kind: str,
    multipliers: list[tuple[int, fmpq]],
    trees: Any,
) -> Region:
    """Bound a Lagrangian on a region, and return what is left of the region."""
    if (box := region.box) is None:
        return region
    rest, blocks = lagrangian(problem, box, kind, multipliers)
    given = dict(reading.indexed(trees, problem.width))
    parts: dict[int, list[Bounded]] = {}
    lows: dict[int, End] = {-1: Ranges({})(rest).low}
    for j, formula in blocks.items():
        if (slope := linear_slope(formula, j)) is not None:
            lows[j] = box[j].scaled(slope).low
            continue
        parts[j] = list(Block(formula).replay(box, given.get(j, [["range"]])))
        if not parts[j]:
            return Region(None)
        lows[j] = min(low for low, _ in parts[j])
    unbounded = [j for j, low in lows.items() if not is_finite(low)]
    total = combine((low, constant(1)) for low in lows.values() if is_finite(low)).get((), ZERO)
    limit, lower = (level if kind == "objective" else ZERO), region.lower
    if not unbounded:
        if total > limit or (kind == "objective" and total == limit):
            return Region(None)
        lower = max(lower, total) if kind == "objective" else lower
    limits: Box = {}
    for j, formula in blocks.items():
        if unbounded not in ([], [j]):
            continue
        most = limit + -total + (ZERO if unbounded else lows[j])
        if (slope := linear_slope(formula, j)) is not None:
            if is_finite(most):
                limits[j] = NONPOSITIVE.plus(Interval(most, most)).scaled(1 / slope)
            continue
        for own in (own for low, own in parts[j] if low <= most):
            spend(len(own))
            limits |= {k: values.hull(limits.get(k, values)) for k, values in own.items()}
    return within(problem, Region(box, lower), limits)
