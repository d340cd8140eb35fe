"""Read what a study's `uncertainty` gives for one key: data, or any distribution of SciPy's."""

from numbers import Real
from typing import Any

import numpy as np

from .correlated import joint
from .errors import InputError
from .factors import Factor, Table
from .marginal import blamed, marginal
from .scenarios import Scenarios


def factors(key: Any, value: Any) -> list[Factor]:
    """Return the factors of one entry. A tuple is several names only if the value has several."""
    if isinstance(value, Scenarios):
        possible = np.flatnonzero(value.probabilities)
        return [Table(value if len(possible) == len(value) else value.take(possible))]
    if isinstance(value, Real):
        return [Table(Scenarios({key: np.array([value])}))]
    if isinstance(value, list | tuple) or hasattr(value, "__array__"):
        with blamed(key):
            data = np.asarray(value)
        if data.ndim == 2 and isinstance(key, tuple):
            return [Table(Scenarios(dict(zip(_names(key, data.shape[1]), data.T, strict=True))))]
        return [Table(Scenarios({key: data}))]
    if correlated := joint(value, lambda count: _names(key, count)):
        return [correlated]
    if not (hasattr(value, "ppf") or hasattr(value, "icdf")):
        raise InputError(
            f"the random value '{key}' is {value!r}; expected a number, a list of equally likely "
            "values, a scipy.stats distribution of one value, or multivariate_normal, "
            "multivariate_t or dirichlet. For any other, give draws from it as data"
        )
    with blamed(key):
        shape: tuple[int, ...] = np.shape(value.support()[0]) if hasattr(value, "support") else ()
        if np.prod(shape) == 1:
            return [marginal(key, value)]
    if len(shape) > 1:
        raise InputError(f"the parameters of '{key}' have the shape {shape}; flatten them")
    names = _names(key, shape[0])
    return [marginal(name, *_member(value, at)) for at, name in enumerate(names)]


def _member(vector: Any, place: int) -> tuple[Any, int | None]:
    """Return a distribution of one member, or else the whole one and the member's place."""
    if not hasattr(vector, "dist"):
        return vector, place
    given = np.broadcast_arrays(*vector.args, *vector.kwds.values())
    own = [parameter[place] for parameter in given]
    keywords = dict(zip(vector.kwds, own[len(vector.args) :], strict=True))
    return vector.dist(*own[: len(vector.args)], **keywords), None


def _names(key: Any, count: int) -> tuple[Any, ...]:
    if count == 1 and not isinstance(key, tuple):
        return (key,)
    if not (isinstance(key, tuple) and len(set(key)) == len(key) == count):
        stem = key[0] if isinstance(key, tuple) and key else key
        shown = ", ".join(f'"{stem}{n}"' for n in range(1, min(count, 3) + 1)) + ", ..." * (
            count > 3
        )
        raise InputError(
            f"the random value {key!r} has {count} members, so its key must be a tuple of "
            f"{count} different names, such as ({shown})"
        )
    return key
