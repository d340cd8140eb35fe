"""Correlated values as functions of independent uniform levels, so that every sampler serves."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.special import betaincinv, ndtr, ndtri, stdtrit

from .arrays import Floats
from .factors import LAST_LEVEL, Continuous, Distribution

#: A principal component with less than this share of the largest one's variance is rounding.
_NO_VARIANCE = 1e-14


def joint(given: Any, names: Callable[[int], tuple[Any, ...]]) -> Distribution | None:
    """Return the factor of a multivariate distribution, if it is one of those that are known."""
    kind = type(given).__name__.removesuffix("_frozen")
    if kind == "dirichlet":
        alpha = np.asarray(given.alpha, dtype=float)
        bounded = ((True, True),) * (len(alpha) - 1)
        shares = partial(_shares, alpha)
        return Distribution(
            names(len(alpha)), shares, bounded, given.mean, given, _through_levels(shares)
        )
    if kind == "multivariate_normal":
        centre, matrix, freedom = given.mean, given.cov, np.inf
    elif kind == "multivariate_t":
        centre, matrix, freedom = given.loc, given.shape, given.df
    else:
        return None
    root = _principal_root(np.atleast_2d(matrix))

    def quantiles(levels: Floats) -> Floats:
        return np.asarray(centre + _spherical(freedom, levels) @ root)

    normal = Continuous(lambda scores: centre + scores @ root, (0.0, 0.0))
    return Distribution(
        names(len(centre)),
        quantiles,
        ((False, False),) * len(root),
        lambda: np.where(freedom > 1, centre, np.nan),
        given,
        normal if np.isinf(freedom) else _through_levels(quantiles),
    )


def _through_levels(quantiles: Callable[[Floats], Floats]) -> Continuous:
    return Continuous(lambda scores: quantiles(ndtr(scores)), (LAST_LEVEL, LAST_LEVEL))


def _principal_root(matrix: Floats) -> Floats:
    """Return R with RᵀR = matrix, by the components of the correlations, the largest first."""
    sizes = np.sqrt(np.diag(matrix))
    units = np.where(sizes > 0, sizes, 1.0)
    variances, vectors = np.linalg.eigh(matrix / np.outer(units, units))
    kept = np.flatnonzero(variances > _NO_VARIANCE * variances.max())[::-1]
    return np.asarray(np.sqrt(variances[kept])[:, None] * vectors.T[kept] * sizes)


def _spherical(freedom: float, levels: Floats) -> Floats:
    """Given k members of a spherical t, the next is a wider t with k more degrees of freedom."""
    if np.isinf(freedom):
        return np.asarray(ndtri(levels))
    values, squares = np.empty_like(levels), np.full(len(levels), float(freedom))
    for k, column in enumerate(levels.T):
        values[:, k] = stdtrit(freedom + k, column) * np.sqrt(squares / (freedom + k))
        squares += values[:, k] ** 2
    return values


def _shares(alpha: Floats, levels: Floats) -> Floats:
    """Each member of a Dirichlet takes a beta-distributed share of what those before it left."""
    taken = betaincinv(alpha[:-1], np.cumsum(alpha[:0:-1])[::-1], levels)
    ones = np.ones((len(levels), 1))
    return np.asarray(np.hstack([taken, ones]) * np.hstack([ones, np.cumprod(1 - taken, axis=1)]))
