"""Least squares of the demand curve ξ·exp(−φ·p), in levels."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq

LEAST_POINTS = 3
# Falls of log demand over the whole range of prices, which one stray price can make very wide.
_FALLS = np.sinh(np.linspace(-25, 25, 501))

Floats = NDArray[np.float64]


class NoCurveError(ValueError):
    """The points are valid but determine no falling curve. The message is the reason."""


@dataclass(frozen=True)
class Curve:
    """A fitted curve, with the standard errors of its two parameters."""

    xi: float
    phi: float
    xi_error: float
    phi_error: float
    r_squared: float


def fit_demand(prices: ArrayLike, quantities: ArrayLike) -> Curve:
    """Minimise Σ (q − ξ·exp(−φ·p))².

    With e = exp(−φ·p), the best ξ for a given φ is Σqe / Σe². That leaves one variable, which is
    scanned for every local optimum, so no starting point is needed. The standard errors are the
    roots of the diagonal of s²(JᵀJ)⁻¹, where J is the Jacobian and s² = RSS / (n − 2).
    """
    price, quantity = np.asarray(prices, dtype=float), np.asarray(quantities, dtype=float)
    if price.ndim != 1 or price.shape != quantity.shape:
        raise ValueError(f"{price.size} prices and {quantity.size} quantities; give one of each")
    if not (np.isfinite(price).all() and np.isfinite(quantity).all()) or (quantity < 0).any():
        raise ValueError("prices must be finite, and quantities finite and at least 0")
    if len(price) < LEAST_POINTS:
        raise NoCurveError(f"too few points: {len(price)}, and at least {LEAST_POINTS} are needed")
    if np.ptp(price) == 0:
        raise NoCurveError("every point has the same price")
    if np.ptp(quantity) == 0:
        raise NoCurveError("demand does not fall with price: it is constant")
    x, y = (price - price.min()) / np.ptp(price), quantity / quantity.max()
    fall = _best_fall(x, y)
    phi = fall / np.ptp(price)
    if fall < 1e-10:
        raise NoCurveError(f"demand does not fall with price: the best φ is {phi:.3g}")
    level, shape = _level(fall, x, y), _shape(fall, x)
    residual = _residual(fall, x, y)
    weight = (level * shape) ** 2
    centre = np.average(x, weights=weight)
    variance = residual / (len(x) - 2)
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        fall_variance = variance / (weight @ (x - centre) ** 2)
        lever = centre + price.min() / np.ptp(price)
        xi = level * quantity.max() * np.exp(phi * price.min())
        xi_error = xi * np.sqrt(variance / weight.sum() + lever**2 * fall_variance)
    if not (np.isfinite(xi_error) and xi > 0):
        raise NoCurveError("demand falls too steeply to be carried back to a price of 0")
    phi_error = np.sqrt(fall_variance) / np.ptp(price)
    r_squared = 1 - residual / (len(y) * y.var())
    return Curve(*map(float, (xi, phi, xi_error, phi_error, r_squared)))


def _shape(fall: float, x: Floats) -> Floats:
    """Return exp(−fall·x), divided by its largest value."""
    return np.asarray(np.exp(min(fall, 0) - fall * x))


def _level(fall: float, x: Floats, y: Floats) -> float:
    shape = _shape(fall, x)
    return float(y @ shape / (shape @ shape))


def _residual(fall: float, x: Floats, y: Floats) -> float:
    return float(np.sum((y - _level(fall, x, y) * _shape(fall, x)) ** 2))


def _slope(fall: float, x: Floats, y: Floats) -> float:
    """Return a positive multiple of the derivative of the residual sum of squares."""
    shape = _shape(fall, x)
    return float((x * y) @ shape - (y @ shape) * ((x * shape) @ shape) / (shape @ shape))


def _best_fall(x: Floats, y: Floats) -> float:
    slopes = np.array([_slope(fall, x, y) for fall in _FALLS])
    turns = np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] >= 0))
    minima = [brentq(_slope, _FALLS[i], _FALLS[i + 1], args=(x, y), xtol=1e-15) for i in turns]
    # The ends come first, to win a tie with a point where the slope has only underflowed to 0.
    best = min([_FALLS[0], _FALLS[-1], *minima], key=lambda fall: _residual(fall, x, y))
    if best == _FALLS[0]:
        raise NoCurveError("demand does not fall with price: it leaps at the highest")
    if best == _FALLS[-1]:
        raise NoCurveError("demand drops at once after the lowest price, so no φ is the best")
    return float(best)
