"""Array types, and sums over flattened matrices."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def total(places: Indices, entries: NDArray[Any], shape: tuple[int, ...]) -> Floats:
    """Add up entries by their place in a flattened array of `shape`."""
    sums = np.bincount(places, entries.ravel(), minlength=math.prod(shape))
    return sums.astype(float, copy=False).reshape(shape)


def finite(array: Floats) -> Floats:
    """Return the array with 0 for NaN and the infinities."""
    return np.where(np.isfinite(array), array, 0.0)


def relative(amounts: Floats | float, scales: Floats | float) -> Floats:
    """Return magnitudes as shares of their scales, and 0 where both are 0."""
    with np.errstate(all="ignore"):
        return np.where(amounts, np.abs(amounts) / scales, 0.0)


def read_only(array: Floats | float, shape: tuple[int, ...]) -> Floats:
    """Return a view of this shape that cannot be written to."""
    return np.broadcast_to(np.asarray(array, dtype=float), shape)
