"""Cells along parallel lines, each with a Gauss rule and the error of that rule."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Indices, Mask
from .axes import Axis

#: A switch whose polynomial leaves more than this share of it open is taken to be erratic.
_ERRATIC = 0.05
#: A switch turns if it does so by more than this share of its size.
_TURNS = 1e-9
#: A step is a jump if it is this many times the errors, or lies within a cell this narrow.
_PLAINLY, _TINY = 10, 1e-4


@dataclass(frozen=True)
class Reading:
    """What is known at some points. Each field has a line per point."""

    #: The integrands, of which the first is an optimal value; the sizes of their terms; and how
    #: far they may be from the exact ones.
    values: Floats
    sizes: Floats
    errors: Floats
    #: Two points are in different regimes if a switch has opposite signs at them, or their labels
    #: differ. A switch of 0 says nothing, so that a solution which is not unique makes no break.
    switches: Floats
    labels: NDArray[np.int64]

    @staticmethod
    def joined(readings: Sequence["Reading"]) -> "Reading":
        """Return the lines of these readings, one after another."""
        return Reading(*map(stacked, zip(*(vars(r).values() for r in readings), strict=True)))

    def take(self, chosen: Any) -> "Reading":
        """Return some of the lines."""
        return Reading(*(lines[chosen] for lines in vars(self).values()))


def stacked(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Concatenate arrays, and fill up with zeros those that are narrower than the rest."""
    shape = np.max([array.shape[1:] for array in arrays], axis=0).astype(int)
    found, first = np.zeros((sum(map(len, arrays)), *shape), arrays[0].dtype), 0
    for array in arrays:
        found[slice(first, first + len(array)), *map(slice, array.shape[1:])] = array
        first += len(array)
    return found


