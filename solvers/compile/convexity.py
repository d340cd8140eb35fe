"""Prove a program convex, where the composition rules of convex analysis can."""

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
                curves.append(_AFFINE)
            elif operation == "x":
                positive = program.limits.lower[part.members, part.columns[arguments[0]]] >= 0
                kind = "ray" if positive.all() else "line"
                curves.append(_AFFINE._replace(simple=(kind, arguments[0], 1.0)))
            else:
                fixed = [values[a] if tape.degrees[a] == CONSTANT else None for a in arguments]
                curves.append(_compose(operation, [curves[a] for a in arguments], fixed))
    return bool(np.all(curves[tape.objective].convex)) and all(
        np.all(curves[row].concave | np.isinf(values[lower]))
        and np.all(curves[row].convex | np.isinf(values[upper]))
        for row, (lower, upper) in zip(tape.rows, tape.row_limits, strict=True)
    )


def _compose(operation: str, inner: list[_Curve], fixed: list[Any]) -> _Curve:
    first = inner[0]
    if operation == "+":
        return _sum([curve for curve, value in zip(inner, fixed, strict=True) if value is None])
    if operation == "-":
        return _times(first, np.float64(-1))
    if operation == "*":
        if fixed[0] is None and fixed[1] is None:
            return _product(*inner)
        return _times(first, fixed[1]) if fixed[0] is None else _times(inner[1], fixed[0])
    if operation == "/" and fixed[1] is not None:
        return _times(first, 1 / fixed[1])
    if operation == "**" and fixed[1] is not None:
        return _power(first, np.asarray(fixed[1]))
    if operation == "exp":
        return _Curve(first.convex, np.False_)
    if operation == "fabs":
        return _Curve(first.convex & first.concave, np.False_)
    if operation in ("log", "log10", "sqrt"):
        of_ray = operation != "sqrt" and _is_positive_ray(first)
        simple = ("log", first.simple[1], 1.0) if of_ray and first.simple else None
        return _Curve(np.False_, first.concave, simple)
    return _UNKNOWN


def _sum(terms: list[_Curve]) -> _Curve:
    convex, concave, simple = terms[0]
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
    even = (exponent > 0) & (exponent % 2 == 0)
    # A fractional power is defined for a positive base alone.
    positive = (exponent % 1 != 0) | _is_positive_ray(base)
    return _Curve(
        (base.convex & base.concave & (even | (positive & (exponent >= 1))))
        | (base.concave & positive & (exponent < 0)),
        base.concave & (exponent > 0) & (exponent <= 1),
    )


def _is_positive_ray(curve: _Curve) -> bool:
    return bool(curve.simple and curve.simple[0] == "ray" and np.all(curve.simple[2] > 0))
