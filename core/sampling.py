"""From independent factors to scenarios."""

import math
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from .arrays import Floats, Indices
from .distributions import factors
from .errors import InputError
from .factors import Distribution, Factor, Table
from .scenarios import Scenarios, from_pairs
from .strata import Strata, stratify

#: Independent finite factors with more combinations than this are sampled.
_MOST_COMBINED = 20_000


@dataclass(frozen=True)
class Draw:
    """Weighted points, with a column for each axis: a distribution's level, or a table's rank."""

    points: Floats
    weights: Floats
    #: The stratum of each point, or −1 for one that was added to the sample.
    cells: Indices

    def joined(self, points: Floats, weights: Floats | float) -> "Draw":
        """Return the draw with more points."""
        return Draw(
            np.vstack([self.points, points]),
            np.append(self.weights, np.broadcast_to(weights, len(points))),
            np.append(self.cells, np.full(len(points), -1)),
        )

    def take(self, chosen: Any) -> "Draw":
        """Return some of the points."""
        return Draw(self.points[chosen], self.weights[chosen], self.cells[chosen])


class Uncertainty:
    """What a study's `uncertainty` returned, as independent factors along numbered axes."""

    #: Whether a sample branches in several stages, so that a single path cannot be added to it.
    is_tree = False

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
        found: dict[Any, Sequence[Factor]] = {
            key: [value] if isinstance(value, Table | Distribution) else factors(key, value)
            for key, value in given.items()
        }
        _require_distinct(found)
        every = [factor for group in found.values() for factor in group]
        firsts = list(accumulate((factor.axes for factor in every), initial=0))
        #: Each factor, with its first axis.
        self.factors = list(zip(every, firsts, strict=False))
        #: How many axes there are.
        self.dimension = firsts[-1]
        #: The finite factors that vary, by axis.
        self.tables = {axis: f for f, axis in self.factors if isinstance(f, Table) and f.axes}
        #: Whether each axis has a lowest and a highest value.
        self.bounded = np.ones((self.dimension, 2), dtype=bool)
        for factor, axis in self.factors:
            if isinstance(factor, Distribution) and factor.axes:
                self.bounded[axis : axis + factor.axes] = factor.bounded
        sizes = sorted(len(factor.rows) for factor in every if isinstance(factor, Table))
        #: Every scenario, if they are finitely many and can be listed.
        self.whole: Scenarios | None = None
        if len(sizes) == len(every) and (
            math.prod(sizes) <= _MOST_COMBINED or math.prod(sizes[:-1]) == 1
        ):
            self.whole = self.enumerated()
        #: Whether a single distribution is all that varies, so that midpoints form a true grid.
        self.is_line = self.dimension == 1 and not self.tables

    @staticmethod
    def of(chosen: Sequence[Factor]) -> "Uncertainty":
        """Return the uncertainty of some factors."""
        return Uncertainty(dict(enumerate(chosen)))

    def enumerated(self) -> Scenarios:
        """Return every combination of the finite factors."""
        return _product([factor.rows for factor, _ in self.factors if isinstance(factor, Table)])

    @property
    def is_searched(self) -> bool:
        """Whether its support is searched for worst points, which then join a sample."""
        return self.whole is None and not self.is_tree

    @property
    def default_sampler(self) -> str:
        """Midpoints for one random value, Sobol points for more."""
        return "midpoint" if self.dimension <= 1 else "sobol"

    def places(self, name: str, values: Sequence[Any]) -> list[int]:
        """Return where each of these values of `name` stands in the list that the study gave."""
        tables = [t for t in self._given.values() if isinstance(t, Scenarios)]
        tables += [factor.rows for factor, _ in self.factors if isinstance(factor, Table)]
        column = next(table.columns[name] for table in tables if name in table.columns)
        key = id if column.dtype == object else lambda value: value
        known = {key(value): place for place, value in enumerate(column.tolist())}
        return [known[key(value)] for value in values]

    def mean(self) -> Scenarios:
        """Return the one scenario that holds each value's stated mean."""
        means: dict[str, Any] = {}
        for factor, _ in self.factors:
            if isinstance(factor, Distribution):
                means |= {n: [float(m)] for n, m in zip(factor.names, factor.means(), strict=True)}
            elif len(rows := factor.rows) == 1:
                means |= rows.columns
            elif odd := rows.columns.keys() - rows.numeric().keys():
                raise InputError(f"'{min(odd)}' does not hold numbers, so it has no mean")
            else:
                means |= {n: [rows.probabilities @ c] for n, c in rows.numeric().items()}
        return Scenarios(means)

    def sample(self, count: int, sampler: str, seed: int | Sequence[int]) -> Scenarios:
        """Return `count` equally likely scenarios."""
        return self.scenarios(self.draw(count, sampler, seed))

    def strata(self, most: int) -> Strata:
        """Return at most so many cells that enumerate the finite factors, as far as they fit."""
        return stratify(self.tables, self.dimension, most)

    def draw(
        self, count: int, sampler: str, seed: int | Sequence[int], strata: Strata | None = None
    ) -> Draw:
        """Return `count` equally likely points; or about as many, with some in every stratum."""
        if strata is None:
            points = self.points(_unit_points(count, self.dimension, sampler, seed))
            return Draw(points, np.full(count, 1 / count), np.zeros(count, dtype=np.intp))
        sizes = strata.sizes(count)
        # With the largest first, each stratum gets an aligned run of the sequence, which is a net.
        order = np.argsort(-sizes, kind="stable")
        cells = np.repeat(order, sizes[order])
        free, levels = np.isnan(strata.ranks), np.zeros((len(cells), self.dimension))
        # The sequence is most even along its first axes, so they go to those that vary most often.
        axes = np.argsort(-(strata.masses @ free).round(9), kind="stable")[: free.any(axis=0).sum()]
        levels[:, axes] = _unit_points(len(cells), len(axes), sampler, seed)
        points = np.where(free[cells], self.points(levels), strata.ranks[cells])
        return Draw(points, (strata.masses / sizes)[cells], cells)

    def points(self, levels: Floats) -> Floats:
        """Return the points at these levels."""
        points = levels.copy()
        for axis, table in self.tables.items():
            points[:, axis] = table.ranks(levels[:, axis])
        return points

    def levels(self, points: Floats) -> Floats:
        """Return the levels of these points."""
        levels = points.copy()
        for axis, table in self.tables.items():
            levels[:, axis] = table.levels(points[:, axis])
        return levels

    def scenarios(self, draw: Draw) -> Scenarios:
        """Return the scenarios of a draw."""
        return self.at(draw.points, draw.weights)

    def at(self, points: Floats, weights: Floats | None = None) -> Scenarios:
        """Return the scenarios at these points, equally likely unless they have weights."""
        columns: dict[str, Any] = {}
        for factor, axis in self.factors:
            columns |= factor.at(points[:, axis : axis + factor.axes])
        weights = np.ones(len(points)) if weights is None else weights
        return Scenarios(columns, weights / weights.sum())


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


def _require_distinct(found: Mapping[Any, Sequence[Table | Distribution]]) -> None:
    names = {key: [n for f in group for n in f.names] for key, group in found.items()}
    counts = Counter(name for group in names.values() for name in group)
    for key, group in names.items():
        if isinstance(key, tuple) and list(key) == group:
            for name in filter(lambda name: counts[name] > 1, group):
                raise InputError(f"the random value '{name}' is given twice, once in {key!r}")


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
