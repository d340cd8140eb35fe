"""Where some lines should be cut next, given what their present cells show."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from ..arrays import Floats, Indices, Mask, finite
from .cells import Cells
from .roots import Runs

#: A root's error is taken to be this many times the last terms of its series.
_SAFETY = 16
#: Two roots are taken to have a band between them if it is this many times their errors.
_CLEARLY = 300
#: Two places that differ by less than this share of 1, or of their size, are one.
BLUR = 2e-14
#: A cell is split towards one end if the probe there misses by this many times the other's miss,
#: and the error is this many times too large. That is the mark of a singularity.
_LOPSIDED, _FAR_OFF = 8.0, 1e3
_HALVES, _QUARTERS, _GRADED = [1 / 2], [1 / 4, 1 / 2, 3 / 4], [1 / 16, 1 / 8, 1 / 4, 1 / 2]
#: A cell with more changes of regime than this, none of them located, is just split.
_FEW = 2


class Why(IntEnum):
    """Why a line is cut at a place. Of two cuts at one place, the first in this order stands."""

    #: The distribution or the integrand is not smooth enough. Neighbouring lines inherit these.
    SPLIT = 0
    #: A switch may vanish there.
    TRIAL = 1
    #: The regime changes. These alone are placed afresh in each round.
    BREAK = 2


@dataclass(frozen=True)
class Cuts:
    """Places on some lines, each with its reason."""

    lines: Indices
    places: Floats
    reasons: Indices

    @staticmethod
    def of(lines: Indices, places: Floats, why: Why) -> "Cuts":
        """Return the cuts at these places, of which a line may have one or a row."""
        every = np.repeat(lines, places.shape[1]) if places.ndim > 1 else lines
        return Cuts(every, places.ravel(), np.full(places.size, why.value))

    @staticmethod
    def joined(parts: Sequence["Cuts"]) -> "Cuts":
        """Return all of these cuts in order, and each place once."""
        cuts = Cuts(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))
        cuts = cuts.take(np.lexsort((cuts.places, cuts.lines)))
        apart = np.diff(cuts.places) > BLUR * np.maximum(np.abs(cuts.places[1:]), 1)
        is_new = np.r_[True, apart | (np.diff(cuts.lines) > 0)][: len(cuts.lines)]
        return cuts.take(np.lexsort((cuts.reasons, np.cumsum(is_new)))[is_new])

    def take(self, chosen: Any) -> "Cuts":
        """Return some of the cuts."""
        return Cuts(self.lines[chosen], self.places[chosen], self.reasons[chosen])

    def spans(self) -> tuple[Indices, Floats]:
        """Return the line and the two ends of each span between neighbouring cuts."""
        at = np.flatnonzero(self.lines[1:] == self.lines[:-1])
        return self.lines[at], np.column_stack([self.places[at], self.places[at + 1]])


def next_cuts(cells: Cells, allowed: Floats, is_standing: Mask) -> tuple[Cuts, Floats]:
    """Return the cuts that are called for, and each cell's errors if there are no new ones.

    `allowed` is the error that each cell, or the break that ends it, may have in each integral.
    `is_standing` marks the cells whose upper end stays where it is.
    """
    gaps = _Gaps(cells)
    within = cells.conflicts[:, :-1]
    located = np.zeros(cells.places.shape, dtype=bool)
    located.flat[gaps.starts] = gaps.is_located
    errors, probed = cells.errors(~(within & located[:, :-1])[:, [0, -1]])
    # No split helps against the rounding of the places themselves.
    products = cells.reading.values * cells.axis.density(cells.places)[:, :, None]
    least = allowed + _blur(cells.ends[:, :1]) * np.ptp(products, axis=1)
    excess = np.nan_to_num(errors / least, nan=0.0).max(axis=1)
    # Where the regime changes within a cell that adds nothing, only rounding may be at work.
    sizes = cells.integrals(cells.reading.sizes)
    is_idle = within.any(axis=1) & (sizes <= allowed / 2).all(axis=1)
    is_idle &= cells.weights.sum(axis=1) <= BLUR**0.75
    errors[is_idle], excess[is_idle] = 2 * sizes[is_idle], 0
    is_erratic = (within & ~located[:, :-1]).sum(axis=1) > _FEW * (not cells.is_blurred)
    is_cut = gaps.is_inside & ~is_idle[gaps.cells]
    is_cut &= gaps.is_located | ((excess > 1) & ~is_erratic)[gaps.cells]
    is_whole = np.ones(len(errors), dtype=bool)
    is_whole[gaps.cells[is_cut & (gaps.is_between_nodes | ~gaps.is_located)]] = False
    turning, _, places, _, crosses = cells.turns
    crosses = crosses & ~within[turning].any(axis=1)
    between, misplaced = gaps.between_cells(allowed, is_standing)
    is_left = within.any(axis=1) & ~is_erratic & (excess <= 1) & ~located[:, :-1].any(axis=1)
    # A break that is left within a cell keeps that cell's ends, unless they are breaks themselves.
    left, end = np.nonzero(
        is_left[:, None] & ~np.c_[np.roll(cells.conflicts[:, -1], 1), cells.conflicts[:, -1]]
    )
    cuts = [
        Cuts.of(cells.lines[left], cells.ends[left, end], Why.BREAK),
        gaps.cuts(is_cut),
        between,
        gaps.unseen(),
        Cuts.of(cells.lines[turning[crosses]], places[crosses], Why.TRIAL),
        *_splits(cells, np.where(is_whole, excess, 0), (probed / allowed[:, None])),
    ]
    return Cuts.joined(cuts), errors + misplaced


def _splits(cells: Cells, excess: Floats, probed: Floats) -> list[Cuts]:
    if not (excess > 1).any():
        return []
    low, high = np.nan_to_num(probed, nan=0.0).max(axis=2).T
    graded = [(excess > _FAR_OFF) & (a > _LOPSIDED * b) for a, b in ((low, high), (high, low))]
    even, is_far = (excess > 1) & ~(graded[0] | graded[1]), excess > 2**cells.axis.rule.order
    ways = zip(
        (*graded, even & is_far, even & ~is_far),
        (_GRADED, [1 - share for share in _GRADED], _QUARTERS, _HALVES),
        strict=True,
    )
    return [
        Cuts.of(cells.lines[at], cells.ends[at, :1] + np.diff(cells.ends[at]) * shares, Why.SPLIT)
        for at, shares in ways
    ]


class _Gaps:
    """The gaps in which a break may lie: where the regime changes, and at the end of each cell."""

    def __init__(self, cells: Cells) -> None:
        self._cells, places, count = cells, cells.places.ravel(), cells.places.shape[1]
        is_open, ends = cells.conflicts.copy(), cells.conflicts.copy()
        is_open[:, -1], ends[cells.is_last, -1] = ~cells.is_last, True
        self._runs = runs = Runs.of(places, ends.ravel())
        self._switches = switches = cells.switches.reshape(len(places), -1)
        #: The point before each gap, and its cell.
        self.starts = starts = np.flatnonzero(is_open)
        self.cells, point = np.divmod(starts, count)
        self.is_inside = point < count - 1
        self.is_between_nodes = (point > 0) & (point < count - 2)
        self._is_break = cells.conflicts.ravel()[starts]
        widths = places[starts + 1] - places[starts]
        up, up_error = runs.reach(switches, starts, 1, widths)
        down, down_error = runs.reach(switches, starts + 1, -1, widths)
        if (blind := self._is_break & np.isinf(up) & np.isinf(down)).any():
            values = cells.reading.values[:, :, 0].ravel()
            up[blind], up_error[blind] = runs.crossing(values, starts[blind])
        #: Whether something says where in the gap the regime ends.
        self.is_located = np.isfinite(up) | np.isfinite(down)
        self._before, self._after = places[starts], places[starts + 1]
        up, down = self._before + up, self._after - down
        #: Whether the two regimes end short of each other, so that a third lies between them.
        self._is_band = down - up > _CLEARLY * (up_error + down_error) + _blur(up)
        best = np.where(up_error <= down_error, up, down)
        self._low, self._high = (np.where(self._is_band, end, best) for end in (up, down))
        self._errors = _SAFETY * np.minimum(up_error, down_error) + _blur(self._before) / 16
        # A root that is itself in doubt says nothing against a sharp one.
        is_sharp = np.maximum(up_error, down_error) * _CLEARLY < widths / _SAFETY
        self._errors += finite(np.abs(down - up)) * is_sharp

    def cuts(self, chosen: Mask) -> Cuts:
        """Return cuts at the breaks in these gaps, or around those that are not located."""
        ends = [
            np.where(self.is_located, found, end)[chosen]
            for found, end in ((self._low, self._before), (self._high, self._after))
        ]
        return Cuts.of(self._cells.lines[self.cells[chosen]], np.column_stack(ends), Why.BREAK)

    def between_cells(self, allowed: Floats, is_standing: Mask) -> tuple[Cuts, Floats]:
        """Return the cuts where neighbouring cells differ, and the errors from their places."""
        cells, at = self._cells, np.flatnonzero(self._is_break & ~self.is_inside)
        own, before, after = self.cells[at], self._before[at], self._after[at]
        edges, values = cells.ends[own, 1], cells.reading.values
        jumps = np.abs(values[own + 1, 0] - values[own, -1]) * cells.axis.density(edges)[:, None]
        room = np.nan_to_num(allowed[own] / jumps, nan=np.inf).min(axis=1)
        is_located, is_band = self.is_located[at], self._is_band[at]
        places = np.where(is_located, self._low[at], edges)
        doubts = np.where(is_located, self._errors[at], after - before)
        stays = is_standing[own] & (np.abs(places - edges) <= np.fmin(room / 4, _SLIVER))
        doubts = np.minimum(doubts + stays * np.abs(places - edges), after - before)
        places = np.where(stays, edges, places)
        spreads = np.where((doubts > room) & (doubts > 8 * _blur(edges)), doubts, 0.0)
        low = np.where(is_band, self._low[at], np.maximum(places - spreads, before))
        high = np.where(is_band, self._high[at], np.minimum(places + spreads, after))
        is_one = ~is_band & (spreads == 0)
        ends = np.column_stack([np.where(is_one, places, end) for end in (low, high)])
        errors = np.zeros(allowed.shape)
        errors[own] = jumps * doubts[:, None]
        # Cuts around a break must stand, or the points between them would be lost again.
        lines, around = cells.lines[own], ~is_one
        found = Cuts.of(lines[around], ends[around], Why.TRIAL), Cuts.of(lines, ends, Why.BREAK)
        return Cuts.joined(found), errors

    def unseen(self) -> Cuts:
        """Return cuts where a regime ends between a probe and an edge, with no point beyond."""
        cells, count = self._cells, self._cells.places.shape[1]
        at = ~self._is_break & self._is_band
        ends = np.column_stack([self._low[at], self._high[at]])
        found = [Cuts.of(cells.lines[self.cells[at]], ends, Why.TRIAL)]
        for way, marks in ((1, cells.is_last), (-1, np.roll(cells.is_last, 1))):
            own = np.flatnonzero(marks)
            starts = own * count + (count - 1) * (way > 0)
            probes = self._runs.places[starts]
            widths = np.abs(cells.ends[own, int(way > 0)] - probes)
            roots, errors = self._runs.reach(self._switches, starts, way, widths)
            short = widths - roots > _SAFETY * errors + _SLIVER * widths + 8 * _blur(probes)
            found.append(Cuts.of(cells.lines[own[short]], (probes + way * roots)[short], Why.TRIAL))
        return Cuts.joined(found)


#: A break this close to a standing cut may be moved onto it, to spare a cell between them.
_SLIVER = 1e-6


def _blur(places: Floats) -> Floats:
    return BLUR * np.maximum(np.abs(places), 1)
