"""Many integrals at once, each refined where it needs it.

SciPy's adaptive rules share one subdivision among all components, and each frame has its kinks
in other places.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from .arrays import Array, Index

_BATCH = 2048  # integrals refined together
_MOST_PANELS = 16 * _BATCH
_DEGREE = 12
_NODES = chebyshev.chebpts2(_DEGREE + 1)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
_MEAN = chebyshev.chebval(1, chebyshev.chebint(_TO_SERIES, lbnd=-1)) / 2


def integrate(
    integrand: Callable[[Array, Index], Array],
    low: Array,
    high: Array,
    known: Array,
    tolerance: float,
) -> Array:
    """`known` plus ∫ integrand(x, k) dx from low[k] to high[k]; a column for each k.

    The integrand gives rows that are monotone in x. A Clenshaw–Curtis panel is halved until its
    error is within `tolerance` of each row's size. The rule samples the ends of a panel, so no
    step of a monotone function can hide from it.
    """
    result = known.copy()
    needed = np.flatnonzero(high > low)
    for first in range(0, needed.size, _BATCH):
        batch = needed[first : first + _BATCH]
        owners, starts, widths = batch, low[batch], (high - low)[batch]
        while owners.size:
            points = starts[:, None] + np.outer(widths, (_NODES + 1) / 2)
            values = integrand(points.ravel(), owners.repeat(_NODES.size))
            values = values.reshape(-1, *points.shape)
            parts = values @ _MEAN * widths
            errors = np.abs(values @ _TO_SERIES[-3:].T).max(axis=-1) * widths
            sizes = (result[:, batch].sum(axis=1) + parts.sum(axis=1)) / batch.size
            done = (errors <= tolerance * np.abs(sizes)[:, None]).all(axis=0)
            done |= (widths <= 1e-15 * starts) | (owners.size > _MOST_PANELS)
            np.add.at(result.T, owners[done], parts.T[done])
            owners, starts, widths = owners[~done], starts[~done], widths[~done] / 2
            owners, starts = np.tile(owners, 2), np.append(starts, starts + widths)
            widths = np.tile(widths, 2)
    return result
