"""Restate each minimum, maximum and absolute value exactly, by a variable and rows.

For t = max(a, b), the rows t ≥ a and t ≥ b are enough wherever nothing gains from a larger t: that
is the epigraph. Elsewhere t ≤ a + u and t ≤ b + v with u, v ≥ 0, and a binary holds u or v at
zero. Both are equations if a smaller t can gain too.
A minimum is the mirror image, and |a| is max(a, −a).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ..compile import usage
from ..compile.growth import Growth, grown
from ..compile.program import Part, Program, added_name
from ..compile.ranges import Moves, Range, directions, net_direction, ranges
from ..compile.tape import KINKS
from .reach import finite_bounds
from .structure import Context
from .twins import twins

#: Each kink is a smooth term plus this multiple of max(difference, 0).
_BENDS = {"fmax": 1, "fmin": -1, "fabs": 2}


def without_kinks(program: Program, context: Context) -> Program:
    """Return the smooth form. Without binaries, the kinks that need one stay as they are."""
    if not any(part.kernel.tape.kinks for part in program.parts):
        return program
    return grown(
        program, [_Restater(program, part).grow(context.binaries) for part in program.parts]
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
        self._roots = usage.harmful_moves(part, self._ranges)
        self._harms = directions(self._tape, self._ranges, self._roots)
        self._hosts = usage.hosts(program, part)
        self._common = usage.common(program, part, self._ranges)
        self._curved = self._tape.under_curves(KINKS)

    def grow(self, binaries: bool) -> Growth:
        used = [place for place in self._tape.kinks if place in self._hosts]
        is_easy = {k: not self._harms[k][self._side(k) > 0].any() for k in used}
        groups = (
            [{k: 1.0} for k in used]
            if all(is_easy.values())
            else twins(self._tape, self._ranges, used)
        )
        for group in groups:
            if all(map(is_easy.get, group)):
                for place in group:
                    self._restate({place: 1.0}, self._harms[place], binaries)
            else:
                first = _BENDS[self._tape.nodes[min(group)][0]]
                rates = {
                    k: _BENDS[self._tape.nodes[k][0]] * np.abs(r) / first for k, r in group.items()
                }
                harms = net_direction(self._tape, self._ranges, rates, self._roots)
                self._restate(group, harms, binaries)
        return self._growth

    def _restate(self, group: Mapping[int, Any], harms: Moves, binaries: bool) -> None:
        """Restate the first kink of a group, and write the others in terms of it."""
        place, *others = group
        (operation, *pair), side = self._tape.nodes[place], self._side(place)
        is_shared = all(self._common[k] for k in group)
        is_easy, is_hard = (harm.any() if is_shared else harm for harm in harms[::side])
        widths = self._widths(place, side) if is_hard.any() else []
        if widths and not (binaries and all(np.isfinite(w).all() for w in widths)):
            return
        other = self._growth.add("-", pair[0]) if operation == "fabs" else pair[1]
        kink = _Kink(
            place, side, (pair[0], other), self._variable(place, is_shared, bool(widths)), is_shared
        )
        if widths:
            self._add_choice(kink, is_hard, is_easy | ~is_hard, widths)
        else:
            for which in (0, 1):
                self._growth.row(added_name(kink.name, which), self._excess(kink, which), 0, np.inf)
        for twin in others:
            name, ratio = self._variable(twin, is_shared), group[twin]
            # max(rd, 0) is r max(d, 0), or for a negative r it is |r| max(−d, 0).
            scaled = self._growth.add(
                "*", self._growth.number(np.abs(ratio)), self._hinge(place, np.all(ratio > 0))
            )
            self._growth.row(name, self._growth.minus(self._hinge(twin, True), scaled), 0, 0)

    def _variable(self, place: int, is_shared: bool, is_chosen: bool = False) -> str:
        name = added_name(self._hosts[place], self._tape.kinks.index(place))
        # Under a nonlinear operation, the directions hold only within the kink's own range.
        # And where a binary chooses, only that range keeps the relaxation bounded.
        low, high = self._ranges[place] if place in self._curved or is_chosen else (-np.inf, np.inf)
        leaf = self._growth.variable(name, low, high, is_shared)
        self._growth.nodes[place] = self._growth.nodes[leaf]
        return name

    def _hinge(self, place: int, is_forward: Any) -> int:
        """Append max(d, 0) or max(−d, 0) of a kink's difference d, in terms of the kink."""
        growth, (operation, *pair) = self._growth, self._tape.nodes[place]
        if operation == "fabs":
            twice = growth.add("+", place, pair[0]) if is_forward else growth.minus(place, pair[0])
            return growth.add("*", growth.number(0.5), twice)
        first, second = pair if is_forward else pair[::-1]
        return growth.minus(place, second) if operation == "fmax" else growth.minus(first, place)

    def _side(self, place: int) -> int:
        return -1 if self._tape.nodes[place][0] == "fmin" else 1

    def _add_choice(self, kink: _Kink, is_hard: Any, is_pinned: Any, widths: list[Floats]) -> None:
        growth, shared = self._growth, kink.is_shared
        choice = growth.variable(added_name(kink.name, "choice"), 0, is_hard, shared, binary=True)
        growth.switches.append((growth.nodes[choice][1], kink.place))
        growth.pinned &= bool(np.all(is_pinned))
        # Without the epigraph's rows, the lesser of two convex terms is convex for either choice.
        least = np.where(is_pinned, 0.0, -np.inf)
        for which, width in enumerate(widths):
            name = added_name(kink.name, which)
            excess = growth.variable(name, 0, np.inf, shared)
            growth.row(name, growth.minus(self._excess(kink, which), excess), least, 0)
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
