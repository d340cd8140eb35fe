"""Restate each Euclidean norm in polar form, which is smooth at the norm's tip too.

Wherever nothing gains from a larger norm, ‖v‖ becomes a variable n with

    v = t·u,    n = t·(1 + ‖u‖²)/2,    t ≥ ε.

Then n = (t + ‖v‖²/t)/2, which is least at t = ‖v‖. That is convex in v and t, and (t, u) are only
other coordinates for them, so a convex model keeps its single optimum. If w is the price of the
norm and λ are the multipliers of v = t·u, the first-order conditions give u = λ/w. At the tip, t is
on its bound, and rightly so just if ‖u‖ ≤ 1. That is the subgradient condition ‖λ‖ ≤ w, so the
ordinary recheck tests it. ε is below the rounding of the rows, and only keeps u determined.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Mask
from ..compile.growth import Growth, grown
from ..compile.program import Part, Program, added_name
from ..compile.ranges import Range, ranges
from ..compile.tape import CONSTANT, CURVED, LINEAR, Tape
from ..compile.task import Task
from ..prepare.scaling import estimate
from ..tolerances import EPSILON, TIP
from ..verify.point import Candidate
from .rewriting import Rewriting
from .structure import Context

#: A node, or None for 1, and the factor of its square in each scenario.
_Square = tuple[int | None, Any]
_POLAR, _CONE, _DIRECTION, _SUM = "polar", "cone", "direction", "sum"


def without_tips(program: Program, context: Context) -> Program:
    """Return the polar form. A solver that the user chose gets the norms as they are written."""
    if not context.polar or not any(_roots(part) for part in program.parts):
        return program
    growths = [_restated(program, part) for part in program.parts]
    if not any(growth.variables for growth in growths):
        return program
    program = grown(program, growths)
    return replace(program, polar=tuple(_marked(program.constraints, _POLAR)))


def as_cones(task: Task) -> Task:
    """Return the task with the rows ‖v‖ ≤ n for the polar ones, which suits branch and bound."""
    if not (polar := list(task.program.polar)):
        return task
    lower, upper = task.limits.row_lower.copy(), task.limits.row_upper.copy()
    lower[:, polar], upper[:, polar] = -np.inf, np.inf
    upper[:, _marked(task.program.constraints, _CONE)] = 0
    return replace(task, limits=replace(task.limits, row_lower=lower, row_upper=upper))


def aligned(task: Task, guess: Candidate) -> Candidate:
    """Move a guess inside the task's bounds, and turn each norm that this moves to its new v.

    From the tip, Newton's method would find no direction in which to leave it.
    """
    program = task.program
    if not program.polar:
        return guess
    lower, upper = task.bounds()
    x, duals = np.clip(guess.x, lower, upper), guess.duals.copy()
    moves = program.changes(guess.x, x)[1]
    for total in _marked(program.constraints, _SUM):
        # Each norm has n, t and u in a run of columns, and v = t·u in the rows before its sum.
        name = program.constraints[total].removesuffix(added_name("", _POLAR, _SUM))
        n = program.variables.index(name)
        first = program.constraints.index(added_name(name, _POLAR, 0))
        t, u, rows = n + 1, slice(n + 2, n + 2 + total - first), slice(first, total)
        v = x[:, [t]] * x[:, u] + moves[:, rows]
        lengths = np.linalg.norm(v, axis=1)
        moved = moves[:, rows].any(axis=1) & (lengths > lower[:, t])
        x[moved, n] = x[moved, t] = lengths[moved]
        x[moved, u] = v[moved] / lengths[moved, None]
        duals[moved, rows] = -duals[moved, total, None] * x[moved, u]
    return Candidate.guess(x, duals)


def direction_variables(program: Program) -> Mask:
    """Which variables are the u of some norm."""
    marked = _marked(program.variables, _DIRECTION) if program.polar else []
    return np.isin(np.arange(len(program.variables)), marked)


def _marked(names: Sequence[str], mark: str) -> list[int]:
    return [place for place, name in enumerate(names) if mark in name.split("\n")[1:]]


def _roots(part: Part) -> list[int]:
    """Return the square roots, and the constant powers, of nonlinear terms."""
    tape = part.kernel.tape
    return [
        place
        for place, (operation, *inner) in enumerate(tape.nodes)
        if operation in ("sqrt", "**")
        and [tape.degrees[k] for k in inner] in ([CURVED], [CURVED, CONSTANT])
    ]


def _restated(program: Program, part: Part) -> Growth:
    growth, usual = Rewriting(program, part), None
    tape, spans, hosts = growth.tape, growth.spans, growth.hosts
    for place in filter(hosts.__contains__, _roots(part)):
        operation, total, *power = tape.nodes[place]
        is_root = operation == "sqrt" or np.all(spans[power[0]][0] == 0.5)
        squares = _squares(tape, spans, total, 1.0) if is_root else None
        has_tip = np.any(spans[total][0] <= 0)
        if not (squares and has_tip) or growth.harms[place][1].any():
            continue
        if usual is None:
            sizes = np.broadcast_to(estimate(program).sizes, program.shape)
            usual = ranges(part, -sizes, sizes)
        name = added_name(hosts[place], "norm", place)
        span = spans[place] if place in growth.curved else (-np.inf, np.inf)
        growth.as_variable(place, name, span, growth.common[place])
        _add_rows(growth, name, place, squares, blur=TIP * float(np.max(usual[place][1])))
    return growth


def _add_rows(growth: Rewriting, name: str, norm: int, squares: list[_Square], blur: float) -> None:
    """Add the polar rows, and the cone's row with no limit.

    `blur` is added to both sides of each equation, so that ε is lost in its rounding.
    """
    least, add, number = EPSILON * blur, growth.add, growth.number
    total, is_shared = growth.tape.nodes[norm][1], growth.common[norm]

    def equation(mark: object, left: int, right: int) -> None:
        body = add("+", growth.minus(left, right), number(blur))
        growth.row(added_name(name, _POLAR, mark), body, blur, blur)

    length, terms = growth.variable(added_name(name, "length"), least, np.inf, is_shared), []
    for k, (node, factor) in enumerate(squares):
        # The bounds never bind at an optimum. They tell its size.
        direction = growth.variable(added_name(name, _DIRECTION, k), -2, 2, is_shared)
        root = number(np.sqrt(factor))
        equation(k, root if node is None else add("*", root, node), add("*", length, direction))
        terms.append(add("*", direction, direction))
    equation(_SUM, norm, add("*", growth.times(0.5, length), add("+", number(1), *terms)))
    smooth = add("sqrt", add("+", total, number(least**2)))
    excess = growth.minus(smooth, add("+", norm, number(least)))
    growth.row(added_name(name, _CONE), excess, -np.inf, np.inf)


def _squares(tape: Tape, spans: list[Range], place: int, factor: Any) -> list[_Square] | None:
    """Write a multiple of a node as a sum of squares of affine terms, or return None."""
    operation, *inner = tape.nodes[place]
    if tape.degrees[place] == CONSTANT:
        return [(None, value)] if np.all((value := factor * spans[place][0]) >= 0) else None
    degrees = [tape.degrees[k] for k in inner] if operation != "x" else []
    if operation == "+":
        parts = [_squares(tape, spans, k, factor) for k in inner]
        return None if None in parts else [square for part in parts if part for square in part]
    if operation in ("*", "/") and degrees == [CURVED, CONSTANT]:
        by = spans[inner[1]][0]
        return _squares(tape, spans, inner[0], factor * by if operation == "*" else factor / by)
    if operation == "*" and degrees == [CONSTANT, CURVED]:
        return _squares(tape, spans, inner[1], factor * spans[inner[0]][0])
    is_power = operation == "**" and degrees == [LINEAR, CONSTANT]
    is_square = is_power and np.all(spans[inner[1]][0] == 2)
    is_square |= operation == "*" and degrees[0] == LINEAR and inner[0] == inner[1]
    return [(inner[0], factor)] if is_square and np.all(factor >= 0) else None
