"""Distributions of the realisation factor θ on [0, 1]."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, fraction, probability_vector

_DEGREE = 8
_MOST_PIECES = 4096


class Distribution(ABC):
    """A distribution on [0, 1], held as a distribution function F of polynomial pieces."""

    low: float
    high: float
    """The ends of the support."""
    mean: float

    @abstractmethod
    def _pieces(self) -> tuple[Array, Array]:
        """Edges from 0 to 1, and each piece's coefficients, the highest power in the first row."""

    @cached_property
    def _integrals(self) -> tuple[Any, Any, Any]:
        from scipy.interpolate import PPoly

        edges, coefficients = self._pieces()
        function = PPoly(coefficients, edges)
        return function, function.antiderivative(), function.antiderivative(2)

    def below(self, level: Array) -> tuple[Array, Array]:
        """F(u) = P(θ ≤ u) and G(u) = E[θ; θ ≤ u]."""
        function, integral, _ = self._integrals
        inside = np.clip(level, 0, self.high)
        probability = np.where(level >= self.high, 1.0, function(inside))
        moment = np.where(level >= self.high, self.mean, inside * probability - integral(inside))
        return probability, moment

    def accumulated(self, level: Array) -> tuple[Array, Array]:
        """The integrals of F and of G from 0 to u ≥ 0."""
        _, integral, second_integral = self._integrals
        inside = np.minimum(level, self.high)
        first, beyond = integral(inside), level - inside
        return first + beyond, inside * first - 2 * second_integral(inside) + self.mean * beyond


class PiecewiseUniform(Distribution):
    """A constant density between each pair of neighbouring edges."""

    def __init__(self, edges: ArrayLike, probabilities: ArrayLike) -> None:
        self.edges = fraction("edges", edges)
        if self.edges.ndim != 1 or self.edges.size < 2 or (np.diff(self.edges) <= 0).any():
            raise ValueError(f"edges are {self.edges.tolist()}; they must be two or more, rising")
        self.probabilities = probability_vector("probabilities", probabilities, self.edges.size - 1)
        used = np.flatnonzero(self.probabilities)
        self.low, self.high = float(self.edges[used[0]]), float(self.edges[used[-1] + 1])
        self.mean = float(self.probabilities @ (self.edges[:-1] + self.edges[1:]) / 2)

    def _pieces(self) -> tuple[Array, Array]:
        edges = np.union1d(self.edges, [0, 1])
        values = np.interp(edges, self.edges, np.append(0, self.probabilities.cumsum()))
        return edges, np.array([np.diff(values) / np.diff(edges), values[:-1]])


class Uniform(PiecewiseUniform):
    """The paper's θ, uniform on [0, 1]."""

    def __init__(self) -> None:
        super().__init__([0, 1], [1])


class Finite(Distribution):
    """A finite weighted set of values; equally likely if no probabilities are given."""

    def __init__(self, values: ArrayLike, probabilities: ArrayLike | None = None) -> None:
        points = fraction("theta", values).ravel()
        if not points.size:
            raise ValueError("theta has no values; it must have at least one")
        weights = probability_vector("probabilities", probabilities, points.size)
        self.values, place = np.unique(points[weights > 0], return_inverse=True)
        self.probabilities = np.bincount(place, weights[weights > 0]).astype(float)
        self.low, self.high = float(self.values[0]), float(self.values[-1])
        self.mean = float((self.probabilities * self.values).sum())

    def _pieces(self) -> tuple[Array, Array]:
        edges = np.union1d(self.values, [0, 1])
        passed = np.searchsorted(self.values, edges[:-1], side="right")
        return edges, np.append(0, self.probabilities.cumsum())[None, passed]


class _Fitted(Distribution):
    """A continuous scipy.stats distribution. Only F is read, so the density may be unbounded."""

    def __init__(self, frozen: Any) -> None:
        self._frozen = frozen
        self.low, self.high = (min(max(float(end), 0), 1) for end in frozen.support())
        self.mean = self.high - float(self._integrals[1](self.high))

    def _pieces(self) -> tuple[Array, Array]:
        """Halve each piece until its polynomial matches F between the nodes too."""
        grid = (1 - np.cos(np.linspace(0, np.pi, 2 * _DEGREE + 1))) / 2
        powers = np.vander(grid, _DEGREE + 1)
        edges = np.union1d([0, 1], np.linspace(self.low, self.high, 9))
        starts, widths = edges[:-1], np.diff(edges)
        kept_starts, kept = [], []
        while starts.size:
            values = self._frozen.cdf(starts + np.outer(grid, widths))
            fit = np.linalg.solve(powers[::2], values[::2] - values[0])
            fit[-1] = values[0]
            # The last term is what rounding the nodes does to a steep F.
            allowed = 1e-15 + 1e-13 * values[-1] + 1e-15 * starts * np.ptp(values, axis=0) / widths
            done = np.abs(powers @ fit - values).max(axis=0) <= allowed
            done |= (widths < 1e-30 + 1e-14 * starts) | (starts.size > _MOST_PIECES)
            kept_starts.append(starts[done])
            kept.append(fit[:, done] / widths[done] ** np.arange(_DEGREE, -1, -1)[:, None])
            halves = widths[~done] / 2
            starts, widths = np.append(starts[~done], starts[~done] + halves), np.tile(halves, 2)
        starts = np.concatenate(kept_starts)
        order = starts.argsort()
        return np.append(starts[order], 1), np.hstack(kept)[:, order]


def from_scipy(frozen: Any) -> Distribution:
    """A frozen scipy.stats distribution, continuous or discrete, whose support is in [0, 1]."""
    low, high = (float(end) for end in frozen.support())
    if not -1e-15 <= low <= high <= 1 + 1e-15:
        raise ValueError(f"theta ranges over [{low}, {high}]; it must stay within [0, 1]")
    family = getattr(frozen, "dist", frozen)
    if hasattr(family, "xk"):
        return Finite(family.xk + (low - family.xk[0]), family.pk)
    if hasattr(family, "pdf"):
        if getattr(family, "name", "") == "uniform":
            return PiecewiseUniform(np.clip([low, high], 0, 1), [1])
        return _Fitted(frozen)
    points = np.unique([low, high])
    return Finite(points, frozen.pmf(points))
