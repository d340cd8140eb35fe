"""The independent factors of a study's uncertainty. Each gives its values at points on its axes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats, Indices
from .scenarios import Scenarios

#: A table up to this long has no row that is more notable than another.
_SHORT = 32
_NOTABLE_COLUMNS = 32


@dataclass(frozen=True)
class Table:
    """Finitely many rows. A point on its axis is a row's rank, in the order of their values."""

    rows: Scenarios
    #: Whether it stands for a distribution whose rarest values were left out.
    is_cut: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        """The names of its columns."""
        return tuple(self.rows.columns)

    @property
    def axes(self) -> int:
        """1, or 0 for a constant."""
        return int(len(self.rows) > 1)

    @cached_property
    def masses(self) -> Floats:
        """The probability of each rank."""
        return self.rows.probabilities[self._order]

    def ranks(self, levels: Floats) -> Indices:
        """Return the ranks at these cumulative probabilities."""
        ranks = np.searchsorted(np.cumsum(self.masses)[:-1], levels, "right")
        return np.where(levels < 1, ranks, len(self.rows) - 1)

    def levels(self, ranks: Floats) -> Floats:
        """Return the cumulative probabilities at the middle of these ranks."""
        return np.asarray((np.cumsum(self.masses) - self.masses / 2)[ranks.astype(np.intp)])

    def at(self, points: Floats) -> dict[str, NDArray[Any]]:
        """Return the columns at these ranks."""
        rows = self._order[points.sum(axis=1).astype(np.intp)]
        return {name: column[rows] for name, column in self.rows.columns.items()}

    @cached_property
    def notable(self) -> Indices:
        """The ranks that a sample must not overlook: the rarest, and each column's extremes."""
        if len(self.rows) <= _SHORT:
            return np.arange(len(self.rows))
        rarest = np.argsort(self.masses, kind="stable")[:_SHORT]
        found: list[Any] = [
            rarest[self.masses[rarest] < np.median(self.masses) / 2],
            [0, len(self.rows) - 1],
        ]
        for column in list(self.rows.numeric().values())[:_NOTABLE_COLUMNS]:
            found.append(np.argsort(column[self._order], kind="stable")[[0, 1, -2, -1]])
        return np.unique(np.concatenate(found))

    @cached_property
    def _order(self) -> Indices:
        return self.rows.order()


@dataclass(frozen=True)
class Continuous:
    """What quadrature needs to know of a distribution that has a density."""

    #: The values at normal scores, which go further into the upper tail than levels can.
    at_scores: Callable[[Floats], Floats]
    #: The least probability of the lower and of the upper tail to which those can be relied on.
    reaches: tuple[float, float]
    #: The levels at which the density is known not to be smooth.
    knots: tuple[float, ...] = ()


#: A level closer to 1 than this is mostly rounding.
LAST_LEVEL = 1e-13


@dataclass(frozen=True)
class Distribution:
    """Values that are a function of independent uniform levels, one on each axis."""

    names: tuple[Any, ...]
    #: From a column of levels for each axis to a column of values for each name.
    quantiles: Callable[[Floats], Floats]
    #: For each axis, whether the levels 0 and 1 have finite values.
    bounded: tuple[tuple[bool, bool], ...]
    means: Callable[[], Any]
    #: What the study gave.
    given: Any
    continuous: Continuous | None

    @property
    def axes(self) -> int:
        """How many levels it takes."""
        return len(self.bounded)

    def at(self, points: Floats) -> dict[str, NDArray[Any]]:
        """Return the columns at these levels."""
        return dict(zip(self.names, np.ascontiguousarray(self.quantiles(points).T), strict=True))


Factor = Table | Distribution
