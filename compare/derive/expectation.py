"""The expectation over one continuous value, piece by piece.

On each piece of its support the same rows bind in the second stage. A piece ends where one of its
conditions does, and that condition, solved for the random value, is a limit of the integral. Where
the recourse has no closed form, the random value is written as a function of the last unknown, and
the integral is taken over that. By the envelope theorem, the expectation's slope in a first-stage
variable is the expected slope of the Lagrangian, so no limit is ever differentiated.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy as sp
from scipy.optimize import brentq

from .algebra import Algebra, Choice, Row, Scenario
from .laws import Segment, Z, integral
from .numeric import ROUNDING, Values, margin, number
from .optimality import Kinks, stationary
from .roots import roots
from .symbols import Expr, NotDerivedError, put

#: From the point, with its random value, to the numbers of the second stage there.
Recourse = Callable[[Values], Values]
_MOST_PIECES = 12
_STEPS = np.append(0, np.geomspace(1e-9, 1e9, 400))


@dataclass(frozen=True)
class Piece:
    """The second stage from one value of `variable` to another. Z rises along it."""

    variable: Expr
    start: Expr
    end: Expr
    #: Z, the random value and the second-stage unknowns, as functions of `variable`.
    values: Mapping[Expr, Expr]
    density: Expr
    #: The objective and the averaged rows without kinks, each with its slopes.
    parts: Sequence[tuple[Expr, Mapping[Expr, Expr]]]
    duals: Mapping[str, Expr]
    conditions: Sequence[Expr]
    #: An end that has no closed form, with its equation and its number.
    unknown_ends: Mapping[Expr, tuple[Expr, float]]
    #: The random value at the two ends.
    span: Sequence[Expr]
    #: A value of `variable` inside the piece.
    probe: Values

    @property
    def is_implicit(self) -> bool:
        """Whether the recourse has no closed form, so that `variable` is one of its unknowns."""
        return bool(self.variable != Z)

    def mean(self, formula: Expr) -> Expr:
        """Return this piece's share of a formula's expectation."""
        weighted = put(formula * self.density, self.values) * self.values[Z].diff(self.variable)
        if not self.is_implicit:
            return integral(weighted, Z, self.start, self.end)
        return -integral(weighted, self.variable, self.end, self.start)


def pieces(
    algebra: Algebra, scenario: Scenario, averaged: Sequence[Expr], at: Values, recourse: Recourse
) -> Iterator[Piece]:
    """Yield pieces that cover the support, in order, at the first stage and parameters of `at`."""
    assert algebra.law is not None
    found = 0

    def cover(segment: Segment, low: float, high: float) -> Iterator[Piece]:
        nonlocal found
        if np.isclose(low, high, rtol=1e-8, atol=1e-12) or low > high:
            return
        if (found := found + 1) > _MOST_PIECES:
            raise NotDerivedError(f"the second stage has more than {_MOST_PIECES} pieces")
        # An odd share, so that the probe misses the breaks of a model with round numbers.
        z = (
            low + 0.4817 * (high - low)
            if high - low < np.inf
            else min(max(0.0183, low + 1), high - 1)
        )
        piece, start, end = _piece(algebra, scenario, averaged, segment, {**at, Z: z}, recourse)
        yield from cover(segment, low, start)
        yield piece
        yield from cover(segment, end, high)

    for segment in algebra.law.segments:
        yield from cover(segment, number(segment[0], at), number(segment[1], at))


def _piece(
    algebra: Algebra,
    scenario: Scenario,
    averaged: Sequence[Expr],
    segment: Segment,
    at: Values,
    recourse: Recourse,
) -> tuple[Piece, float, float]:
    law, random = algebra.law, algebra.random
    assert law is not None
    at = {**at, random: number(law.value, at)}
    later = [y for y in scenario.later.values() if y.is_Symbol]
    if set(later) & algebra.integers or scenario.objective.has(Choice):
        raise NotDerivedError("the second stage jumps, and a random value is continuous")
    at |= recourse(at) if later else {}
    kinks = Kinks(at, later)
    objective, *others = map(kinks.smooth, (scenario.objective, *averaged))
    rows = [replace(row, slack=kinks.smooth(row.slack)) for row in scenario.rows]
    found = stationary({y: objective.diff(y) for y in later}, rows, kinks, at, later)
    lagrangian = objective - sp.Add(*(k * row.slack for row, k in found.binding))
    first = [x for x in algebra.first.values() if x.is_Symbol]
    parts = [(objective, {x: lagrangian.diff(x) for x in first})]
    parts += [(other, {x: other.diff(x) for x in first}) for other in others]
    variable, own, at = Z, {Z: Z, random: law.value}, found.at
    if found.left:
        variable, equation = found.left
        if len(inverse := roots(equation, random)) != 1:
            raise NotDerivedError("the second stage has no closed form")
        own = {Z: law.standard(inverse[0]), random: inverse[0]}
    low, high, density = segment
    limits = [Z - low, high - Z]
    conditions = [put(c, own) for c in (*limits, *found.conditions) if not c.has(sp.oo, -sp.oo)]
    rising = 1 if number(own[Z].diff(variable), at) > 0 else -1
    unknown_ends: dict[Expr, tuple[Expr, float]] = {}
    ends, places, kept, span = [], [], [], []
    for side, limit in ((-1, low), (1, high)):
        end, place, reason = _end(conditions, variable, side * rising, at)
        if end is None:
            end = sp.Dummy("x", real=True)
            unknown_ends[end] = reason.xreplace({variable: end}), place
        ends.append(end)
        is_last = end.is_infinite or reason == put(side * (limit - Z), own)
        span.append(put(law.value, {Z: limit}) if is_last else put(own[random], {variable: end}))
        places.append(number(own[Z], {**at, variable: place}))
        kept += [_at(c, variable, end) for c in conditions if c is not reason]
    # A condition is least at an end of the piece, or where it turns.
    for condition in conditions:
        for turn in roots(condition.diff(variable), variable):
            if np.isfinite(number(turn, at)):
                inside = sp.Min(sp.Max(turn, sp.Min(*ends)), sp.Max(*ends))
                kept.append(put(condition, {variable: inside}))
    values = {u: put(formula, own) for u, formula in found.values.items()} | own
    duals = {name: put(dual, own) for name, dual in found.duals.items()}
    probe = {variable: at[variable]}
    fields: Any = [variable, *ends, values, density, parts, duals, kept, unknown_ends, span, probe]
    return Piece(*fields), places[0], places[1]


def _end(
    conditions: list[Expr], variable: Expr, way: int, at: Values
) -> tuple[Expr | None, float, Expr]:
    """Return where the first condition ends, in symbols and in numbers, and that condition."""
    here = float(at[variable])
    grid = here + way * (abs(here) or 1) * _STEPS
    crossings = []
    for condition in conditions:
        margins = np.ravel(margin(condition, {**at, variable: grid[:, None]})) * np.ones(len(grid))
        if not margins[0] > -1e-6:
            raise NotDerivedError("the second stage is degenerate")
        if (fails := ~(margins[1:] >= -ROUNDING)).any() and condition.has(variable):

            def sign(t: float, condition: Expr = condition) -> float:
                return 1 if np.min(margin(condition, {**at, variable: t})) >= -ROUNDING else -1

            inside, outside = grid[fails.argmax() :][:2]
            place = (
                brentq(sign, inside, outside, xtol=1e-14, disp=False)
                if sign(inside) > 0
                else inside
            )
            crossings.append((place, np.isnan(margins[fails.argmax() + 1]), condition))
    if not crossings:
        return way * sp.oo, way * np.inf, None
    place = min((each[0] for each in crossings), key=lambda t: way * t)
    first = [each for each in crossings if np.isclose(each[0], place, rtol=1e-9, atol=1e-12)]
    reason = min(first, key=lambda each: (each[1], sp.count_ops(each[2])))[2]
    for root in roots(reason, variable):
        if np.isclose(number(root, at), place, rtol=1e-6, atol=1e-9):
            return root, number(root, at), reason
    return None, place, reason


def _at(condition: Expr, variable: Expr, end: Expr) -> Expr:
    """Return a condition at an end. At an infinite one, only a linear condition says anything."""
    if not end.is_infinite:
        return put(condition, {variable: end})
    slope = condition.diff(variable)
    return sp.S.Zero if slope.has(variable) else sp.sign(end) * slope


def worst(row: Row, algebra: Algebra, level: Expr | None, at: Values) -> Iterator[Row]:
    """Yield a first-stage row at the ends of the support, or at the quantile of its `level`."""
    law, random = algebra.law, algebra.random
    assert law is not None
    if level is not None:
        slope = row.slack.diff(random)
        if slope.has(random) or row.is_equation:
            raise NotDerivedError("a chance constraint is not linear in the random value")
        rises = number(slope, at) > 0
        yield Row(row.slack.xreplace({random: law.quantile(1 - level if rises else level)}))
        yield Row(slope if rises else -slope)
        return
    for end in (law.segments[0][0], law.segments[-1][1]):
        yield Row(_at(row.slack.xreplace({random: law.value}), Z, end), row.is_equation)
