"""Prove a program convex, where the composition rules of convex analysis can."""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from .program import Part, Program
from .ranges import ranges
from .tape import CONSTANT, CURVED


class _Curve(NamedTuple):
    """What is proved of a node. Each field is one value, or one per scenario."""

    convex: Any
    concave: Any
    #: If the node is a·x + b, or a·log(c·x) + b, of one variable: its kind, the variable and a.
    #: The kind "ray" is a·x alone.
    simple: tuple[str, int, Any] | None = None
    #: Whether it is never negative within the bounds.
    is_nonnegative: Any = np.False_
    #: Whether it is a sum of squares of affine terms; and of exponentials of convex ones.
    sum_of: tuple[Any, Any] = (np.False_, np.False_)


_AFFINE = _Curve(np.True_, np.True_)
_UNKNOWN = _Curve(np.False_, np.False_)


def is_convex(program: Program) -> bool:
    """Whether every local optimum is proved global. False means unproved, not disproved."""
    return all(_part_is_convex(program, part) for part in program.parts)


@np.errstate(all="ignore")
def _part_is_convex(program: Program, part: Part) -> bool:
    tape = part.kernel.tape
    if CURVED not in tape.degrees:
        return True
    spans = ranges(part, program.limits.lower, program.limits.upper)
    polar = set(program.polar)
    values = [low for low, _ in spans]  # only those of nodes without variables are read
    curves: list[_Curve] = []
    for (operation, *arguments), degree, low in zip(tape.nodes, tape.degrees, values, strict=True):
        if degree == CONSTANT:
            curve = _AFFINE._replace(sum_of=(low >= 0, low >= 0))
        elif operation == "x":
            kind = "ray" if (low >= 0).all() else "line"
            curve = _AFFINE._replace(simple=(kind, arguments[0], 1.0))
        else:
            fixed = [values[a] if tape.degrees[a] == CONSTANT else None for a in arguments]
            inner = [curves[a] for a in arguments]
            curve = _compose(operation, inner, fixed, arguments[0] == arguments[-1])
        curves.append(curve._replace(is_nonnegative=low >= 0))
    return bool(np.all(curves[tape.objective].convex)) and all(
        np.all(curves[row].concave | np.isinf(values[lower]))
        and np.all(curves[row].convex | np.isinf(values[upper]))
        for row, (lower, upper), at in zip(tape.rows, tape.row_limits, part.rows, strict=True)
        if at not in polar
    )


def _compose(operation: str, inner: list[_Curve], fixed: list[Any], same: bool) -> _Curve:
    first = inner[0]
    if operation == "+":
        moving = [curve for curve, value in zip(inner, fixed, strict=True) if value is None]
        kinds = (reduce(np.logical_and, (c.sum_of[kind] for c in inner)) for kind in (0, 1))
        return _sum(moving)._replace(sum_of=(next(kinds), next(kinds)))
    if operation == "-":
        return _times(first, np.float64(-1))
    if operation == "*":
        if fixed[0] is None and fixed[1] is None:
            return _power(first, np.float64(2)) if same else _product(*inner)
        return _times(first, fixed[1]) if fixed[0] is None else _times(inner[1], fixed[0])
    if operation == "/" and fixed[1] is not None:
        return _times(first, 1 / fixed[1])
    if operation == "/" and fixed[0] is not None:
        return _times(_power(inner[1], np.float64(-1)), fixed[0])
    if operation == "/":  # a sum of squares over something positive and concave
        return _Curve(first.sum_of[0] & inner[1].concave & inner[1].is_nonnegative, np.False_)
    if operation == "**" and fixed[1] is not None:
        return _power(first, np.asarray(fixed[1]))
    if operation == "exp":
        return _Curve(first.convex, np.False_, sum_of=(np.False_, first.convex))
    if operation == "fabs":
        return _Curve(first.convex & first.concave, np.False_)
    if operation == "sqrt":
        return _power(first, np.float64(0.5))
    if operation in ("log", "log10"):
        simple = ("log", first.simple[1], 1.0) if first.simple and _is_positive_ray(first) else None
        return _Curve(first.sum_of[1], first.concave, simple)
    return _UNKNOWN


def _sum(terms: list[_Curve]) -> _Curve:
    convex, concave, simple = terms[0][:3]
    for term in terms[1:]:
        convex, concave, simple = convex & term.convex, concave & term.concave, None
    if simple and simple[0] == "ray":
        simple = ("line", *simple[1:])
    return _Curve(convex, concave, simple)


def _times(curve: _Curve, factor: Any) -> _Curve:
    up, down = factor >= 0, factor <= 0
    return _Curve(
        (up & curve.convex) | (down & curve.concave) | (up & down),
        (up & curve.concave) | (down & curve.convex) | (up & down),
        curve.simple and (*curve.simple[:2], curve.simple[2] * factor),
        sum_of=(up & curve.sum_of[0], up & curve.sum_of[1]),
    )


def _product(left: _Curve, right: _Curve) -> _Curve:
    """(a x + b)(c x + d) and a x (c log x + d) both curve with the sign of a c."""
    if not (left.simple and right.simple and left.simple[1] == right.simple[1]):
        return _UNKNOWN
    kinds = {left.simple[0], right.simple[0]}
    if "log" in kinds and kinds != {"log", "ray"}:
        return _UNKNOWN
    sign = np.asarray(left.simple[2] * right.simple[2])
    return _Curve(sign >= 0, sign <= 0)


def _power(base: _Curve, exponent: Any) -> _Curve:
    even, affine = (exponent > 0) & (exponent % 2 == 0), base.convex & base.concave
    # A fractional power is defined for a positive base alone.
    positive = (exponent % 1 != 0) | base.is_nonnegative
    return _Curve(
        (affine & (even | (positive & (exponent >= 1))))
        | (base.convex & base.is_nonnegative & (exponent >= 1))
        | (base.concave & positive & (exponent < 0))
        | (base.sum_of[0] & (exponent >= 0.5)),  # a power of a norm
        base.concave & (exponent > 0) & (exponent <= 1),
        sum_of=(affine & (exponent == 2), np.False_),
    )


def _is_positive_ray(curve: _Curve) -> bool:
    return bool(curve.simple and curve.simple[0] == "ray" and np.all(curve.simple[2] > 0))
