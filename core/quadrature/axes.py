"""Coordinates in which the random values are smooth, so that Gauss rules suit them.

A value with a regular density on a bounded support is taken by its level u. Any other is taken by
its normal score z, with u = Φ(z). That makes a normal value linear, and turns a heavy tail or a
singular end into a smooth integrand that falls off like exp(−cz²).
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ..arrays import Floats
from ..factors import Distribution
from ..sampling import Uncertainty
from ..scenarios import Scenarios
from .gauss import Gauss, gauss

MOST_AXES = 3
#: The probabilities at which a tail may be cut off. The last three are those of a sample.
REACHES = (1e-24, 1e-20, 1e-16, 1e-13, 1e-11, 1e-9, 1e-7, 1e-6, 1e-5)
#: No tail is cut off sooner than this, unless the model fails there.
_LEAST_REACH = 1e-7
#: Levels suit a value if so many cells between each pair of its knots follow its quantiles.
_FEW_CELLS = (1, 2, 4)
#: The fewest and the most nodes in a cell. An even number leaves none on a break in its middle.
_ORDERS = (6, 16)


class UnsuitedError(Exception):
    """Quadrature does not apply, or does not settle. The message is a clause that says why."""


@dataclass(frozen=True)
class Axis:
    """One coordinate, with the edges of its first cells."""

    is_score: bool
    rule: Gauss
    edges: Floats
    #: The probability that is left out at each end.
    reaches: tuple[float, float] = (0.0, 0.0)

    def density(self, places: Floats) -> Floats:
        """Return the probability per unit of the coordinate."""
        if not self.is_score:
            return np.ones(places.shape)
        return np.asarray(np.exp(-(places**2) / 2) / math.sqrt(2 * math.pi))

    def levels(self, places: Floats) -> Floats:
        """Return the cumulative probabilities."""
        return np.asarray(ndtr(places)) if self.is_score else places

    def places(self, levels: Floats) -> Floats:
        """Return the coordinates of cumulative probabilities."""
        return np.asarray(ndtri(levels)) if self.is_score else levels

    def shortened(self, end: int) -> "Axis | None":
        """Return the axis with one tail cut off sooner, or None if it may not be."""
        later = [reach for reach in REACHES if reach > self.reaches[end]]
        if not (self.is_score and later):
            return None
        reaches = (later[0], self.reaches[1]) if end == 0 else (self.reaches[0], later[0])
        low, high = _ends(reaches)
        inner = self.edges[1:-1]
        return replace(
            self, edges=np.r_[low, inner[(inner > low) & (inner < high)], high], reaches=reaches
        )


@dataclass(frozen=True)
class Space:
    """The continuous values, beside every combination of the finite ones.

    A point is the number of a combination, followed by a coordinate on each axis.
    """

    combinations: Scenarios
    factors: tuple[Distribution, ...]
    axes: tuple[Axis, ...]
    #: The random values in the order in which a sample lists them.
    names: tuple[Any, ...]

    @staticmethod
    def of(uncertainty: Uncertainty, tolerance: float, by_scores: bool) -> "Space":
        """Return the space. `by_scores` is for a model that is singular at the support's ends."""
        factors = continuous_factors(uncertainty)
        axes = [axis for f in factors for axis in _axes(f, tolerance, by_scores)]
        names = tuple(name for factor, _ in uncertainty.factors for name in factor.names)
        return Space(uncertainty.enumerated(), factors, tuple(axes), names)

    def scenarios(self, points: Floats, weights: Floats | None = None) -> Scenarios:
        """Return the scenarios at these points, equally likely unless they have weights."""
        rows, first = points[:, 0].astype(np.intp), 0
        columns = {name: column[rows] for name, column in self.combinations.columns.items()}
        for factor in self.factors:
            places = points[:, 1 + first : 1 + first + factor.axes]
            values = _values(factor, self.axes[first].is_score, places)
            columns |= dict(zip(factor.names, np.ascontiguousarray(values.T), strict=True))
            first += factor.axes
        shares = None if weights is None else weights / weights.sum()
        return Scenarios({name: columns[name] for name in self.names}, shares)

    def rarities(self, points: Floats) -> Floats:
        """Return the probability of lying further out, on the axis where that is least."""
        levels = [
            ndtr(-np.abs(column)) if axis.is_score else np.minimum(column, 1 - column)
            for axis, column in zip(self.axes, points.T[1:], strict=True)
        ]
        return np.asarray(np.min(levels, axis=0))

    def short_of(self, point: Floats) -> "Space | None":
        """Cut off sooner the tail in which a point lies farthest out, or return None."""
        scores = np.where([axis.is_score for axis in self.axes], point[1:], 0.0)
        farthest = int(np.abs(scores).argmax())
        axis: Axis | None = self.axes[farthest]
        while axis and axis.edges[0] <= point[1 + farthest] <= axis.edges[-1]:
            axis = axis.shortened(int(scores[farthest] > 0))
        if axis is None:
            return None
        return replace(self, axes=(*self.axes[:farthest], axis, *self.axes[farthest + 1 :]))

    def with_knots(self, levels: Floats) -> "Space":
        """Return the space with more edges on its first axis, at these levels."""
        first, *rest = self.axes
        edges = np.union1d(first.edges, first.places(levels).clip(first.edges[0], first.edges[-1]))
        return replace(self, axes=(replace(first, edges=edges), *rest))


