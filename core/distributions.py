"""Read what a study's `uncertainty` gives for one key: data, or any distribution of SciPy's."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from .arrays import Floats
from .correlated import joint
from .discrete import NEGLECTED, summed_quantiles
from .errors import InputError
from .factors import Distribution, Factor, Table
from .scenarios import Scenarios

#: A discrete distribution with more values than this is sampled, not listed.
_MOST_LISTED = 2_000


def factors(key: Any, value: Any) -> list[Factor]:
    """Return the factors of one entry. A tuple is several names only if the value has several."""
    if isinstance(value, Scenarios):
        possible = np.flatnonzero(value.probabilities)
        return [Table(value if len(possible) == len(value) else value.take(possible))]
    if isinstance(value, Real):
        return [Table(Scenarios({key: np.array([value])}))]
    if isinstance(value, list | tuple) or hasattr(value, "__array__"):
        with _blamed(key):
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
    with _blamed(key):
        shape: tuple[int, ...] = np.shape(value.support()[0]) if hasattr(value, "support") else ()
        if np.prod(shape) == 1:
            return [_factor(_Marginal(key, value, None))]
    if len(shape) > 1:
        raise InputError(f"the parameters of '{key}' have the shape {shape}; flatten them")
    names = _names(key, shape[0])
    return [_factor(_Marginal(name, *_member(value, at))) for at, name in enumerate(names)]


@dataclass(frozen=True)
class _Marginal:
    """A distribution of one value, or one `member` of a distribution with vector parameters."""

    name: Any
    given: Any
    member: int | None

    def call(self, method: str, points: Floats) -> Floats:
        function = getattr(self.given, method)
        found = function(points) if self.member is None else function(points[:, None])
        return np.asarray(found if self.member is None else found[:, self.member], dtype=float)

    def pick(self, values: Any) -> float:
        return float(np.ravel(values)[self.member or 0])

    def support(self) -> tuple[float, float]:
        if hasattr(self.given, "support"):
            low, high = self.given.support()
            return self.pick(low), self.pick(high)
        with suppress(Exception), np.errstate(all="ignore"):
            low, high = self.inverse(np.array([0.0, 1.0]))
            return low, high
        return -np.inf, np.inf

    def inverse(self, levels: Floats) -> Floats:
        return self.call("ppf" if hasattr(self.given, "ppf") else "icdf", levels)

    def is_discrete(self, value: float) -> bool:
        if not hasattr(self.given, "ppf"):  # SciPy's newer classes all have a `pmf`
            return any("Discrete" in kind.__name__ for kind in type(self.given).__mro__)
        return hasattr(self.given, "pmf") and bool(self.call("pmf", np.array([value]))[0] > 0)


def _factor(marginal: _Marginal) -> Factor:
    with _blamed(marginal.name):
        low, high = marginal.support()
        inverse = summed_quantiles(marginal.given, low, high) or marginal.inverse
        quantiles = _checked(marginal.name, inverse, low, high)
        if marginal.is_discrete(quantiles(np.array([[0.5]]))[0, 0]):
            first, last = quantiles(np.array([[NEGLECTED], [1 - NEGLECTED]]))[:, 0]
            if table := _listed(marginal, first, last):
                return table
    bounded = ((bool(np.isfinite(low)), bool(np.isfinite(high))),)

    def mean() -> list[float]:
        return [marginal.pick(marginal.given.mean())]

    return Distribution((marginal.name,), quantiles, bounded, mean, marginal.given)


def _listed(marginal: _Marginal, first: float, last: float) -> Table | None:
    """The ends of a finite support are kept, however rare, because a row may have to hold there."""
    family = getattr(marginal.given, "dist", marginal.given)
    if (listed := getattr(family, "xk", None)) is not None:
        values, masses = listed + (marginal.support()[0] - listed[0]), family.pk
    elif last - first > _MOST_LISTED:
        return None
    else:
        ends = np.array([end for end in marginal.support() if np.isfinite(end)])
        inner = first + np.arange(last - first + 1)
        masses = marginal.call("pmf", inner)
        # A distribution that is certain of one value, as bernoulli(0) is, still states two ends.
        beyond = ends[(ends < first) | (ends > last)]
        logs = marginal.call("logpmf", beyond) if hasattr(marginal.given, "logpmf") else -np.inf
        masses = np.append(masses, np.where(np.isfinite(logs + 0 * beyond), _rare(logs), 0.0))
        order = np.argsort(values := np.append(inner, beyond))
        values, masses = values[order], masses[order]
    whole = values.astype(int) if (values % 1 == 0).all() else values
    possible = masses > 0
    return Table(Scenarios({marginal.name: whole[possible]}, masses[possible] / masses.sum()))


def _rare(logarithms: Any) -> Any:
    return np.maximum(np.exp(logarithms), NEGLECTED / 100)


def _checked(
    name: Any, inverse: Callable[[Floats], Floats], low: float, high: float
) -> Callable[[Floats], Floats]:
    def quantiles(points: Floats) -> Floats:
        levels = points[:, 0]
        inner = (levels > 0) & (levels < 1)
        values = np.where(levels > 0, high, low).astype(float)
        with _blamed(name):
            values[inner] = found = inverse(levels[inner]) if inner.any() else np.empty(0)
        if found.shape != (inner.sum(),) or not np.isfinite(values).all():
            raise InputError(
                f"the distribution of '{name}' does not give one finite number per draw; "
                "check its parameters"
            )
        return values[:, None]

    return quantiles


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


@contextmanager
def _blamed(name: Any) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"the distribution of '{name}' cannot be sampled: {error}") from None
