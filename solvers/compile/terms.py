"""The sizes of a tape's terms, and its changes between two points, as CasADi expressions.

A sum that cancels says nothing of what went into it. These sweeps keep that, so that a point can
be judged against its own terms, and so that a large term that stays put hides no small change.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import casadi
import numpy as np

from ..tolerances import ROUNDING
from .tape import CONSTANT, Tape, apply

#: An operation, and which of its operands hold a variable.
Kind = tuple[str, tuple[bool, ...]]
_BY_A_CONSTANT = {("*", (True, False)), ("*", (False, True)), ("/", (True, False))}


def magnitudes(tape: Tape, values: Sequence[Any], multipliers: Any) -> list[Any]:
    """Return five columns of sizes, none of which cancels.

    For each variable: its gradient terms, which make up the Lagrangian's slope; and what that
    slope's rounding error is in proportion to. Then the same for the value of each row and of the
    objective (a running error bound), and last the sum of the objective's additive terms.

    With A the absolute slopes between nodes, each sweep over the tape is a solve with I − A.
    """
    count, every = len(values), casadi.densify(casadi.vertcat(*values))
    groups, absolute = _by_kind(tape), casadi.fabs(every)
    links = [
        (places, operands[k])
        for (_, varies), (places, operands) in groups.items()
        for k in np.flatnonzero(varies)
    ]
    parents, children = ([int(n) for link in links for n in link[end]] for end in (0, 1))
    into, out_of = _picking(parents, count).T, _picking(children, count)
    linear = [
        _is_linear(*kind)
        for kind, (places, _) in groups.items()
        for _ in range(sum(kind[1]) * len(places))
    ]

    def by_link(output: int, sizes: Any) -> Any:
        parts = [casadi.SX(0, 1)]
        for kind, (places, operands) in groups.items():
            given = [casadi.horzcat(*(v[each] for each in operands)).T for v in (every, sizes)]
            parts.append(casadi.vec(_link_rule(*kind).map(len(places))(*given)[output].T))
        return casadi.vertcat(*parts)

    def sweep(slopes: Any) -> Any:
        identity = casadi.SX.eye(count)
        return identity - into @ casadi.diag(slopes) @ out_of if parents else identity

    slopes = by_link(0, absolute)
    bounded = casadi.if_else(slopes < casadi.inf, slopes, 0)  # an exact zero has no rounding error
    # A linear node's size is that of its operands, of which the constant ones are added here.
    is_linear = np.isin(np.arange(count), np.compress(linear, parents))
    own = casadi.DM(1.0 - is_linear) * absolute
    summands = [(p, a) for p, op, arguments in tape.operations() if op == "+" for a in arguments]
    own += _adding([(p, a) for p, a in summands if tape.degrees[a] == CONSTANT], count, absolute)
    sizes = casadi.solve(sweep(bounded), own)
    terms = casadi.solve(sweep(bounded * casadi.DM(np.array(linear, dtype=float))), own)

    backwards = sweep(slopes).T
    weights = casadi.vertcat(1, casadi.fabs(multipliers))
    seeds = _picking([tape.objective, *tape.rows], count).T @ weights
    gradient_terms = casadi.solve(backwards, casadi.densify(seeds))
    doubts = out_of.T @ (by_link(1, sizes) * (into.T @ gradient_terms))
    noises = gradient_terms + casadi.solve(backwards, casadi.densify(doubts))
    leaves = [(node[1], place) for place, node in enumerate(tape.nodes) if node[0] == "x"]
    by_variable = [_adding(leaves, len(tape.variable_limits), v) for v in (gradient_terms, noises)]
    by_row = _picking(tape.rows, count) @ sizes
    return [*by_variable, by_row, sizes[tape.objective], terms[tape.objective]]


def changes(tape: Tape, values: Sequence[Any], others: Sequence[Any]) -> list[Any]:
    """Return how much each node changes from one point's values to another's.

    The change is carried through each operation, and not found by subtraction at the end.
    """
    moves: list[Any] = [
        others[place] - values[place] if node[0] == "x" else 0
        for place, node in enumerate(tape.nodes)
    ]
    for place, operation, arguments in tape.operations():
        before, after, by = ([side[a] for a in arguments] for side in (values, others, moves))
        pattern = tuple(tape.degrees[argument] != CONSTANT for argument in arguments)
        if operation in ("+", "-"):
            moves[place] = apply(operation, by, casadi)
        elif (operation, pattern) in _BY_A_CONSTANT:
            operands = [by[0], before[1]] if pattern[0] else [before[0], by[1]]
            moves[place] = apply(operation, operands, casadi)
        elif operation == "if":
            jump = others[place] - values[place]
            moves[place] = casadi.if_else(by[0], jump, casadi.if_else(before[0], *by[1:]))
        else:
            moves[place] = _change_rule(operation, pattern)(*before, *after, *by)
    return moves


def _by_kind(tape: Tape) -> dict[Kind, tuple[list[int], list[list[int]]]]:
    """Return the nodes of each kind that vary, and their operands. A sum is one node a term."""
    groups: dict[Kind, tuple[list[int], list[list[int]]]] = {}
    for place, operation, arguments in tape.operations():
        for operands in [(a,) for a in arguments] if operation == "+" else [arguments]:
            varies = tuple(tape.degrees[operand] != CONSTANT for operand in operands)
            if any(varies):
                places, columns = groups.setdefault((operation, varies), ([], [[] for _ in varies]))
                places.append(place)
                for column, operand in zip(columns, operands, strict=True):
                    column.append(operand)
    return groups


def _is_linear(operation: str, varies: tuple[bool, ...]) -> bool:
    return operation in ("+", "-") or (operation, varies) in _BY_A_CONSTANT


def _picking(places: Sequence[int], count: int) -> Any:
    """Return the matrix that picks these entries out of a column."""
    return casadi.DM.ones(
        casadi.Sparsity.triplet(len(places), count, list(range(len(places))), list(places))
    )


def _adding(pairs: Sequence[tuple[int, int]], count: int, column: Any) -> Any:
    """Return `count` sums. A pair (i, j) adds entry j of the column to sum i."""
    sums, entries = [i for i, _ in pairs], [j for _, j in pairs]
    return _picking(sums, count).T @ (_picking(entries, column.size1()) @ column)


@cache
def _link_rule(operation: str, varies: tuple[bool, ...]) -> Any:
    """From operands and their sizes: the slope in each that varies, and that slope's rounding."""
    operands, sizes = (casadi.SX.sym(name, len(varies)) for name in "am")
    moving = np.flatnonzero(varies).tolist()
    value = apply(operation, operands.elements(), casadi, varies[-1])
    slopes = casadi.vertcat(*(casadi.gradient(value, operands[k]) for k in moving))
    parts = [
        casadi.fabs(casadi.densify(casadi.jacobian(slopes, operands[k]))) * sizes[k] for k in moving
    ]
    doubts = sum(casadi.if_else(part < casadi.inf, part, 0) for part in parts)
    return casadi.Function("link", [operands, sizes], [casadi.fabs(casadi.densify(slopes)), doubts])


