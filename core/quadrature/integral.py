"""An expectation over one to three values, as integrals along lines within one another.

Each line is cut where the regime changes, and until a Gauss rule suits each of its cells. All lines
of one axis go through their rounds together, so the integrand is read in a few large batches. Seen
from the next axis out, a line is one point. Its integral is the value there, and it changes regime
when one of its pieces appears or vanishes.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Indices, Mask
from .axes import Space, UnsuitedError
from .cells import Cells, Reading
from .cuts import BLUR, Cuts, Why, next_cuts

#: After the first so many rounds no cut is taken back, so that they cannot go in a circle.
_FREE_ROUNDS, _MOST_ROUNDS = 14, 40
#: All rounds together may read so many batches, and as many points as so many of the largest.
_MOST_READS, _MOST_BATCHES = 200, 8
_UNSETTLED = "the places at which the second stage changes regime do not settle"
#: A probe lies inside its cell by this multiple of the tolerance, but within these shares of it.
_INSET, _INSETS = 100, (1e-6, 1e-4)
#: On each axis further out it lies this many times as far inside, but no further than the second
#: share. A piece that has just appeared is then long enough to be seen from the probe.
_OUTER, _WIDEST_INSET = 8, 1e-3
#: A piece that lies within so many scores of where a tail is cut off is taken to have left.
_FRINGE = 1.0
#: Mixes the labels of a line's pieces into one.
_MIXER = 0x5851F42D4C957F2D

Read = Callable[[Floats], Reading]


@dataclass(frozen=True)
class Nodes:
    """Points that were read, by number, with their weights on the lines that `owners` names."""

    owners: Indices
    numbers: Indices
    weights: Floats


@dataclass(frozen=True)
class Lines:
    """Lines along one axis: their coordinates on the axes before it, and where they were cut."""

    origins: Floats
    cuts: Cuts

    def joined(self, other: "Lines | None") -> "Lines":
        """Return the lines of both."""
        if other is None:
            return self
        later = replace(other.cuts, lines=other.cuts.lines + len(self.origins))
        return Lines(np.vstack([self.origins, other.origins]), Cuts.joined([self.cuts, later]))

    def like(self, origins: Floats) -> Cuts:
        """Return, for new lines, the cuts of the nearest of these."""
        from scipy.spatial import KDTree

        # No line is nearer than one that has the same finite values.
        stretch = np.r_[1e3, np.ones(origins.shape[1] - 1)]
        nearest = KDTree(self.origins * stretch).query(origins * stretch)[1]
        firsts = np.searchsorted(self.cuts.lines, np.arange(len(self.origins) + 1))
        counts = np.diff(firsts)[nearest]
        lines = np.repeat(np.arange(len(origins)), counts)
        chosen = (firsts[nearest] - np.cumsum(counts) + counts)[lines] + np.arange(len(lines))
        return replace(self.cuts.take(chosen), lines=lines)


@dataclass(frozen=True)
class Integral:
    """The expectations of the integrands, and the rule that gives them."""

    values: Floats
    sizes: Floats
    #: A bound on the error of each: from the rule, the breaks, the tails and the values read.
    errors: Floats
    points: Floats
    weights: Floats
    #: The number of each point among all that were read.
    numbers: Indices
    #: Whether the first integrand jumps somewhere.
    has_jump: bool
    #: For each axis, where its lines were cut. The next integral starts from there.
    lines: dict[int, Lines]


def integrate(
    read: Read, space: Space, tolerances: Floats, most: int, like: Integral | None
) -> Integral:
    """Return the expectations, aiming for these errors as shares of their sizes.

    Raise UnsuitedError if a batch would have over `most` points, or the cuts do not settle.
    """
    nest = _Nest(read, space, tolerances, most, like.lines if like else {})
    masses = space.combinations.probabilities
    with np.errstate(all="ignore"):
        found, nodes = nest.along(0, np.arange(len(masses), dtype=float)[:, None])
    weights = nodes.weights * masses[nodes.owners]
    # A sample's probabilities add up to 1, so what the rule leaves out is spread over its nodes.
    total = weights.sum()
    values, sizes = masses @ found.values / total, masses @ found.sizes
    errors = masses @ found.errors + abs(1 - total) * np.abs(values)
    points = np.vstack(nest.points)[nodes.numbers]
    return Integral(
        values, sizes, errors, points, weights / total, nodes.numbers, nest.has_jump, nest.lines
    )


def integrate_each(
    read: Read, space: Space, tolerances: Floats, most: int, marks: Floats, hints: dict[int, Lines]
) -> Reading:
    """Return the expectations on one line for each mark, which is the first entry of its points.

    Each line starts from the cuts in `hints` that have the nearest mark, and leaves its own there.
    """
    nest = _Nest(read, space, tolerances, most, hints)
    with np.errstate(all="ignore"):
        found = nest.along(0, marks[:, None])[0]
    hints.update(nest.lines)
    return found


class _Nest:
    def __init__(
        self,
        read: Read,
        space: Space,
        tolerances: Floats,
        most: int,
        earlier: dict[int, Lines],
    ) -> None:
        self._read, self._axes = read, space.axes
        self._tolerances, self._most, self._earlier = tolerances, most, earlier
        self._inset = float(np.clip(_INSET * tolerances.min(), *_INSETS))
        #: The largest size that each integrand has had on any line.
        self._largest = np.zeros(len(tolerances))
        self.has_jump = False
        self.points: list[Floats] = []
        self.lines: dict[int, Lines] = {}

    def along(self, number: int, origins: Floats) -> tuple[Reading, Nodes]:
        """Integrate along this axis and those within it, from each origin."""
        count = len(origins)
        self._require_room(count)
        if number == len(self._axes):
            numbers = sum(map(len, self.points)) + np.arange(count)
            self.points.append(origins)
            if numbers[-1] > _MOST_BATCHES * self._most or len(self.points) > _MOST_READS:
                raise UnsuitedError(_UNSETTLED)
            return self._read(origins), Nodes(np.arange(count), numbers, np.ones(count))
        cuts, inner = self._first_cuts(number, origins), list[Nodes]()
        cells = self._cells(number, origins, *cuts.spans(), inner)
        finished: list[tuple[Cells, Floats]] = []
        kept: list[Cuts] = []
        for turn in range(_MOST_ROUNDS):
            self._require_room(cells.places.size)
            sizes = _by_line(cells, cells.integrals(cells.reading.sizes))
            self._largest = np.fmax(self._largest, sizes.max(axis=0))
            allowed = self._tolerances * sizes[np.cumsum(cells.is_last) - cells.is_last]
            is_standing = cuts.reasons[1:][cuts.lines[1:] == cuts.lines[:-1]] != Why.BREAK
            called_for, errors = next_cuts(cells, allowed, is_standing)
            if turn >= _FREE_ROUNDS:
                cuts = replace(cuts, reasons=np.minimum(cuts.reasons, Why.TRIAL))
            cuts = Cuts.joined([cuts.take(cuts.reasons != Why.BREAK), called_for])
            lines, ends = cuts.spans()
            old, is_kept = _matched(cells, lines, ends)
            is_open = np.zeros(count, dtype=bool)
            is_open[lines[~is_kept]] = is_open[np.delete(cells.lines, old[is_kept])] = True
            if (done := ~is_open[lines]).any():
                finished.append(
                    (replace(cells.take(old[done]), ends=ends[done]), errors[old[done]])
                )
                kept.append(cuts.take(~is_open[cuts.lines]))
                self.has_jump |= finished[-1][0].jumps(allowed[old[done], 0])
            if done.all():
                return self._summary(number, origins, finished, Cuts.joined(kept), inner)
            cuts = cuts.take(is_open[cuts.lines])
            cells = replace(cells.take(old[is_kept & ~done]), ends=ends[is_kept & ~done])
            if not is_kept.all():
                new = self._cells(number, origins, lines[~is_kept], ends[~is_kept], inner)
                cells = cells.joined(new)
        raise UnsuitedError(_UNSETTLED)

    def _require_room(self, count: int) -> None:
        if count > self._most:
            raise UnsuitedError(f"it would take more than {self._most:,} scenarios")

    def _first_cuts(self, number: int, origins: Floats) -> Cuts:
        edges = self._axes[number].edges
        cuts = Cuts.of(np.arange(len(origins)), np.tile(edges, (len(origins), 1)), Why.SPLIT)
        own, earlier = self.lines.get(number), self._earlier.get(number)
        if (known := own.joined(earlier) if own else earlier) is None:
            return cuts
        hints = known.like(origins)
        return Cuts.joined(
            [cuts, hints.take((edges[0] < hints.places) & (hints.places < edges[-1]))]
        )

    def _cells(
        self, number: int, origins: Floats, lines: Indices, ends: Floats, inner: list[Nodes]
    ) -> Cells:
        """Read new cells, and add the rules within their points to `inner`."""
        widths, first = np.diff(ends), inner[-1].owners.max() + 1 if inner else 0
        axis, blur = self._axes[number], 8 * BLUR * np.maximum(np.abs(ends), 1)
        share = min(self._inset * _OUTER ** (len(self._axes) - 1 - number), _WIDEST_INSET)
        insets = np.clip(share * widths, blur, (1 + axis.rule.nodes[0]) / 8 * widths)
        nodes = ends[:, :1] + widths * (1 + axis.rule.nodes) / 2
        places = np.hstack([ends[:, :1] + insets[:, :1], nodes, ends[:, 1:] - insets[:, 1:]])
        points = np.column_stack([np.repeat(origins[lines], places.shape[1], 0), places.ravel()])
        reading, rules = self.along(number + 1, points)
        inner.append(replace(rules, owners=rules.owners + first))
        numbers = np.arange(places.size).reshape(places.shape)
        is_blurred = any(within.is_score for within in self._axes[number + 1 :])
        return Cells(
            axis, is_blurred, lines, ends, ends, places, numbers + first, reading.take(numbers)
        )

    def _summary(
        self,
        number: int,
        origins: Floats,
        finished: list[tuple[Cells, Floats]],
        cuts: Cuts,
        inner: list[Nodes],
    ) -> tuple[Reading, Nodes]:
        order = np.argsort(np.concatenate([c.lines[c.is_last] for c, _ in finished]))
        parts = [_as_points(*each, self._largest, is_outermost=not number) for each in finished]
        breaks = [(c.lines[c.conflicts[:, -1]], c.ends[c.conflicts[:, -1], 1]) for c, _ in finished]
        hints = [cuts.take(cuts.reasons != Why.TRIAL), *(Cuts.of(*b, Why.BREAK) for b in breaks)]
        self.lines[number] = Lines(origins, Cuts.joined(hints)).joined(self.lines.get(number))
        nodes = Nodes(*map(np.concatenate, zip(*(vars(n).values() for n in inner), strict=True)))
        weights, owners = np.zeros(nodes.owners.max() + 1), np.full(nodes.owners.max() + 1, -1)
        for cells, _ in finished:
            weights[cells.numbers[:, 1:-1]] = cells.weights
            owners[cells.numbers[:, 1:-1]] = cells.lines[:, None]
        used = owners[nodes.owners] >= 0
        at = nodes.owners[used]
        rule = Nodes(owners[at], nodes.numbers[used], weights[at] * nodes.weights[used])
        return Reading.joined(parts).take(order), rule


def _matched(cells: Cells, lines: Indices, ends: Floats) -> tuple[Indices, Mask]:
    """Return the cell in the middle of each span, and whether it is close enough to serve."""
    # Complex numbers are ordered by their real parts first.
    starts = cells.lines + 1j * cells.ends[:, 0]
    old = np.searchsorted(starts, lines + 1j * ends.mean(axis=1), "right") - 1
    insets = np.abs(cells.places[:, [0, -1]] - cells.placed)[old]
    return old, (np.abs(ends - cells.placed[old]) <= insets * (1 + 1e-3)).all(axis=1)


def _by_line(cells: Cells, by_cell: Floats) -> Floats:
    return np.add.reduceat(by_cell, np.flatnonzero(np.roll(cells.is_last, 1)))


def _as_points(cells: Cells, errors: Floats, scales: Floats, is_outermost: bool) -> Reading:
    """Return each line as a point of the next axis out."""
    reading = cells.reading
    values, sizes = (_by_line(cells, cells.integrals(v)) for v in (reading.values, reading.sizes))
    errors = _by_line(cells, errors + cells.integrals(reading.errors))
    errors += cells.beyond(scales)
    if is_outermost:
        return Reading(
            values, sizes, errors, np.zeros((len(values), 0)), np.zeros(len(values), int)
        )
    return Reading(values, sizes, errors, *_regimes(cells))


def _regimes(cells: Cells) -> tuple[Floats, Indices]:
    """Return each line's switches and label.

    For each piece the switches are its length, and its own switches at both of its ends and where
    they turn. A new piece can only appear where one of those vanishes. But a break that leaves by
    an endless tail changes nothing, so there a point well inside stands for the end.
    """
    axis, width = cells.axis, cells.places.shape[1]
    ends = cells.is_last | (cells.conflicts[:, -1] if cells.is_blurred else cells.conflicts.any(1))
    lasts, firsts = np.flatnonzero(ends), np.flatnonzero(np.roll(ends, 1))
    line: Indices = (np.cumsum(cells.is_last) - cells.is_last)[lasts]
    low, high = cells.ends[firsts, 0], cells.ends[lasts, 1]
    points, lengths = np.array([firsts * width, (lasts + 1) * width - 1]), high - low
    margins = np.minimum(_FRINGE, lengths / 2)
    pieces: Indices = np.repeat(np.cumsum(ends) - ends, width)
    middles = np.clip(0.0, low + margins, high - margins)
    inside = np.lexsort((np.abs(cells.places.ravel() - middles[pieces]), pieces))[points[0]]
    kept = np.ones(len(line), dtype=bool)
    if axis.is_score:
        near, far = axis.edges[0] + _FRINGE, axis.edges[-1] - _FRINGE
        kept, is_endless = (high > near) & (low < far), np.array([low <= near, high >= far])
        points = np.where(is_endless, inside, points)
        lengths = lengths * ~is_endless.any(axis=0)
    rank = np.cumsum(kept) - np.searchsorted(line[kept], line) - 1
    own = cells.reading.switches.reshape(cells.places.size, *cells.reading.switches.shape[2:])
    found = np.zeros((line[-1] + 1, rank.max() + 1, 4, *np.maximum(own.shape[1:], 1)))
    at = line[kept], rank[kept]
    for end, edges in enumerate((firsts, lasts)):
        switches, is_edge = own[points[end]], points[end] != inside
        switches[is_edge] = cells.switches_at(edges[is_edge], end).reshape(
            is_edge.sum(), *own.shape[1:]
        )
        found[*at, end, *map(slice, own.shape[1:])] = switches[kept]
    found[*at, 2, *[0] * (own.ndim - 1)] = lengths[kept]
    turning, columns, _, values, _ = cells.turns
    if (shown := kept[piece := np.searchsorted(lasts, turning)]).any():
        place = np.unravel_index(columns[shown], own.shape[1:])
        found[line[piece[shown]], rank[piece[shown]], 3, *place] = values[shown]
    labels = np.zeros(len(found), dtype=np.int64)
    mixed = (cells.reading.labels.ravel()[inside] + 1) * (2 * rank + 1) * _MIXER
    np.add.at(labels, at[0], (mixed ^ (mixed >> 29))[kept])
    return found, labels
