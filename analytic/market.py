"""The description of a procurement problem: users, spot price and renewable sources."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, finite, fraction, positive, probability_vector
from .demand import Demand
from .distributions import Distribution, from_scipy


@dataclass(frozen=True)
class Source:
    """One renewable source."""

    cost: float
    """α, per unit of expected output."""
    theta: Any
    """A `Distribution` or a frozen scipy.stats one, independent of everything else; or an
    array with one θ per frame."""
    mean: float | None = None
    """E[θ] in the cost term, if it is not the mean of `theta`: the stated mean, for a sample."""


class Market:
    """A procurement problem, checked. Whatever is given per frame is joined by position.

    `weights` are the frames' probabilities, equal by default. With a `line_limit`, the one
    source stands behind a line of that limit, and the users and the spot market at its far end.
    """

    def __init__(
        self,
        demand: Demand,
        spot_price: ArrayLike,
        sources: Sequence[Source],
        weights: ArrayLike | None = None,
        line_limit: float = math.inf,
    ) -> None:
        if not sources:
            raise ValueError("there are no sources; there must be at least one")
        if not line_limit > 0:
            raise ValueError(f"the line limit is {line_limit}; it must be above 0")
        if line_limit < math.inf and len(sources) > 1:
            raise ValueError(f"{len(sources)} sources are behind the line; there must be one")
        self.demand, self.line_limit = demand, line_limit
        self.costs = positive("cost", [source.cost for source in sources])
        self.thetas = tuple(_checked_theta(source.theta) for source in sources)
        spot = finite("spot price", spot_price)
        count = _frame_count(demand, spot, self.thetas)
        self.spot_price: Array = np.broadcast_to(spot, count)
        self.weights = probability_vector("weights", weights, count)
        own_means = [
            theta.mean if isinstance(theta, Distribution) else (self.weights * theta).sum()
            for theta in self.thetas
        ]
        stated = [
            own if s.mean is None else s.mean for s, own in zip(sources, own_means, strict=True)
        ]
        self.means = positive("the mean of theta", stated)
        """E[θ] in each source's cost term."""

    @property
    def sources(self) -> list[Source]:
        """The sources, with θ in checked form and the mean stated."""
        return list(map(Source, self.costs.tolist(), self.thetas, self.means.tolist()))

    def with_sources(self, sources: Sequence[Source]) -> "Market":
        """The same users, prices and frames, with other sources."""
        return Market(self.demand, self.spot_price, sources, self.weights, self.line_limit)


def _checked_theta(theta: Any) -> Distribution | Array:
    if isinstance(theta, Distribution):
        return theta
    if hasattr(theta, "cdf"):
        return from_scipy(theta)
    return np.atleast_1d(fraction("theta", theta))


def _frame_count(demand: Demand, spot: Array, thetas: Sequence[Distribution | Array]) -> int:
    shapes = {"the demand curves": demand.xi.shape[:-1], "the spot price": spot.shape}
    for place, theta in enumerate(thetas):
        if not isinstance(theta, Distribution):
            shapes[f"theta[{place}]"] = theta.shape
    shapes = {name: shape for name, shape in shapes.items() if shape}
    distinct = set(shapes.values()) or {(1,)}
    shape = distinct.pop()
    if distinct or len(shape) > 1 or shape == (0,):
        found = ", ".join(f"{'×'.join(map(str, size))} in {name}" for name, size in shapes.items())
        raise ValueError(f"the frames number {found}; they must be equally many, and at least one")
    return int(shape[0])
