"""Restate the rows of disjunctions and ordered sets, `g ≤ 0 unless b`, as g ≤ M·b.

M must cover every point that the model allows. It is taken from the variables' bounds, and where
one is missing, from the linear rows that hold in every scenario. Such a row then stands well inside
M, so that M neither shares its dual nor keeps its right-hand side from being moved.
"""

from typing import Any

import numpy as np

from ...core.arrays import Floats, finite
from ...core.errors import InputError
from ..compile.growth import Growth, grown
from ..compile.program import Part, Program, added_name, as_written
from ..compile.ranges import along_rows, defined, ranges
from .reach import finite_bounds
from .rewriting import Rewriting
from .structure import Context

_ROUNDS = 8


def without_conditions(program: Program, _: Context) -> Program:
    """Return the program with a big M in each conditional row."""
    if not program.conditional.any():
        return program
    # The numbers in those rows show the variables' sizes, but only while the rows apply.
    enforced = grown(program, [_restated(program, part, None) for part in program.parts])
    (lower, upper), limits = _implied_bounds(program), program.limits
    own = enforced.columns_of(program)
    far, near = (finite_bounds(enforced, *reach) for reach in ((), (1.0,)))
    room = np.abs(finite(lower)) + np.abs(finite(upper)) + (near[1] - near[0])[:, own]
    wide = (
        np.where(np.isinf(lower), far[0][:, own], np.maximum(lower - room, limits.lower)),
        np.where(np.isinf(upper), far[1][:, own], np.minimum(upper + room, limits.upper)),
    )
    for part in program.parts:
        is_defined = defined(part.kernel.tape, ranges(part, lower, upper))
        for row, _lifted, excess in _rows(program, part):
            _require(is_defined[excess], program.constraints[part.rows[row]])
    return grown(program, [_restated(program, part, wide) for part in program.parts])


def _rows(program: Program, part: Part) -> list[tuple[int, int, int]]:
    """Return each row that a variable can lift, and its nodes b and g."""
    tape, found = part.kernel.tape, []
    branches = set(tape.branches)
    for row in np.flatnonzero(program.conditional[part.rows]).tolist():
        if tape.rows[row] in branches:
            _, condition, _, excess = tape.nodes[tape.rows[row]]
            found.append((row, tape.nodes[condition][2], excess))
    return found


def _restated(program: Program, part: Part, bounds: tuple[Floats, Floats] | None) -> Growth:
    """Return the part with an M that covers the bounds, or without them with an M of 0."""
    growth, tape = Rewriting(program, part, bounds), part.kernel.tape
    switches: dict[int, int] = {}
    for row, lifted, excess in _rows(program, part):
        name, place = program.constraints[part.rows[row]], tape.rows[row]
        if lifted not in switches:
            switches[lifted] = _switch(growth, name, lifted)
        big_m = 2 * np.maximum(growth.spans[excess][1], 0.0) if bounds else 0.0
        _require(np.isfinite(big_m).all(), name)
        growth.nodes[tape.nodes[place][1]] = ("literal", 0.0)  # or it would count as nonlinear
        growth.rows[row] = growth.minus(excess, growth.times(big_m, switches[lifted]))
        growth.nodes[place] = ("literal", 0.0)
    return growth


def _switch(growth: Rewriting, host: str, lifted: int) -> int:
    """Return a variable for b. M·(1 − y) would leave M's rounding error in a row that holds."""
    if growth.nodes[lifted][0] == "x":
        return lifted
    name = added_name(host, "lifted")
    switch = growth.variable(name, *growth.spans[lifted], growth.common[lifted], binary=True)
    growth.row(name, growth.minus(switch, lifted), 0, 0)
    return switch


def _require(is_finite: Any, row: str) -> None:
    if not is_finite:
        raise InputError(
            f"'{as_written(row)}' need not always hold, and could then be undefined, or be missed "
            "by any amount. Give its variables bounds within which it is finite"
        )


@np.errstate(all="ignore")
def _implied_bounds(program: Program) -> tuple[Floats, Floats]:
    """Return the bounds that follow, in each scenario alone, from its linear rows."""
    limits, origin = program.limits, np.zeros(program.shape)
    is_hard = ~program.curved_rows
    is_hard[:, list(program.averaged)] = False
    offsets, entries = program.values(origin)[1], program.derivatives(origin)[1]
    row_lower = np.where(is_hard, limits.row_lower - offsets, -np.inf).ravel()
    row_upper = np.where(is_hard, limits.row_upper - offsets, np.inf).ravel()
    lower, upper = limits.lower.flatten(), limits.upper.flatten()
    for _ in range(_ROUNDS):
        along_rows((*program.jacobian_pattern, entries), (row_lower, row_upper), lower, upper)
    return lower.reshape(program.shape), upper.reshape(program.shape)
