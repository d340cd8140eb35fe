"""Restate a chance constraint on given scenarios: it may fail in some, up to a total probability.

Where a row holds first-stage variables alone and its scenarios can be ranked by how hard it is to
meet, only those beyond its quantile can be worth giving up. If those of all its rows fit into the
probability, they are simply left out. Otherwise each has a binary, whose big M reaches just to the
quantile (Luedtke, Ahmed and Nemhauser, 2010, doi:10.1007/s10107-008-0247-4).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.errors import InputError
from ..compile.growth import NO_LOWER, NO_UPPER, Growth, grown
from ..compile.program import Part, Program, added_name
from ..compile.ranges import Range, directions, ranges
from ..compile.tape import CONSTANT, apply
from ..tolerances import SAME_PROBABILITY
from .reach import finite_bounds
from .structure import Context, members


@dataclass(frozen=True)
class _Side:
    """The upper (1) or lower (−1) limit of one of a part's rows."""

    row: int
    sign: int
    limits: Floats
    #: The scenarios in which it can be worth giving up.
    open_: Mask
    #: How far it may then be missed, if that follows from the quantile.
    reach: Floats | None = None


def with_chance(program: Program, context: Context) -> Program:
    """Return the program in which each chance constraint may fail in some scenarios."""
    for name, level in context.structure.chance.items():
        rows, tail = members(program.constraints, [name], "chance"), context.tail
        if set(rows) & set(program.averaged):
            raise InputError(f"'{name}' is named in both chance and IN_EXPECTATION")
        hardness = tail * next(iter(program.scenarios.varying().values())) if tail else None
        program = _eased(program, name, rows, level, hardness)
    return program


def _eased(
    program: Program, name: str, rows: Sequence[int], level: float, hardness: Floats | None
) -> Program:
    """Let the rows fail together, with a probability of 1 − `level` at most.

    With `hardness`, a number for each scenario, they fail where that is largest.
    """
    probabilities = program.scenarios.probabilities
    sides = [list(_sides(program, part, rows, level)) for part in program.parts]
    open_ = np.zeros(len(probabilities), dtype=bool)
    for part, own in zip(program.parts, sides, strict=True):
        for side in own:
            open_[part.members] |= side.open_
    if hardness is not None:
        open_ = hardness > _quantile(hardness, probabilities, level)
    growths = [Growth(part) for part in program.parts]
    if probabilities @ open_ <= 1 - level + SAME_PROBABILITY:
        for growth, own in zip(growths, sides, strict=True):
            _leave_out(growth, own, open_[growth.part.members])
        return grown(program, growths)
    bounds, budget = finite_bounds(program), added_name(name, "chance")
    for growth, own in zip(growths, sides, strict=True):
        fails = growth.variable(budget, 0, open_[growth.part.members], binary=True)
        growth.row(budget, fails, -np.inf, 1 - level + SAME_PROBABILITY)
        spans = ranges(growth.part, *bounds)
        for side in own:
            _switch(program, growth, side, fails, spans)
    program = grown(program, growths)
    return replace(program, averaged=(*program.averaged, program.constraints.index(budget)))


def open_choices(program: Program) -> int:
    """Return how many binaries decide where the chance constraints fail."""
    budgets = [program.constraints[row] for row in program.averaged]
    columns = [program.variables.index(name) for name in budgets if name in program.added]
    return int(program.limits.upper[:, columns].sum())


def _leave_out(growth: Growth, sides: Sequence[_Side], chosen: Mask) -> None:
    for side in sides:
        limits = list(growth.row_limits[side.row])
        limits[side.sign > 0] = growth.number(np.where(chosen, side.sign * np.inf, side.limits))
        growth.row_limits[side.row] = limits[0], limits[1]


