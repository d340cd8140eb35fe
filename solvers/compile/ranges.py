"""The range of each node of a tape within the variables' bounds, and which way it moves a root.

These are the rules of interval arithmetic, applied to all scenarios of a part at once. A range may
be wider than the truth, and a direction may be left open, but neither is ever wrong.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from ...core.arrays import Floats, Indices, total
from ..tolerances import ROUNDING
from .program import Part
from .tape import COMPARISONS, CONSTANT, Tape, apply

#: A least and a greatest value, each one number or one for every scenario.
Range = tuple[Any, Any]
#: Whether something may rise, and whether it may fall, as a node grows.
Moves = tuple[Any, Any]

_ANY: Range = (-np.inf, np.inf)
_EITHER: Moves = (np.True_, np.True_)
_RISING = ("exp", "sinh", "asinh", "tanh", "atan", "floor", "ceil", "fmax", "fmin")
_RISING_FROM_ZERO = ("sqrt", "log", "log10")
_ALWAYS_DEFINED = {"+", "-", "*", "exp", "sin", "cos", "atan", "sinh", "cosh", "tanh", "asinh"}
_ALWAYS_DEFINED |= {"fabs", "fmin", "fmax", "if", "floor", "ceil", *COMPARISONS}


@np.errstate(all="ignore")
def ranges(
    part: Part, lower: Floats, upper: Floats, across: bool = False, tape: Tape | None = None
) -> list[Range]:
    """Return each node's range. `across` makes it one range that covers all scenarios."""
    tape, values = tape or part.kernel.tape, part.node_values(np.ones(lower.shape), tape)
    bounds = [part.pick(side, part.columns) for side in (lower, upper)]
    found: list[Range] = []
    for place, (operation, *arguments) in enumerate(tape.nodes):
        if tape.degrees[place] == CONSTANT:
            low = high = np.asarray(values[place], dtype=float)
        elif operation == "x":
            low, high = (side[:, arguments[0]] for side in bounds)
        else:
            low, high = span(operation, [found[argument] for argument in arguments])
        low, high = np.fmax(low, -np.inf), np.fmin(high, np.inf)
        found.append((low.min(), high.max()) if across else (low, high))
    return found


@np.errstate(all="ignore")
def directions(
    tape: Tape, found: Sequence[Range], roots: Iterable[tuple[int, Moves]]
) -> list[Moves]:
    """Return how each node moves some quantities, given how the `roots` move them."""
    moves: list[Moves] = [(np.False_, np.False_)] * len(tape.nodes)
    for root, (rises, falls) in roots:
        moves[root] = moves[root][0] | rises, moves[root][1] | falls
    for place, operation, arguments in tape.operations(backwards=True):
        rises, falls = moves[place]
        slopes = _slopes(operation, [found[argument] for argument in arguments])
        for argument, (up, down) in zip(arguments, slopes, strict=True):
            moves[argument] = (
                moves[argument][0] | (rises & up) | (falls & down),
                moves[argument][1] | (rises & down) | (falls & up),
            )
    return moves


@np.errstate(all="ignore")
def net_direction(
    tape: Tape, found: Sequence[Range], rates: Mapping[int, Any], roots: Iterable[tuple[int, Moves]]
) -> Moves:
    """Return how some quantities move as several nodes grow together, each at its own rate.

    Unlike `directions`, it nets the effects along different paths, as in 5t + 2(q − t).
    """
    slopes: dict[int, Range] = {place: (rate, rate) for place, rate in rates.items()}
    for place in range(min(rates) + 1, len(tape.nodes)):
        operation, *arguments = tape.nodes[place]
        if place in rates or tape.degrees[place] == CONSTANT or operation == "x":
            continue
        if not slopes.keys().isdisjoint(arguments):
            own = [slopes.get(argument, (0.0, 0.0)) for argument in arguments]
            slopes[place] = _chained(operation, [found[argument] for argument in arguments], own)
    rises = falls = np.False_
    for root, (up, down) in roots:
        positive, negative = _signs(slopes.get(root, (0.0, 0.0)))
        rises = rises | (positive & up) | (negative & down)
        falls = falls | (positive & down) | (negative & up)
    return rises, falls