@cache
def _change_rule(operation: str, varies: tuple[bool, ...]) -> Any:
    """Simpson's rule on the slope where it matches the plain difference, which has lost digits."""
    before, after, steps = (casadi.SX.sym(name, len(varies)).elements() for name in "abd")
    moving = [place for place, moves in enumerate(varies) if moves]
    value = apply(operation, before, casadi, varies[-1])
    slopes = [casadi.gradient(value, before[place]) for place in moving]
    along = sum(slope * steps[place] for slope, place in zip(slopes, moving, strict=True))
    blur = sum(casadi.fabs(slope * before[p]) for slope, p in zip(slopes, moving, strict=True))
    at = casadi.Function("at", before + steps, [value, along])
    middle = at(*((a + b) / 2 for a, b in zip(before, after, strict=True)), *steps)[1]
    end, last = at(*after, *steps)
    plain, simpson = end - value, (along + 4 * middle + last) / 6
    rounding = ROUNDING * (casadi.fabs(value) + casadi.fabs(end) + blur)
    # The operands have rounding errors of their own, which their steps are free of.
    rounding += 2 * sum(
        casadi.fabs(slope * (after[p] - before[p] - steps[p]))
        for slope, p in zip(slopes, moving, strict=True)
    )
    matches = casadi.logic_and(casadi.fabs(simpson - plain) <= rounding, rounding < casadi.inf)
    result = casadi.if_else(matches, simpson, plain)
    return casadi.Function("change", before + after + steps, [result])