def _switch(program: Program, growth: Growth, side: _Side, fails: int, spans: list[Range]) -> None:
    body = growth.part.kernel.tape.rows[side.row]
    name, reach = program.constraints[growth.part.rows[side.row]], side.reach
    if reach is None:
        with np.errstate(invalid="ignore"):
            reach = np.fmax(2 * side.sign * (spans[body][side.sign > 0] - side.limits), 0.0)
    if not np.isfinite(reach := np.where(side.open_, reach, 0.0)).all():
        raise InputError(
            f"'{name}' is a chance constraint that could be missed by any amount. "
            "Give its variables bounds that keep it finite"
        )
    eased = growth.minus(body, growth.times(side.sign * reach, fails))
    limits = (-np.inf, side.limits) if side.sign > 0 else (side.limits, np.inf)
    growth.row(added_name(name, "chance", side.sign), eased, *limits)
    growth.row_limits[side.row] = NO_LOWER, NO_UPPER


def _sides(program: Program, part: Part, rows: Sequence[int], level: float) -> Iterator[_Side]:
    limits, probabilities = program.limits, program.scenarios.probabilities
    ranking = _Ranking(program, part) if len(program.parts) == 1 else None
    for row in np.flatnonzero(np.isin(part.rows, rows)).tolist():
        for sign, matrix in ((-1, limits.row_lower), (1, limits.row_upper)):
            ends = matrix[part.members, part.rows[row]]
            if not np.isfinite(ends).any():
                continue
            found = ranking and np.isfinite(ends).all() and ranking.hardness(row, sign, ends)
            if not found:
                yield _Side(row, sign, ends, np.isfinite(ends))
                continue
            beyond = found[0] - _quantile(found[0], probabilities, level)
            yield _Side(row, sign, ends, beyond > 0, beyond if found[1] else None)


def _quantile(values: Floats, probabilities: Floats, level: float) -> float:
    order = np.argsort(-values, kind="stable")
    beyond = np.cumsum(probabilities[order], dtype=np.longdouble)
    return float(values[order[np.searchsorted(beyond[:-1], 1 - level + SAME_PROBABILITY, "right")]])


class _Ranking:
    """Ranks the scenarios of a row in first-stage variables by how hard it is to meet."""

    def __init__(self, program: Program, part: Part) -> None:
        self._tape, limits = part.kernel.tape, program.limits
        self._spans = ranges(part, limits.lower, limits.upper, across=True)
        self._values = part.node_values(np.ones(program.shape))
        self._later = [
            place
            for place, node in enumerate(self._tape.nodes)
            if node[0] == "x" and part.columns[node[1]] >= program.first_stage
        ]

    def hardness(self, row: int, sign: int, limits: Floats) -> tuple[Floats, bool] | None:
        """Return a number for each scenario, and whether its differences are those of the miss."""
        tape, root = self._tape, self._tape.rows[row]
        moves = directions(tape, self._spans, [(root, (np.bool_(sign > 0), np.bool_(sign < 0)))])
        if any(any(moves[place]) for place in self._later):
            return None
        if (offsets := self._offsets()[root]) is not None:
            return sign * (offsets - limits), True
        columns = [-sign * limits]
        for place, (rises, falls) in enumerate(moves):
            if self._varies(place) and (rises or falls):
                if rises and falls:
                    return None
                columns.append(self._values[place] if rises else -self._values[place])
        table = np.column_stack(columns)
        distinct, ranks = np.unique(table, axis=0, return_inverse=True)
        is_chain = (np.diff(distinct, axis=0) >= 0).all()
        return (ranks.ravel().astype(float), False) if is_chain else None

    def _varies(self, place: int) -> bool:
        return self._tape.degrees[place] == CONSTANT and not np.array_equal(*self._spans[place])

    def _offsets(self) -> list[Any]:
        """Write each node as the same function in all scenarios plus an offset, or give None."""
        tape, found = self._tape, []
        for place, (operation, *arguments) in enumerate(tape.nodes):
            if tape.degrees[place] == CONSTANT or operation == "x":
                found.append(0.0 if operation == "x" else self._values[place])
                continue
            inner = [found[argument] for argument in arguments]
            if any(offset is None for offset in inner):
                found.append(None)
            elif operation in ("+", "-"):
                found.append(apply(operation, inner, np))
            elif all(np.ptp(offset) == 0 for offset in inner):
                found.append(0.0)
            elif operation == "if" or tape.is_curved(place) or any(map(self._varies, arguments)):
                found.append(None)
            else:
                found.append(apply(operation, inner, np))
        return found
