"""Locate a break between two points, from the smooth functions on either side of it.

A switch is a function that is positive in one regime, and reaches zero where that ends: a slack or
a multiplier, say. It is known only within its regime, so its root is extrapolated from there.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Indices, Mask, finite

_MOST_POINTS, _SECANT_STEPS = 9, 4
#: A secant is drawn only between values that differ by this share of the nearest point's.
_CLEAR = 1e-6
#: A point is off a curve if it misses it by this many times the curve's error.
_PLAINLY = 30
#: A switch is followed if its secant reaches zero within so many times the gap.
_NEAR = 3.0
#: A root counts if its error is below this share of the gap.
_SHARP = 0.1


@dataclass(frozen=True)
class Runs:
    """Points in order along some lines. In a run of them the regime is the same."""

    places: Floats
    #: For each point, how many of its run lie at or before it, and how many at or after it.
    behind: Indices
    ahead: Indices

    @staticmethod
    def of(places: Floats, ends: Mask) -> "Runs":
        """Return the runs that end after the marked points."""
        numbers, count = np.arange(len(places)), len(places)
        firsts = np.maximum.accumulate(np.where(np.r_[True, ends[:-1]], numbers, 0))
        lasts = np.minimum.accumulate(np.where(ends, numbers, count - 1)[::-1])[::-1]
        return Runs(places, numbers - firsts + 1, lasts - numbers + 1)

    def reach(
        self, switches: Floats, starts: Indices, way: int, gaps: Floats
    ) -> tuple[Floats, Floats]:
        """Return how far beyond each start the first switch vanishes, and the error of that.

        `way` is 1 or −1. Where none does within the gap, both are ∞.
        """
        points, depths = self._back_from(starts, way)
        offsets = way * (self.places[points] - self.places[starts, None])
        here, before = switches[starts], switches[points[:, 1]]
        secants = here / (here - before) * offsets[:, 1:2]
        lines, columns = np.nonzero((secants > 0) & (secants < _NEAR * gaps[:, None]))
        found = np.full((2, len(starts)), np.inf)
        if len(lines):
            values = switches[points[lines], columns[:, None]]
            roots, errors = _roots(offsets[lines], values, depths[lines])
            gap = gaps[lines]
            inside = np.flatnonzero(
                (errors < _SHARP * gap) & (roots > -errors) & (roots < gap + errors)
            )
            # Of several values for one place the last is kept, so the nearest root comes last.
            inside = inside[np.argsort(-(roots + errors)[inside], kind="stable")]
            found[:, lines[inside]] = roots[inside].clip(0, gap[inside]), errors[inside]
        return found[0], found[1]

    def crossing(self, values: Floats, starts: Indices) -> tuple[Floats, Floats]:
        """Return how far beyond each start the two sides' values cross, and the error of that.

        An optimal value is the lesser of its branches. So this finds a break that no switch shows,
        as when another integer or another local optimum takes over.
        """
        gaps = self.places[starts + 1] - self.places[starts]
        sides = [self._back_from(starts, 1), self._back_from(starts + 1, -1)]

        def difference(offsets: Floats) -> tuple[Floats, Floats]:
            there = (self.places[starts] + offsets)[:, None]
            (left, one), (right, other) = (
                _extrapolated(self.places[points] - there, values[points], depths)
                for points, depths in sides
            )
            return left - right, one + other + 4 * np.spacing(np.abs(left))

        (first, one), (last, other) = difference(0 * gaps), difference(gaps)
        slopes = (last - first) / gaps
        roots = (-first / slopes).clip(0, gaps)
        left, doubt = difference(roots)
        errors = (np.abs(left) + doubt) / np.abs(slopes)
        found = (first * last < 0) & (one + other < _SHARP * np.abs(last - first))
        found &= errors < _SHARP * gaps
        roots = (roots - left / slopes).clip(0, gaps)
        return np.where(found, roots, np.inf), np.where(found, errors, np.inf)

    def _back_from(self, starts: Indices, way: int) -> tuple[Indices, Indices]:
        depths = np.minimum((self.behind if way > 0 else self.ahead)[starts], _MOST_POINTS)
        steps = np.minimum(np.arange(_MOST_POINTS), depths[:, None] - 1)
        return starts[:, None] - way * steps, depths


def _roots(x: Floats, y: Floats, depths: Indices) -> tuple[Floats, Floats]:
    """Return where each line's polynomial vanishes beyond x = 0, and the error of that."""
    roots = _extrapolated(y, x, depths)[0]
    before, value_before, slopes = x[:, 0], y[:, 0], np.zeros(len(x))
    for _ in range(_SECANT_STEPS):
        values, errors = _extrapolated(x - roots[:, None], y, depths)
        is_clear = np.abs(values - value_before) > _CLEAR * np.abs(y[:, 0])
        slopes = np.where(is_clear, (values - value_before) / (roots - before), slopes)
        before, value_before, roots = roots, values, roots - values / slopes
        if (np.abs(values) <= errors + _CLEAR**2 * np.abs(y[:, 0])).all():
            break
    # The nearest point has the most say, so it must lie on the curve of those before it.
    expected, doubts = _extrapolated(x[:, 1:], y[:, 1:], depths - 1)
    errors += finite(np.abs(expected - y[:, 0]) - _PLAINLY * doubts).clip(0)
    return roots, np.abs(errors / slopes) + np.abs(roots - before)


def _extrapolated(x: Floats, y: Floats, depths: Indices) -> tuple[Floats, Floats]:
    """Return each line's y at x = 0 by Newton's interpolation formula, and the error of that.

    The series is cut off where two successive terms are least, and those are the error.
    """
    terms, differences, product = np.empty_like(y), y, np.ones(len(y))
    for order in range(y.shape[1]):
        terms[:, order] = differences[:, 0] * product
        product = -product * x[:, order]
        differences = np.diff(differences, axis=1) / (x[:, order + 1 :] - x[:, : -order - 1])
    orders = np.arange(y.shape[1])
    sizes = np.where((orders < depths[:, None]) & np.isfinite(terms), np.abs(terms), np.inf)
    sizes[:, 0] = np.inf
    following = np.where(orders + 1 == depths[:, None], sizes, np.roll(sizes, -1, axis=1))
    errors = sizes + following
    best = errors.argmin(axis=1)[:, None]
    sums = np.cumsum(terms, axis=1)
    return np.take_along_axis(sums, best, 1)[:, 0], np.take_along_axis(errors, best, 1)[:, 0]
