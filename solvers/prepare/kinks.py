"""Restate each minimum, maximum and absolute value exactly, by a variable and rows.

For t = max(a, b), the rows t ≥ a and t ≥ b are enough wherever nothing gains from a larger t: that
is the epigraph. Elsewhere t = a + u = b + v with u, v ≥ 0, and a binary holds u or v at zero.
A minimum is the mirror image, and |a| is max(a, −a).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ..compile.growth import Growth, added_name, grown
from ..compile.program import Part, Program
from ..compile.ranges import Range, directions, ranges
from ..compile.tape import CONSTANT, KINKS, Tape
from ..tolerances import BEYOND_REACH
from .scaling import estimate

_OBJECTIVE = "the objective"


def without_kinks(program: Program, binaries: bool) -> Program:
    """Return the smooth form. Without `binaries`, the kinks that need one stay as they are."""
    if not any(part.kernel.tape.kinks for part in program.parts):
        return program
    return grown(program, [_Restater(program, part).grow(binaries) for part in program.parts])


def finite_bounds(program: Program) -> tuple[Floats, Floats]:
    """Return the variables' bounds, with one far beyond reach where there is none."""
    limits, far = program.limits, BEYOND_REACH * estimate(program).sizes
    inside = np.clip(0.0, limits.lower, limits.upper)
    return (
        np.where(np.isfinite(limits.lower), limits.lower, inside - far),
        np.where(np.isfinite(limits.upper), limits.upper, inside + far),
    )


@dataclass(frozen=True)
class _Kink:
    """One kink as a maximum (1) or a minimum (−1) of two nodes."""

    place: int
    side: int
    pair: tuple[int, int]
    name: str
    is_shared: bool


class _Restater:
    def __init__(self, program: Program, part: Part) -> None:
        self._program, self._part, self._tape = program, part, part.kernel.tape
        self._growth, limits = Growth(part), program.limits
        self._ranges = ranges(part, limits.lower, limits.upper)
        self._wide: list[Range] | None = None
        rows = zip(self._tape.rows, self._tape.row_limits, strict=True)
        # To rise is to do harm: to the cost, or to a row on the side on which it has a limit.
        harms = [(row, (self._is_finite(high), self._is_finite(low))) for row, (low, high) in rows]
        roots = [(self._tape.objective, (np.True_, np.False_)), *harms]
        self._harms = directions(self._tape, self._ranges, roots)

    def grow(self, binaries: bool) -> Growth:
        hosts, common = self._hosts(), self._common()
        curved = _under_curves(self._tape)
        for number, place in enumerate(self._tape.kinks):
            operation, *pair = self._tape.nodes[place]
            if place not in hosts:
                continue
            side = -1 if operation == "fmin" else 1
            is_hard = self._harms[place][side > 0]
            is_hard = is_hard.any() if common[place] else is_hard
            widths = self._widths(place, side) if is_hard.any() else []
            if widths and not (binaries and all(np.isfinite(w).all() for w in widths)):
                continue
            other = self._growth.add("-", pair[0]) if operation == "fabs" else pair[1]
            name = added_name(hosts[place], number)
            kink = _Kink(place, side, (pair[0], other), name, common[place])
            # Under a nonlinear operation, the directions hold only within the kink's own range.
            low, high = self._ranges[place] if curved[place] else (-np.inf, np.inf)
            leaf = self._growth.variable(name, low, high, kink.is_shared)
            self._growth.nodes[place] = self._growth.nodes[leaf]
            if widths:
                self._add_choice(kink, is_hard, widths)
            else:
                for which in (0, 1):
                    self._growth.row(added_name(name, which), self._excess(kink, which), 0, np.inf)
        return self._growth

    def _add_choice(self, kink: _Kink, is_hard: Any, widths: list[Floats]) -> None:
        growth, shared = self._growth, kink.is_shared
        choice = growth.variable(added_name(kink.name, "choice"), 0, is_hard, shared, binary=True)
        for which, width in enumerate(widths):
            name = added_name(kink.name, which)
            excess = growth.variable(name, 0, np.inf, shared)
            growth.row(name, growth.minus(self._excess(kink, which), excess), 0, 0)
            switch = growth.add("*", growth.number(width if which else -width), choice)
            limit = np.where(is_hard, width * which, np.inf)
            growth.row(added_name(name, "off"), growth.add("+", excess, switch), -np.inf, limit)

    def _excess(self, kink: _Kink, which: int) -> int:
        return self._growth.minus(*(kink.place, kink.pair[which])[:: kink.side])

    def _widths(self, place: int, side: int) -> list[Floats]:
        """Return how far the kink can be from each of its two arguments, with room to spare."""
        self._wide = self._wide or ranges(self._part, *finite_bounds(self._program))
        operation, *pair = self._tape.nodes[place]
        low, high = first = self._wide[pair[0]]
        spans = first, (-high, -low) if operation == "fabs" else self._wide[pair[1]]
        with np.errstate(invalid="ignore"):
            gaps = spans[1][1] - spans[0][0], spans[0][1] - spans[1][0]
        return [2 * np.maximum(gap, 0.0) for gap in gaps[::side]]

    def _is_finite(self, limit: int) -> Any:
        return np.isfinite(self._ranges[limit][0])

    def _hosts(self) -> dict[int, str]:
        """Return, for each node that is used, a row that it stands in."""
        tape, names = self._tape, [self._program.constraints[row] for row in self._part.rows]
        hosts = {tape.objective: _OBJECTIVE, **dict(zip(tape.rows, names, strict=True))}
        for place in reversed(range(len(tape.nodes))):
            operation, *arguments = tape.nodes[place]
            if place in hosts and tape.degrees[place] != CONSTANT and operation != "x":
                hosts.update(dict.fromkeys(arguments, hosts[place]))
        return hosts

    def _common(self) -> list[bool]:
        """Return which nodes have one value in all scenarios. Their kinks are stated just once."""
        program, found = self._program, []
        for (operation, *arguments), degree, (low, high) in zip(
            self._tape.nodes, self._tape.degrees, self._ranges, strict=True
        ):
            if degree == CONSTANT:
                found.append(bool(np.min(low) == np.max(high)))
            elif operation == "x":
                found.append(bool(self._part.columns[arguments[0]] < program.first_stage))
            else:
                found.append(all(found[argument] for argument in arguments))
        return found if len(program.parts) == 1 else [False] * len(found)


def _under_curves(tape: Tape) -> list[bool]:
    """Return which nodes stand under a nonlinear operation, with no kink in between."""
    under = [False] * len(tape.nodes)
    for place in reversed(range(len(tape.nodes))):
        operation, *arguments = tape.nodes[place]
        if tape.degrees[place] != CONSTANT and operation not in ("x", *KINKS):
            for argument in arguments:
                under[argument] |= under[place] or tape.is_curved(place)
    return under
