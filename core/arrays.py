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