def along_rows(
    matrix: tuple[Indices, Indices, Floats], limits: Range, lower: Floats, upper: Floats
) -> None:
    """Narrow the bounds, in place, to what each linear row leaves for each of its variables.

    The matrix is given by its entries' rows, columns and values. Every row must always hold.
    """
    for sign, ends in ((1, limits[1]), (-1, -limits[0])):  # each side is read as slopes·x ≤ ends
        kept = np.isfinite(ends)[matrix[0]] & (matrix[2] != 0)
        rows, columns, slopes = matrix[0][kept], matrix[1][kept], sign * matrix[2][kept]
        least = slopes * np.where(slopes > 0, lower[columns], upper[columns])
        endless = np.isinf(least)
        least[endless] = 0
        others = total(rows, least, ends.shape)[rows] - least
        others -= ROUNDING * (total(rows, np.abs(least), ends.shape) + np.abs(ends))[rows]
        others[total(rows, endless, ends.shape)[rows] > endless] = -np.inf
        left = (ends[rows] - others) / slopes
        np.fmin.at(upper, columns[slopes > 0], left[slopes > 0])
        np.fmax.at(lower, columns[slopes < 0], left[slopes < 0])


def defined(tape: Tape, spans: Sequence[Range]) -> list[bool]:
    """Return which nodes are sure to have a value everywhere within the bounds."""
    found: list[bool] = []
    for (operation, *inner), degree, (low, _) in zip(tape.nodes, tape.degrees, spans, strict=True):
        if degree == CONSTANT or operation == "x":
            found.append(operation == "x" or bool(np.isfinite(low).all()))
        else:
            own = operation in _ALWAYS_DEFINED or _in_domain(operation, [spans[k] for k in inner])
            found.append(bool(np.all(own)) and all(found[k] for k in inner))
    return found


def _in_domain(operation: str, inner: list[Range]) -> Any:
    (low, high), (least, most) = inner[0], inner[-1]
    if operation == "/":
        return (least > 0) | (most < 0)
    if operation == "**":
        is_whole = (least == most) & (np.floor(least) == least)
        return (low > 0) | ((low >= 0) & (least > 0)) | (is_whole & ((least >= 0) | (high < 0)))
    return low >= 0 if operation == "sqrt" else operation in ("log", "log10") and low > 0


def _chained(operation: str, inner: list[Range], slopes: list[Range]) -> Range:
    """Return the range of an operation's slope, from those of its arguments."""
    if operation in ("fmin", "fmax"):
        lows, highs = zip(*slopes, strict=True)
        return np.minimum(*lows), np.maximum(*highs)
    factors: list[Range] = [
        (np.where(down, -np.inf, 0.0), np.where(up, np.inf, 0.0))
        for up, down in _slopes(operation, inner)
    ]
    if operation in ("+", "-", "fabs"):
        factors = [(np.sign(low), np.sign(high)) for low, high in factors]
    if operation in ("+", "-"):
        factors = [(low + high, low + high) for low, high in factors]
    elif operation == "*":
        factors = inner[::-1]
    elif operation == "/":
        factors[0] = _power(inner[1], np.float64(-1))
    low, high = map(sum, zip(*map(_product, factors, slopes), strict=True))
    return np.fmax(low, -np.inf), np.fmin(high, np.inf)


