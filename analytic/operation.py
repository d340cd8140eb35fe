"""The second stage: purchase, prices and the marginal value of energy in each frame."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arrays import Array, Index, finite, non_negative
from .demand import Demand


@dataclass(frozen=True)
class SecondStage:
    """The best operation of each frame. Prices and demands add an axis of users."""

    demand: Demand
    marginal_value: Array
    """λ where the users are."""
    source_marginal_value: Array
    """λ where the source is: 0 behind a full line, else the users' λ."""
    purchase: Array
    renewable_used: Array
    operating_case: NDArray[np.str_]
    """`buy`, `ration`, `curtail` or `paid`, by the output that reaches the users."""
    profit: Array
    """Revenue less the purchase, before the cost of capacity: q* of Proposition 2."""

    @property
    def prices(self) -> Array:
        return self.demand.prices(self.marginal_value)

    @property
    def demands(self) -> Array:
        return self.demand.quantities(self.marginal_value)


class Merit:
    """What renewable output is worth in each of a vector of frames."""

    def __init__(self, demand: Demand, spot_price: Array, rows: Index) -> None:
        """`rows` holds each frame's row in the demand curves, if they vary."""
        self.demand, self.rows = demand, rows
        every = rows if demand.varies else np.zeros_like(rows)
        self.choke_price: Array = np.atleast_1d(demand.choke_price())[every]
        self.ceiling: Array = np.clip(spot_price, 0, self.choke_price)
        """The worth of the first unit."""
        self.mu2: Array = np.atleast_1d(demand.total(0.0))[every]
        if demand.varies:
            self.mu1 = demand.total(self.ceiling, rows)
        else:
            levels, place = np.unique(self.ceiling, return_inverse=True)
            self.mu1 = demand.total(levels)[place]

    def worth(self, supply: Array) -> Array:
        """max(λ, 0) = clip(δ(t), 0, β) for the supply t of each frame."""
        worth = np.where(supply <= self.mu1, self.ceiling, 0.0)
        scarce = np.flatnonzero((supply > self.mu1) & (supply < self.mu2))
        inverse = self.demand.inverse(supply[scarce], self.rows[scarce])
        worth[scarce] = np.minimum(inverse, self.ceiling[scarce])
        return worth


def second_stage(
    demand: Demand, spot_price: ArrayLike, output: ArrayLike, line_limit: float = math.inf
) -> SecondStage:
    """Propositions 1 and 2 for the renewable output t = Σ θ_j r_j of each frame.

    The spot price β and the output broadcast against each other, and against the frames of
    curves that vary. λ = min(β, max(δ(t), 0)) and s = max(μ1 − t, 0), (24); where β ≤ 0 all
    energy is bought. Where linear demand sells nothing, λ is the least of its possible values.
    """
    if not line_limit > 0:
        raise ValueError(f"the line limit is {line_limit}; it must be above 0")
    spot, made, _ = np.broadcast_arrays(
        finite("spot price", spot_price), non_negative("output", output), demand.xi[..., 0]
    )
    shape, spot, made = spot.shape, spot.ravel(), made.ravel()
    rows = np.arange(spot.size) % len(demand.xi)
    merit = Merit(demand, spot, rows)
    supply = np.minimum(made, line_limit)
    worth = merit.worth(supply)
    paid = spot <= 0
    value = np.where(paid, spot, worth)
    purchase = np.maximum(merit.mu1 - supply, 0)
    purchase[paid] = demand.total(spot[paid], rows[paid])
    # With no supply the operator buys while anyone would pay β, even if μ1 has underflowed.
    buying = (supply < merit.mu1) | (supply == 0) & (spot < merit.choke_price)
    case = np.select([paid, buying, supply <= merit.mu2], ["paid", "buy", "ration"], "curtail")
    return SecondStage(
        demand=demand,
        marginal_value=value.reshape(shape),
        source_marginal_value=np.where((made > line_limit) & ~paid, 0.0, value).reshape(shape),
        purchase=purchase.reshape(shape),
        renewable_used=np.where(paid, 0.0, np.minimum(supply, merit.mu2)).reshape(shape),
        operating_case=case.reshape(shape),
        profit=(demand.margin(value, rows) + worth * supply).reshape(shape),
    )
