"""From independent random values to scenarios."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from .arrays import Floats
from .errors import InputError
from .scenarios import Scenarios, from_pairs

#: A discrete distribution with more values than this is sampled, not listed.
_MOST_LISTED = 2_000
#: Independent finite factors with more combinations than this are sampled too.
_MOST_COMBINED = 20_000
#: The probability left out at each end of an endless discrete distribution.
_NEGLECTED = 1e-13


class Uncertainty:
    """What a study's `uncertainty` returned, as independent factors.

    A factor is a distribution, a column of equally likely data, or a table of joint scenarios.
    """

    def __init__(self, given: Any) -> None:
        if isinstance(given, Scenarios):
            given = {"": given}
        elif not isinstance(given, Mapping):
            if isinstance(given, str) or not isinstance(given, Iterable):
                raise InputError(
                    f"uncertainty returned {given!r}; expected a mapping from names to "
                    "distributions, or a list of (probability, scenario)"
                )
            given = {"": from_pairs(given)}
        self._given = given
        self._factors = {name: _factor(name, value) for name, value in given.items()}
        tables = [f for f in self._factors.values() if isinstance(f, Scenarios)]
        sizes = sorted(len(table) for table in tables)
        #: Every scenario, if they are finitely many and can be listed.
        self.whole: Scenarios | None = None
        if len(tables) == len(given) and (
            math.prod(sizes) <= _MOST_COMBINED or math.prod(sizes[:-1]) == 1
        ):
            self.whole = _product(tables)
        #: How many factors vary.
        self.dimension = len(given) - sizes.count(1)
        #: Whether a single distribution is all that varies, so that midpoints form a true grid.
        self.is_line = self.dimension == 1 and len(tables) < len(given)

    @property
    def default_sampler(self) -> str:
        """Midpoints for one random value, Sobol points for more."""
        return "midpoint" if self.dimension <= 1 else "sobol"

    def places(self, name: str, values: Sequence[Any]) -> list[int]:
        """Return where each of these values of `name` stands in the list that the study gave."""
        tables = (t for t in self._given.values() if isinstance(t, Scenarios) and name in t.columns)
        listed = next(tables, None) or self._factors[name]
        column = listed.columns[name]
        key = id if column.dtype == object else lambda value: value
        known = {key(value): place for place, value in enumerate(column.tolist())}
        return [known[key(value)] for value in values]

    def mean(self) -> Scenarios:
        """Return the one scenario that holds each value's stated mean."""
        means: dict[str, Any] = {}
        for name, factor in self._factors.items():
            if not isinstance(factor, Scenarios):
                means[name] = [float(factor.mean())]
            elif len(factor) == 1:
                means |= factor.columns
            elif odd := factor.columns.keys() - factor.numeric().keys():
                raise InputError(f"'{min(odd)}' does not hold numbers, so it has no mean")
            else:
                means |= {n: [factor.probabilities @ c] for n, c in factor.numeric().items()}
        return Scenarios(means)

    def sample(self, count: int, sampler: str, seed: int | Sequence[int]) -> Scenarios:
        """Return `count` equally likely scenarios."""
        return self._at(_unit_points(count, self.dimension, sampler, seed), None)

    def edges(self, count: int, reach: float) -> Scenarios:
        """Return the trapezoid rule with `count` slices, and its tails cut down to `reach`.

        For a convex integrand, or one with a jump, their difference bounds the midpoints' error.
        """
        depths, shares = _tail(0.5 / count, 2, reach)
        levels = np.concatenate([depths, np.arange(1, count) / count, 1 - depths])
        return self._at(
            levels[:, None], np.concatenate([shares, np.full(count - 1, 1 / count), shares])
        )

    def with_tails(
        self, count: int, sampler: str, seed: int | Sequence[int], reach: float
    ) -> Scenarios:
        """Return what `sample` does, with each factor's two outermost scenarios cut finely.

        It then holds events as rare as `reach`, at their true small weights.
        """
        points = _unit_points(count, self.dimension, sampler, seed)
        depths, shares = _tail(1 / count, 4, reach)
        kept, finer = np.ones(count, dtype=bool), []
        for axis in range(min(self.dimension, count // 4)):
            for side, levels in ((1, depths), (-1, 1 - depths)):
                end = np.where(kept, side * points[:, axis], np.inf).argmin()
                kept[end] = False
                finer.append(np.tile(points[end], (len(levels), 1)))
                finer[-1][:, axis] = levels
        weights = np.append(np.full(kept.sum(), 1 / count), np.tile(shares, len(finer)))
        return self._at(np.vstack([points[kept], *finer]), weights)

    def _at(self, points: Floats, weights: Floats | None) -> Scenarios:
        columns: dict[str, Any] = {}
        axes = iter(points.T)
        for name, factor in self._factors.items():
            if isinstance(factor, Scenarios):
                levels = next(axes) if len(factor) > 1 else np.zeros(len(points))
                rows = factor.quantile_rows(levels)
                columns |= {key: column[rows] for key, column in factor.columns.items()}
            else:
                columns[name] = _quantiles(name, factor, next(axes))
        return Scenarios(
            columns, np.full(len(points), 1 / len(points)) if weights is None else weights
        )


def _tail(width: float, ratio: float, reach: float) -> tuple[Floats, Floats]:
    """Cut [0, width] into slices that shrink by `ratio`. Return their middles and widths."""
    count = max(2, math.ceil(math.log(width / reach, ratio)))
    edges = np.append(width / float(ratio) ** np.arange(count), 0.0)
    return (edges[:-1] + edges[1:]) / 2, -np.diff(edges)


def _unit_points(count: int, dimension: int, sampler: str, seed: int | Sequence[int]) -> Floats:
    generator = np.random.default_rng(seed)
    midpoints = (np.arange(count) + 0.5) / count
    if dimension == 0 or (sampler == "midpoint" and dimension == 1):
        return midpoints[:, None][:, :dimension]
    if sampler == "mc":
        return generator.random((count, dimension)).clip(1e-16, None)
    from scipy.stats import qmc

    if sampler == "lhs":
        return np.asarray(qmc.LatinHypercube(dimension, rng=generator).random(count))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It prefers powers of two, and the count is the user's.
        engine = qmc.Sobol(dimension, scramble=sampler == "sobol", bits=52, rng=generator)
        points = np.asarray(engine.random(count))
    if sampler == "sobol":
        return points
    # In several dimensions each value takes every midpoint once, paired as Sobol points are.
    return midpoints[points.argsort(axis=0).argsort(axis=0)]


def _factor(name: str, value: Any) -> Any:
    if isinstance(value, Scenarios):
        possible = np.flatnonzero(value.probabilities)
        return value if len(possible) == len(value) else value.take(possible)
    if isinstance(value, Real):
        return Scenarios({name: np.array([value])})
    if isinstance(value, list | tuple) or hasattr(value, "__array__"):
        return Scenarios({name: value})
    if not (hasattr(value, "ppf") or hasattr(value, "icdf")):
        raise InputError(
            f"the random value '{name}' is {value!r}; expected a scipy.stats distribution, "
            "a number or a list of equally likely values"
        )
    ends = _quantiles(name, value, np.array([_NEGLECTED, 1 - _NEGLECTED]))
    if not hasattr(value, "pmf") or not value.pmf(ends[0]) > 0:
        return value
    listed = getattr(getattr(value, "dist", value), "xk", None)
    if listed is None and ends[1] - ends[0] > _MOST_LISTED:
        return value
    if listed is None:
        support = ends[0] + np.arange(ends[1] - ends[0] + 1)
        masses = value.pmf(support)
    else:
        support = listed + (value.support()[0] - listed[0])
        masses = getattr(value, "dist", value).pk
    whole = support.astype(int) if (support % 1 == 0).all() else support
    return _factor(name, Scenarios({name: whole}, masses / masses.sum()))


def _quantiles(name: str, distribution: Any, levels: Floats) -> Floats:
    try:
        inverse = distribution.ppf if hasattr(distribution, "ppf") else distribution.icdf
        values = np.asarray(inverse(levels), dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"the distribution of '{name}' cannot be sampled: {error}") from None
    if values.shape != levels.shape or not np.isfinite(values).all():
        raise InputError(
            f"the distribution of '{name}' does not give one finite number per draw; "
            "check its parameters"
        )
    return values


def _product(tables: list[Scenarios]) -> Scenarios:
    if len(tables) == 1:
        return tables[0]
    columns: dict[str, Any] = {}
    probabilities = np.ones(1)
    for table in tables:
        columns = {name: np.repeat(column, len(table)) for name, column in columns.items()}
        columns |= {n: np.tile(c, len(probabilities)) for n, c in table.columns.items()}
        probabilities = np.outer(probabilities, table.probabilities).ravel()
    return Scenarios(columns, probabilities)