def span(operation: str, inner: list[Range]) -> Range:
    """Return the range of an operation, from those of its arguments."""
    (low, high), last = inner[0], inner[-1]
    if operation == "+" or operation in _RISING:
        lows, highs = zip(*inner, strict=True)
        return apply(operation, lows, np), apply(operation, highs, np)
    if operation in _RISING_FROM_ZERO:
        return apply(operation, [np.maximum(low, 0)], np), apply(operation, [high], np)
    if operation == "-":
        return -high, -low
    if operation in COMPARISONS:
        return _truth(operation, inner[0], last)
    if operation == "/" and np.array_equal(*last) and np.all(last[0]):  # rounded as the model is
        ends = low / last[0], high / last[0]
        return np.minimum(*ends), np.maximum(*ends)
    if operation in ("*", "/"):
        return _product(inner[0], last if operation == "*" else _power(last, np.float64(-1)))
    if operation == "fabs":
        return np.maximum(np.maximum(low, -high), 0), np.maximum(-low, high)
    if operation == "cosh":
        least, most = span("fabs", inner)
        return np.cosh(least), np.cosh(most)
    if operation == "**" and np.array_equal(*last):
        return _power(inner[0], last[0])
    if operation == "**":
        least, most = span("exp", [_product(last, span("log", inner[:1]))])
        return np.where(low >= 0, least, -np.inf), np.where(low >= 0, most, np.inf)
    if operation == "if":
        may_hold, may_fail = (low != 0) | (high != 0), (low <= 0) & (high >= 0)
        then, otherwise = (
            (np.where(may, ends[0], np.inf), np.where(may, ends[1], -np.inf))
            for may, ends in ((may_hold, inner[1]), (may_fail, last))
        )
        return np.minimum(then[0], otherwise[0]), np.maximum(then[1], otherwise[1])
    return (-1.0, 1.0) if operation in ("sin", "cos") else _ANY


def preimage(operation: str, own: Range, inner: list[Range]) -> Range:
    """Return a range for an operation's first argument, given the operation's own."""
    if operation in ("exp", "log"):
        return span("log" if operation == "exp" else "exp", [own])
    if operation == "fabs" or (operation == "**" and np.array_equal(*inner[1])):
        low, high = _power(span("fabs", [own]), 1 / inner[1][0] if inner[1:] else np.float64(1))
        return np.where(inner[0][0] >= 0, low, -high), high
    return _ANY


def _truth(operation: str, left: Range, right: Range) -> Range:
    """Return 1 where a comparison must hold, and then 1 where it may."""
    (low, high), (least, most) = left, right
    if operation == "==":
        return 1.0 * ((high <= least) & (low >= most)), 1.0 * ((low <= most) & (high >= least))
    return 1.0 * apply(operation, [high, least], np), 1.0 * apply(operation, [low, most], np)


def _product(left: Range, right: Range) -> Range:
    corners = [np.where((a == 0) | (b == 0), 0.0, a * b) for a in left for b in right]
    return reduce(np.minimum, corners), reduce(np.maximum, corners)


def _power(base: Range, exponent: Any) -> Range:
    low, high = np.where(exponent % 1 != 0, np.maximum(base[0], 0.0), base[0] + 0.0), base[1]
    ends = low**exponent, high**exponent
    spans = (low < 0) & (high >= 0)
    least = np.where(spans & (exponent % 2 == 0), 0.0, np.minimum(*ends))
    pole = spans & (exponent < 0)
    return np.where(pole, -np.inf, least), np.where(pole, np.inf, np.maximum(*ends))


def _slopes(operation: str, inner: list[Range]) -> list[Moves]:
    """Return whether the slope in each argument may be positive, and whether negative."""
    first, last = inner[0], inner[-1]
    if operation == "+" or operation in _RISING + _RISING_FROM_ZERO:
        return [(np.True_, np.False_)] * len(inner)
    if operation == "-":
        return [(np.False_, np.True_)]
    if operation == "fabs":
        return [_signs(first)]
    if operation == "*":
        return [_signs(last), _signs(first)]
    if operation == "/":
        pole = (last[0] < 0) & (last[1] > 0)
        return [_signs(last), ((first[0] < 0) | pole, (first[1] > 0) | pole)]
    if operation == "**":
        (low, high), (least, most) = first, last
        positive = (low >= 0) | ((least == most) & (least % 1 != 0))
        whole = (least == most) & (least > 0)
        rises = np.where(positive, most > 0, ~whole | (least % 2 == 1) | (high > 0))
        falls = np.where(positive, least < 0, ~whole | (least % 2 == 0))
        return [(rises, falls), ((high > 1) | (low < 0), low < 1)]
    if operation == "if" and np.array_equal(*first):
        return [_EITHER, (first[0] != 0, np.False_), (first[0] == 0, np.False_)]
    return [_EITHER] * len(inner)


def _signs(ends: Range) -> Moves:
    return ends[1] > 0, ends[0] < 0
