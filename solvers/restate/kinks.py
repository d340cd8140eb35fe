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
from ..compile.growth import Growth, grown
from ..compile.program import Program, added_name
from ..compile.ranges import Moves, net_direction
from .rewriting import Rewriting
from .structure import Context
from .twins import twins

#: Each kink is a smooth term plus this multiple of max(difference, 0).
_BENDS = {"fmax": 1, "fmin": -1, "fabs": 2}


def without_kinks(program: Program, context: Context) -> Program:
    """Return the smooth form. Without binaries, the kinks that need one stay as they are."""
    if not any(part.kernel.tape.kinks for part in program.parts):
        return program
    growths = [_Restater(program, part).grow(context.binaries) for part in program.parts]
    return grown(program, growths)


@dataclass(frozen=True)
class _Kink:
    """One kink as a maximum (1) or a minimum (−1) of two nodes."""

    place: int
    side: int
    pair: tuple[int, int]
    name: str
    is_shared: bool


class _Restater(Rewriting):
    def grow(self, binaries: bool) -> Growth:
        used = [place for place in self.tape.kinks if place in self.hosts]
        is_easy = {k: not self.harms[k][self._side(k) > 0].any() for k in used}
        are_apart = all(is_easy.values())
        groups = [{k: 1.0} for k in used] if are_apart else twins(self.tape, self.spans, used)
        for group in groups:
            if all(map(is_easy.get, group)):
                for place in group:
                    self._restate({place: 1.0}, self.harms[place], binaries)
            else:
                bends = {k: _BENDS[self.tape.nodes[k][0]] for k in group}
                rates = {k: bends[k] * np.abs(r) / bends[min(group)] for k, r in group.items()}
                harms = net_direction(self.tape, self.spans, rates, self.roots)
                self._restate(group, harms, binaries)
        return self

    def _restate(self, group: Mapping[int, Any], harms: Moves, binaries: bool) -> None:
        """Restate the first kink of a group, and write the others in terms of it."""
        place, *others = group
        (operation, *pair), side = self.tape.nodes[place], self._side(place)
        is_shared = all(self.common[k] for k in group)
        is_easy, is_hard = (harm.any() if is_shared else harm for harm in harms[::side])
        widths = self._widths(place, side) if is_hard.any() else []
        if widths and not (binaries and all(np.isfinite(w).all() for w in widths)):
            return
        other = self.add("-", pair[0]) if operation == "fabs" else pair[1]
        name = self._variable(place, is_shared, bool(widths))
        kink = _Kink(place, side, (pair[0], other), name, is_shared)
        if widths:
            self._add_choice(kink, is_hard, is_easy | ~is_hard, widths)
        else:
            for which in (0, 1):
                self.row(added_name(kink.name, which), self._excess(kink, which), 0, np.inf)
        for twin in others:
            name, ratio = self._variable(twin, is_shared), group[twin]
            # max(rd, 0) is r max(d, 0), or for a negative r it is |r| max(−d, 0).
            scaled = self.times(np.abs(ratio), self._hinge(place, np.all(ratio > 0)))
            self.row(name, self.minus(self._hinge(twin, True), scaled), 0, 0)

    def _variable(self, place: int, is_shared: bool, is_chosen: bool = False) -> str:
        name = added_name(self.hosts[place], self.tape.kinks.index(place))
        # Where a binary chooses, only the kink's own range keeps the relaxation bounded.
        span = self.spans[place] if place in self.curved or is_chosen else (-np.inf, np.inf)
        self.as_variable(place, name, span, is_shared)
        return name

    def _hinge(self, place: int, is_forward: Any) -> int:
        """Append max(d, 0) or max(−d, 0) of a kink's difference d, in terms of the kink."""
        operation, *pair = self.tape.nodes[place]
        if operation == "fabs":
            twice = self.add("+", place, pair[0]) if is_forward else self.minus(place, pair[0])
            return self.times(0.5, twice)
        first, second = pair if is_forward else pair[::-1]
        return self.minus(place, second) if operation == "fmax" else self.minus(first, place)

    def _side(self, place: int) -> int:
        return -1 if self.tape.nodes[place][0] == "fmin" else 1

    def _add_choice(self, kink: _Kink, is_hard: Any, is_pinned: Any, widths: list[Floats]) -> None:
        shared = kink.is_shared
        choice = self.variable(added_name(kink.name, "choice"), 0, is_hard, shared, binary=True)
        self.switches.append((self.nodes[choice][1], kink.place))
        self.pinned &= bool(np.all(is_pinned))
        # Without the epigraph's rows, the lesser of two convex terms is convex for either choice.
        least = np.where(is_pinned, 0.0, -np.inf)
        for which, width in enumerate(widths):
            name = added_name(kink.name, which)
            excess = self.variable(name, 0, np.inf, shared)
            self.row(name, self.minus(self._excess(kink, which), excess), least, 0)
            switch = self.times(width if which else -width, choice)
            limit = np.where(is_hard, width * which, np.inf)
            self.row(added_name(name, "off"), self.add("+", excess, switch), -np.inf, limit)

    def _excess(self, kink: _Kink, which: int) -> int:
        return self.minus(*(kink.place, kink.pair[which])[:: kink.side])

    def _widths(self, place: int, side: int) -> list[Floats]:
        """Return how far the kink can be from each of its two arguments, with room to spare."""
        operation, *pair = self.tape.nodes[place]
        low, high = first = self.wide[pair[0]]
        spans = first, (-high, -low) if operation == "fabs" else self.wide[pair[1]]
        with np.errstate(invalid="ignore"):
            gaps = spans[1][1] - spans[0][0], spans[0][1] - spans[1][0]
        return [2 * np.maximum(gap, 0.0) for gap in gaps[::side]]
