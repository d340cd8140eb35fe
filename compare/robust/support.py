"""Where the random values may lie, in coordinates that owe nothing to their probabilities."""

from itertools import product

import numpy as np
from scipy.stats import qmc

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.factors import Distribution, Table
from ...core.moments import Moments
from ...core.scenarios import Scenarios
from ..instance import Instance

#: An endless support is searched to so many deviations from the mean.
FARTHEST = 1e7
_SPREAD, _MOST_AXES = 256, 10


class Support:
    """A point has a column for each axis: a score for Moments, or else a share of the range."""

    def __init__(self, instance: Instance) -> None:
        self._uncertainty = uncertainty = instance.uncertainty
        #: The name and the moments of the one random value, if that is all that is known of it.
        self.moments: Moments | None
        self.name, self.moments = next(iter(instance.moments.items()), ("", None))
        #: The ends of each continuous value.
        self.ranges: dict[str, tuple[float, float]] = {}
        self.lower, self.upper = np.zeros(uncertainty.dimension), np.ones(uncertainty.dimension)
        if self.moments:
            if uncertainty.dimension > 1:
                raise InputError(
                    f"beside the Moments of '{self.name}', no other value can be random"
                )
            self.lower, self.upper = np.clip(self.moments.scores, -FARTHEST, FARTHEST)[:, None]
            self.ranges[self.name] = self.moments.ends
        for factor, _ in uncertainty.factors:
            if isinstance(factor, Distribution):
                self.ranges[factor.names[0]] = _range_of(factor)
        #: Every point, if they are finitely many.
        self.whole = None if self.moments else uncertainty.whole
        if self.whole is None and uncertainty.dimension > _MOST_AXES:
            raise InputError(
                f"`worst_case` takes at most {_MOST_AXES} random values, or a finite set"
            )

    @property
    def is_box(self) -> bool:
        """Whether every value that varies is continuous."""
        return len(self.ranges) == len(self.lower)

    def scenarios(self, points: Floats) -> Scenarios:
        """Return the scenarios at some points."""
        if self.whole is not None:
            return self.whole.take(points[:, 0], np.ones(len(points)))
        columns = {}
        for factor, axis in self._uncertainty.factors:
            name, at = factor.names[0], points[:, axis : axis + factor.axes]
            if self.moments and name == self.name:
                columns[name] = (self.moments.mean + self.moments.std * at[:, 0]).clip(
                    *self.ranges[name]
                )
            elif isinstance(factor, Table):
                columns |= factor.at(np.round(at * (len(factor.rows) - 1)))
            else:
                columns[name] = (
                    self.ranges[name][0] * (1 - at[:, 0]) + self.ranges[name][1] * at[:, 0]
                )
        return Scenarios(columns)

    def point(self, values: dict[str, float]) -> Floats:
        """Return the point of a box that has these values."""
        if self.moments:
            found = [(values[self.name] - self.moments.mean) / self.moments.std]
        else:
            found = [
                (values[name] - low) / (high - low) for name, (low, high) in self.ranges.items()
            ]
        return np.clip(found, self.lower, self.upper)

    def first(self) -> Floats:
        """Return the points to begin with. Some distribution on them has the given moments."""
        if self.whole is not None:
            return np.arange(len(self.whole), dtype=float)[:, None]
        if not self.moments:
            return np.vstack([self.lower, self.upper, self.upper / 2])
        scores = np.concatenate([np.arange(-3, 4), -2 / self.lower, -2 / self.upper])
        scores = scores[(scores == 0) | (np.abs(scores) >= 1)]
        return np.unique(scores.clip(self.lower, self.upper))[:, None]

    def spread(self) -> Floats:
        """Return the corners and many points between, from which a search climbs."""
        if self.moments:
            far = np.geomspace(4, FARTHEST, _SPREAD // 4)
            scores = np.concatenate([np.linspace(-4, 4, _SPREAD // 2 + 1), far, -far])
            return np.unique(scores.clip(self.lower, self.upper))[:, None]
        corners = list(product((0.0, 1.0), repeat=len(self.lower)))
        return np.vstack([corners, qmc.Sobol(len(self.lower), scramble=False).random(_SPREAD)[1:]])


def _range_of(factor: Distribution) -> tuple[float, float]:
    name, law = factor.names[0], factor.given
    if not np.all(factor.bounded):
        raise InputError(
            f"`worst_case` needs both ends of '{name}', whose support is endless. "
            "Give it limits, as stats.uniform has"
        )
    if len(factor.names) == 1 and factor.continuous:
        low, high = factor.quantiles(np.array([[0.0], [1.0]]))[:, 0].tolist()
        with np.errstate(all="ignore"):
            inside = np.linspace(low, high, 4099)[1:-1, None]
            if np.all(law.logpdf(inside) > -np.inf):
                return low, high
    raise InputError(
        f"`worst_case` needs the support of '{name}' to be a list, or one interval of its own"
    )