def continuous_factors(uncertainty: Uncertainty) -> tuple[Distribution, ...]:
    """Return the factors that quadrature would integrate over. Raise UnsuitedError if it cannot."""
    factors = tuple(f for f, _ in uncertainty.factors if isinstance(f, Distribution))
    for factor in factors:
        if factor.continuous is None:
            raise UnsuitedError(f"'{factor.names[0]}' is discrete, with too many values to list")
    count = sum(factor.axes for factor in factors)
    if not 0 < count <= MOST_AXES:
        raise UnsuitedError(f"it takes 1 to {MOST_AXES} continuous values, and there are {count}")
    return factors


def _values(factor: Distribution, is_score: bool, places: Floats) -> Floats:
    """An outer axis repeats its places many times, and some quantiles are slow to compute."""
    assert factor.continuous is not None
    function = factor.continuous.at_scores if is_score else factor.quantiles
    if factor.axes > 1:
        return function(places)
    distinct, which = np.unique(places[:, 0], return_inverse=True)
    return function(distinct[:, None])[which]


def _axes(factor: Distribution, tolerance: float, by_scores: bool) -> list[Axis]:
    assert factor.continuous is not None
    knots = np.array(factor.continuous.knots)
    digits = -math.log10(tolerance)
    rule = gauss(int(np.clip(2 * round(digits * 2 / 3), *_ORDERS)))
    if factor.axes == 1 and all(factor.bounded[0]) and not by_scores:
        for count in _FEW_CELLS:
            edges = _divided(np.union1d(knots, [0.0, 1.0]), count)
            if _is_followed(factor, edges, rule, tolerance):
                return [Axis(False, rule, edges)]
    found, rule = [], gauss(min(rule.order + 2, _ORDERS[1]))
    for number in range(factor.axes):
        reaches = _reach(factor, number, 0, tolerance), _reach(factor, number, 1, tolerance)
        low, high = _ends(reaches)
        scores = ndtri(knots)
        corners = np.r_[low, scores[(scores > low) & (scores < high)], high]
        counts = np.ceil(np.diff(corners) / _widest(rule, tolerance)).astype(np.intp)
        found.append(Axis(True, rule, _divided(corners, counts), reaches))
    return found


def _ends(reaches: tuple[float, float]) -> tuple[float, float]:
    return float(ndtri(reaches[0])), -float(ndtri(reaches[1]))


def _divided(corners: Floats, counts: Any) -> Floats:
    steps = np.r_[0, np.cumsum(np.broadcast_to(counts, len(corners) - 1))]
    return np.asarray(np.interp(np.arange(steps[-1] + 1), steps, corners))


def _is_followed(factor: Distribution, edges: Floats, rule: Gauss, tolerance: float) -> bool:
    levels = edges[:-1, None] + np.diff(edges)[:, None] * (1 + rule.nodes) / 2
    values = factor.quantiles(levels.reshape(-1, 1))[:, 0].reshape(levels.shape)
    tails = np.abs(values @ rule.coefficients[-2:].T).sum(axis=1)
    return bool(tails @ np.diff(edges) <= tolerance * np.abs(values).mean())


def _reach(factor: Distribution, number: int, end: int, tolerance: float) -> float:
    """Cut a tail off where it adds nothing to the variance or, failing that, to the mean."""
    assert factor.continuous is not None
    reaches = np.array([r for r in REACHES if factor.continuous.reaches[end] <= r <= _LEAST_REACH])
    scores = np.zeros((len(reaches) + 2, factor.axes))
    scores[:, number] = (2 * end - 1) * np.r_[-ndtri(reaches), 1.0, -1.0]
    *far, high, low = factor.continuous.at_scores(scores)
    with np.errstate(all="ignore"):
        distances = 1 + np.nanmax(np.abs(np.array(far) - low) / np.abs(high - low), axis=1)
    for power in (2, 1):
        if (enough := reaches * distances**power <= tolerance / 4).any():
            return float(reaches[enough][-1])
    return float(reaches[0])


def _widest(rule: Gauss, tolerance: float) -> float:
    """Return the width of a cell on which the rule integrates zφ(z) to the tolerance.

    On a cell of width w, Gauss's error is w (w/4)²ⁿ f⁽²ⁿ⁾ π/2 (2n)!, and |φ⁽ᵏ⁾| < √k!/2.
    """
    degree = 2 * rule.order
    return 4 * math.exp((math.log(tolerance / 30) + math.lgamma(degree + 1) / 2) / degree)
