"""The sizes of a tape's terms, and its changes between two points, as CasADi expressions.

A sum that cancels says nothing of what went into it. These sweeps keep that, so that a point can
be judged against its own terms, and so that a large term that stays put hides no small change.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import casadi

from ..tolerances import ROUNDING
from .tape import CONSTANT, Tape, apply


def magnitudes(tape: Tape, values: Sequence[Any], multipliers: Sequence[Any]) -> list[list[Any]]:
    """Return five lists of sizes, none of which cancels.

    For each variable: its forces, which are the terms of the Lagrangian's slope; and what that
    slope's rounding error is in proportion to. Then the same for the value of each row and of the
    objective (a running error bound), and last the sum of the objective's additive terms.
    """
    varies = [degree != CONSTANT for degree in tape.degrees]
    sizes: list[Any] = [None] * len(values)
    terms: list[Any] = [None] * len(values)
    links: list[list[tuple[int, Any, Any]]] = [[] for _ in values]

    def size(place: int) -> Any:
        return casadi.fabs(values[place]) if sizes[place] is None else sizes[place]

    def term(place: int) -> Any:
        return casadi.fabs(values[place]) if terms[place] is None else terms[place]

    for place, (operation, *arguments) in enumerate(tape.nodes):
        if not varies[place] or operation == "x":
            continue
        moving = [argument for argument in arguments if varies[argument]]
        if operation in ("+", "-"):
            sizes[place], terms[place] = sum(map(size, arguments)), sum(map(term, arguments))
            links[place] = [(argument, 1, 0) for argument in moving]
        elif len(moving) == 1 and (operation == "*" or (operation == "/" and varies[arguments[0]])):
            (other,) = (casadi.fabs(values[a]) for a in arguments if not varies[a])
            factor = other if operation == "*" else 1 / other
            sizes[place], terms[place] = factor * size(moving[0]), factor * term(moving[0])
            links[place] = [(moving[0], factor, 0)]
        else:
            rule = _size_rule(operation, tuple(varies[argument] for argument in arguments))
            found = rule.call([*(values[a] for a in arguments), *map(size, moving)])
            sizes[place] = found[0]
            links[place] = list(zip(moving, found[1::2], found[2::2], strict=True))

    forces: list[Any] = [0] * len(values)
    noises: list[Any] = [0] * len(values)
    for place, weight in ((tape.objective, 1), *zip(tape.rows, multipliers, strict=True)):
        forces[place] += casadi.fabs(weight)
    by_variable: list[list[Any]] = [[0] * len(tape.variable_limits) for _ in range(2)]
    for place in reversed(range(len(values))):
        if tape.nodes[place][0] == "x":
            by_variable[0][tape.nodes[place][1]] += forces[place]
            by_variable[1][tape.nodes[place][1]] += forces[place] + noises[place]
        for argument, slope, doubt in links[place]:
            forces[argument] += forces[place] * slope
            noises[argument] += noises[place] * slope + forces[place] * doubt
    return [
        *by_variable,
        list(map(size, tape.rows)),
        [size(tape.objective)],
        [term(tape.objective)],
    ]


def changes(tape: Tape, values: Sequence[Any], others: Sequence[Any]) -> list[Any]:
    """Return how much each node changes from one point's values to another's.

    The change is carried through each operation, and not found by subtraction at the end.
    """
    varies = [degree != CONSTANT for degree in tape.degrees]
    moves: list[Any] = [0] * len(values)
    for place, (operation, *arguments) in enumerate(tape.nodes):
        if not varies[place]:
            continue
        if operation == "x":
            moves[place] = others[place] - values[place]
            continue
        before, after, by = ([side[a] for a in arguments] for side in (values, others, moves))
        pattern = tuple(varies[argument] for argument in arguments)
        if operation in ("+", "-"):
            moves[place] = apply(operation, by, casadi)
        elif (operation, pattern) in (("*", (True, False)), ("/", (True, False))):
            moves[place] = apply(operation, [by[0], before[1]], casadi)
        elif (operation, pattern) == ("*", (False, True)):
            moves[place] = before[0] * by[1]
        elif operation == "if":
            jump = others[place] - values[place]
            moves[place] = casadi.if_else(by[0], jump, casadi.if_else(before[0], *by[1:]))
        else:
            moves[place] = _change_rule(operation, pattern)(*before, *after, *by)
    return moves


@cache
def _size_rule(operation: str, varies: tuple[bool, ...]) -> Any:
    """From operands and their sizes: the result's size, then each slope and its rounding."""
    operands = casadi.SX.sym("a", len(varies)).elements()
    moving = [operand for operand, moves in zip(operands, varies, strict=True) if moves]
    sizes = casadi.SX.sym("m", len(moving)).elements()

    def carried(expression: Any) -> Any:
        parts = [casadi.fabs(casadi.gradient(expression, operand)) for operand in moving]
        # On the edge of a domain the slope is infinite, but an exact zero has no rounding error.
        return sum(
            casadi.if_else(part * m < casadi.inf, part * m, 0)
            for part, m in zip(parts, sizes, strict=True)
        )

    value = apply(operation, operands, casadi)
    slopes = [casadi.gradient(value, operand) for operand in moving]
    pairs = [each for slope in slopes for each in (casadi.fabs(slope), carried(slope))]
    return casadi.Function("size", operands + sizes, [casadi.fabs(value) + carried(value), *pairs])


@cache
def _change_rule(operation: str, varies: tuple[bool, ...]) -> Any:
    """Simpson's rule on the slope where it matches the plain difference, which has lost digits."""
    before, after, steps = (casadi.SX.sym(name, len(varies)).elements() for name in "abd")
    moving = [place for place, moves in enumerate(varies) if moves]
    value = apply(operation, before, casadi)
    slopes = [casadi.gradient(value, before[place]) for place in moving]
    along = sum(slope * steps[place] for slope, place in zip(slopes, moving, strict=True))
    blur = sum(casadi.fabs(slope * before[p]) for slope, p in zip(slopes, moving, strict=True))
    at = casadi.Function("at", before + steps, [value, along])
    middle = at(*((a + b) / 2 for a, b in zip(before, after, strict=True)), *steps)[1]
    end, last = at(*after, *steps)
    plain, simpson = end - value, (along + 4 * middle + last) / 6
    rounding = ROUNDING * (casadi.fabs(value) + casadi.fabs(end) + blur)
    matches = casadi.logic_and(casadi.fabs(simpson - plain) <= rounding, rounding < casadi.inf)
    result = casadi.if_else(matches, simpson, plain)
    return casadi.Function("change", before + after + steps, [result])
