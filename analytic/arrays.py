"""Array types, and the range checks that every closed form makes on its arguments."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Index = NDArray[np.intp]
Mask = NDArray[np.bool_]


def finite(name: str, values: ArrayLike) -> Array:
    """The values as floats, none of them NaN or infinite."""
    array = np.asarray(values, dtype=float)
    _require(name, array, np.isfinite(array), "a finite number")
    return array


def positive(name: str, values: ArrayLike) -> Array:
    """The values as finite floats above zero."""
    array = finite(name, values)
    _require(name, array, array > 0, "above 0")
    return array


def non_negative(name: str, values: ArrayLike) -> Array:
    """The values as finite floats, none below zero."""
    array = finite(name, values)
    _require(name, array, array >= 0, "at least 0")
    return array


def fraction(name: str, values: ArrayLike) -> Array:
    """The values as floats in [0, 1]."""
    array = finite(name, values)
    _require(name, array, (array >= 0) & (array <= 1), "between 0 and 1")
    return array


def probability_vector(name: str, values: ArrayLike | None, count: int) -> Array:
    """`count` probabilities that add up to 1; equal ones if none are given."""
    if values is None:
        return np.full(count, 1 / count)
    array = non_negative(name, values)
    if array.shape != (count,):
        raise ValueError(f"{name} has {array.size} values; it must have {count}")
    total = float(array.sum())
    if abs(total - 1) > 1e-6:
        raise ValueError(f"{name} add up to {total:.10g}; they must add up to 1")
    return array / total


def _require(name: str, array: Array, allowed: Mask, rule: str) -> None:
    if not allowed.all():
        place = [int(index) for index in np.argwhere(~allowed)[0]]
        raise ValueError(f"{name}{place or ''} is {array[tuple(place)]}; it must be {rule}")
