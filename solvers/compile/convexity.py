"""Prove a program convex, where the composition rules of convex analysis can."""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from .program import Part, Program
from .tape import CONSTANT, CURVED


class _Curve(NamedTuple):
    """What is proved of a node. Each field is one value, or one per scenario."""

    convex: Any
    concave: Any
    #: If the node is a·x + b, or a·log(c·x) + b, of one variable: its kind, the variable and a.
    #: The kind "ray" is a·x alone.
    simple: tuple[str, int, Any] | None = None
    #: Whether it is never negative within the bounds, and never positive.
    signs: tuple[Any, Any] = (np.False_, np.False_)
    #: Whether it is a sum of squares of affine terms; and of exponentials of convex ones.
    sum_of: tuple[Any, Any] = (np.False_, np.False_)


_AFFINE = _Curve(np.True_, np.True_)
_UNKNOWN = _Curve(np.False_, np.False_)


def is_convex(program: Program) -> bool:
    """Whether every local optimum is proved global. False means unproved, not disproved."""
    return all(_part_is_convex(program, part) for part in program.parts)


def _part_is_convex(program: Program, part: Part) -> bool:
    tape = part.kernel.tape
    if CURVED not in tape.degrees:
        return True
    # Only the nodes without variables are read, so a single point serves for all scenarios.
    with np.errstate(all="ignore"):
        x = [np.float64(1)] * len(part.columns)
        values = tape.run(x, list(part.constants.T), list(part.randoms.T), np)
        curves: list[_Curve] = []
        for (operation, *arguments), degree in zip(tape.nodes, tape.degrees, strict=True):
            if degree == CONSTANT:
                value = np.asarray(values[len(curves)])
                signs = value >= 0, value <= 0
                curves.append(_AFFINE._replace(signs=signs, sum_of=(signs[0], signs[0])))
            elif operation == "x":
                at, limits = (part.members, part.columns[arguments[0]]), program.limits
                signs = limits.lower[at] >= 0, limits.upper[at] <= 0
                kind = "ray" if signs[0].all() else "line"
                curves.append(_AFFINE._replace(simple=(kind, arguments[0], 1.0), signs=signs))
            else:
                fixed = [values[a] if tape.degrees[a] == CONSTANT else None for a in arguments]
                inner = [curves[a] for a in arguments]
                curve = _compose(operation, inner, fixed, arguments[0] == arguments[-1])
                curves.append(curve._replace(signs=_signs(operation, inner, fixed)))
    return bool(np.all(curves[tape.objective].convex)) and all(
        np.all(curves[row].concave | np.isinf(values[lower]))
        and np.all(curves[row].convex | np.isinf(values[upper]))
        for row, (lower, upper) in zip(tape.rows, tape.row_limits, strict=True)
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
        return _Curve(first.sum_of[0] & inner[1].concave & inner[1].signs[0], np.False_)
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


def _signs(operation: str, inner: list[_Curve], fixed: list[Any]) -> tuple[Any, Any]:
    (up, down), (other_up, other_down) = inner[0].signs, inner[-1].signs
    if operation == "+":
        ups, downs = zip(*(curve.signs for curve in inner), strict=True)
        return reduce(np.logical_and, ups), reduce(np.logical_and, downs)
    if operation == "-":
        return down, up
    if operation in ("*", "/"):
        return (up & other_up) | (down & other_down), (up & other_down) | (down & other_up)
    if operation == "**":
        return up | (np.False_ if fixed[1] is None else np.asarray(fixed[1]) % 2 != 1), np.False_
    return np.bool_(operation in ("exp", "sqrt", "fabs")), np.False_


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
    positive = (exponent % 1 != 0) | base.signs[0]
    return _Curve(
        (affine & (even | (positive & (exponent >= 1))))
        | (base.convex & base.signs[0] & (exponent >= 1))
        | (base.concave & positive & (exponent < 0))
        | (base.sum_of[0] & (exponent >= 0.5)),  # a power of a norm
        base.concave & (exponent > 0) & (exponent <= 1),
        sum_of=(affine & (exponent == 2), np.False_),
    )


def _is_positive_ray(curve: _Curve) -> bool:
    return bool(curve.simple and curve.simple[0] == "ray" and np.all(curve.simple[2] > 0))