@dataclass(frozen=True)
class Cells:
    """Cells in order along their lines. Each is read at its nodes, and at a probe near each end."""

    axis: Axis
    #: Whether the regime may change without a break, as when one leaves by an inner axis's tail.
    is_blurred: bool
    lines: Indices
    #: The ends for which the points were placed, and the present ones, which differ by very little.
    placed: Floats
    ends: Floats
    #: By cell and point: the coordinate, and the number of the point among all that were read.
    places: Floats
    numbers: Indices
    #: By cell and point too.
    reading: Reading

    def take(self, chosen: Indices | Mask) -> "Cells":
        """Return some of the cells."""
        arrays = {name: getattr(self, name)[chosen] for name in _ARRAYS}
        return replace(self, reading=self.reading.take(chosen), **arrays)

    def joined(self, other: "Cells") -> "Cells":
        """Return the cells of both, in order."""
        pairs = {name: [getattr(self, name), getattr(other, name)] for name in _ARRAYS}
        arrays: dict[str, Any] = {name: np.concatenate(pair) for name, pair in pairs.items()}
        both = replace(self, reading=Reading.joined([self.reading, other.reading]), **arrays)
        return both.take(np.lexsort((both.ends[:, 0], both.lines)))

    @cached_property
    def switches(self) -> Floats:
        """The switches by cell, point and number."""
        return self.reading.switches.reshape(*self.places.shape, -1)

    @cached_property
    def is_last(self) -> Mask:
        """Which cells end their line."""
        return np.append(self.lines[1:] != self.lines[:-1], True)

    @cached_property
    def conflicts(self) -> Mask:
        """By cell and point: whether the next point on the line is in another regime."""
        switches, labels = self.switches.reshape(self.places.size, -1), self.reading.labels.ravel()
        above, below = switches > 0, switches < 0
        opposed = (above[1:] & below[:-1] | below[1:] & above[:-1]).any(axis=1)
        found = np.r_[opposed | (labels[1:] != labels[:-1]), False].reshape(self.places.shape)
        found[self.is_last, -1] = False
        return np.asarray(found)

    @cached_property
    def weights(self) -> Floats:
        """The nodes' probabilities. The polynomial through them covers any move of the ends."""
        rule, moves = self.axis.rule, (self.ends - self.placed) / self._halves
        weights = rule.weights + (moves * [-1, 1]) @ rule.ends
        weights += (moves**2 / 2 * [-1, 1]) @ rule.end_slopes
        return np.asarray(weights * self._halves * self._densities[:, 1:-1])

    def integrals(self, by_point: Floats) -> Floats:
        """Return each cell's part in the expectation of these columns."""
        return np.asarray((self.weights[:, None] @ by_point[:, 1:-1])[:, 0])

    def errors(self, heeded: Mask) -> tuple[Floats, Floats]:
        """Return each cell's error in each integral, and what each of its probes adds to that.

        The rule is exact to degree 2n − 1, but its error is taken to be the last two of the n terms
        of the polynomial through its nodes. That also covers a kink or a jump between the nodes.
        The probes, where `heeded`, cover one that lies beyond them. Either the integrand or its
        product with the density may be the one that is close to a polynomial.
        """
        values, rule = self.reading.values, self.axis.rule
        errors, probed = self._unexplained(values, self.weights, heeded)
        if not self.axis.is_score:
            return errors, probed
        fine = self.axis.density(self._middles + self._halves * rule.fine_nodes)
        exact = (fine * rule.fine_weights) @ rule.fine - rule.weights * self._densities[:, 1:-1]
        errors += 2 * np.abs(((exact * self._halves)[:, None] @ values[:, 1:-1])[:, 0])
        products = values * self._densities[:, :, None]
        other = self._unexplained(products, rule.weights * self._halves, heeded)
        is_less = other[0] < errors
        return np.where(is_less, other[0], errors), np.where(is_less[:, None], other[1], probed)

    @cached_property
    def turns(self) -> tuple[Indices, Indices, Floats, Floats, Mask]:
        """Where a switch turns back from zero between two points, and so may hide a thin band.

        Each has a cell, a switch, a place, a value, and whether it may have crossed zero there.
        """
        switches, rule = self.switches, self.axis.rule
        sizes = switches * np.sign(switches[:, :1])
        cells, columns = np.nonzero(sizes.min(axis=1) > 0)
        sizes = sizes[cells, :, columns]
        series = sizes[:, 1:-1] @ rule.coefficients.T
        tails, least = np.abs(series[:, -2:]).sum(axis=1), sizes.min(axis=1)
        is_seen = least * (1 + _TURNS) < np.minimum(sizes[:, 0], sizes[:, -1])
        # A turn beside a probe does not show in the order of the values, but it does in the slope.
        slopes = sizes[:, 1:-1] @ rule.end_slopes.T * [1, -1]
        is_beside = ((slopes < 0) & (sizes[:, [0, -1]] < sizes[:, [1, -2]])).any(axis=1)
        kept = np.flatnonzero((is_seen | is_beside) & (tails < _ERRATIC * sizes.max(axis=1)))
        cells, columns, tails = cells[kept], columns[kept], tails[kept]
        places, values = rule.least(series[kept]) if len(kept) else (tails, tails)
        places = self._middles[cells, 0] + self._halves[cells, 0] * places
        inside = (self.places[cells, 0] < places) & (places < self.places[cells, -1])
        crosses = values < np.where(is_seen[kept], tails, -4 * tails)
        values = values * np.sign(switches[cells, 0, columns])
        return cells[inside], columns[inside], places[inside], values[inside], crosses[inside]

    def switches_at(self, chosen: Indices, end: int) -> Floats:
        """Return some cells' switches at one end, with 0 for those that vanish there."""
        switches, rule, (probe, node) = (
            self.switches[chosen],
            self.axis.rule,
            ((0, 1), (-1, -2))[end],
        )
        places, inner = self.places[chosen], switches[:, 1:-1]
        slopes = rule.end_slopes[end] @ inner / self._halves[chosen]
        secants = (switches[:, probe] - switches[:, node]) / (
            places[:, [probe]] - places[:, [node]]
        )
        # A solution that is not unique may change course anywhere, so its last stretch counts.
        is_smooth = np.abs(rule.coefficients[-2:] @ inner).sum(axis=1) < _TINY * np.ptp(
            inner, axis=1
        )
        rests = np.where(is_smooth, slopes, secants) * (
            self.ends[chosen][:, [end]] - places[:, [probe]]
        )
        found = switches[:, probe] + rests
        is_clear = (found * switches[:, probe] > 0) & (np.abs(found) > _ERRATIC * np.abs(rests))
        return np.where(is_clear, found, 0.0)

    def jumps(self, allowed: Floats) -> bool:
        """Whether the first integrand jumps: between two cells, or within one that is tiny."""
        rule, values = self.axis.rule, self.reading.values[:, 1:-1, 0]
        moves = (self.ends - self.placed) / self._halves
        ends = values @ rule.ends.T + moves * (values @ rule.end_slopes.T)
        tails = np.abs(values @ rule.coefficients[-2:].T).sum(axis=1)
        steps = np.abs(ends[1:, 0] - ends[:-1, 1]) - _PLAINLY * (tails[1:] + tails[:-1])
        between = (steps * self._densities[1:, 0] > _PLAINLY * allowed[1:]) & ~self.is_last[:-1]
        spans = np.ptp(self.reading.values[:, :, 0], axis=1) * self._densities[:, 0]
        steep = self.conflicts[:, :-1].any(axis=1) | (self._halves[:, 0] < _TINY)
        return bool(
            between.any()
            or (steep & (tails > _ERRATIC * spans) & (spans > _PLAINLY * allowed)).any()
        )

    def beyond(self, scales: Floats) -> Floats:
        """Return what the tails beyond each line's ends may add to each integral.

        There the integrand is taken to go on falling as fast as it does at the end. In scores it
        falls ever faster, if the integral exists. Beside a break it may still be rising, but while
        it is not far above the `scales` it is taken to fall at a twentieth of the density's rate.
        """
        found = np.zeros((int(self.is_last.sum()), self.reading.sizes.shape[2]))
        if not self.axis.is_score:
            return found
        for cells, probe, node in ((np.roll(self.is_last, 1), 0, 2), (self.is_last, -1, -3)):
            places, sizes = self.places[cells], self.reading.sizes[cells]
            last, before = (self._densities[cells, k, None] * sizes[:, k] for k in (probe, node))
            rates = np.log(before / last) / np.abs(places[:, probe] - places[:, node])[:, None]
            usual = np.where(sizes[:, probe] <= 10 * scales, np.abs(places[:, [probe]]) / 20, 0)
            found += np.where(last > 0, 2 * last / np.fmax(rates, usual), 0.0)
        return found

    def _unexplained(self, values: Floats, weights: Floats, heeded: Mask) -> tuple[Floats, Floats]:
        rule, inner = self.axis.rule, values[:, 1:-1]
        tails = np.abs(rule.coefficients[-2:] @ inner).sum(axis=1)
        insets = (self.places[:, [0, -1]] - self.placed) / self._halves
        expected = rule.ends @ inner + insets[:, :, None] * (rule.end_slopes @ inner)
        # A jump beyond the last node spans less probability than that node weighs.
        probed = np.abs(values[:, [0, -1]] - expected) * (weights[:, [0, -1]] * heeded)[:, :, None]
        return tails * weights.sum(axis=1, keepdims=True) + probed.sum(axis=1), probed

    @cached_property
    def _densities(self) -> Floats:
        return self.axis.density(self.places)

    @cached_property
    def _middles(self) -> Floats:
        return np.asarray(self.placed.mean(axis=1, keepdims=True))

    @cached_property
    def _halves(self) -> Floats:
        return np.diff(self.placed, axis=1) / 2


_ARRAYS = ("lines", "placed", "ends", "places", "numbers")
