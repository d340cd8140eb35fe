"""The best size of one store, when a scenario is two frames at two positive spot prices.

The store charges in the cheap frame, at β_low, and delivers in the dear one. A unit of capacity
delivers at most k = min(√η, η ρ) in a run: it holds √η times what it draws, and draws at most ρ.
Energy that has been through it costs β_low/η. The operator cannot sell on the spot market, so it
is worth λ = min(β_high, δ(k e)), and the size e is best where

    k E[max(λ − β_low/η, 0)] = 2γ,

or 0 if the left side is below that from the start. For a single pair of prices this is
e = D(x)/k with x = β_low/η + 2γ/k, if x < β_high.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, fraction, non_negative, positive, probability_vector
from .demand import Demand
from .operation import Merit
from .roots import falling_root


@dataclass(frozen=True)
class Cycle:
    """The best operation at one size. Each array has a row per run and a column per frame."""

    charge: Array
    discharge: Array
    purchase: Array
    #: λ. Where nothing is sold it is one of many.
    marginal_value: Array
    #: The expected profit per frame, after the cost of the store.
    profit: float


class TwoFrames:
    """Runs of two frames, with a store that costs γ = `cost` per unit of capacity and frame.

    `spot_prices` has a row per run. Curves that vary have a row per frame, run after run.
    `rate` is ρ, and `efficiency` is η, that of a round trip.
    """

    def __init__(
        self,
        demand: Demand,
        spot_prices: ArrayLike,
        *,
        cost: float,
        rate: float,
        efficiency: float,
        weights: ArrayLike | None = None,
    ) -> None:
        self._demand, self._spot = demand, np.atleast_2d(positive("spot price", spot_prices))
        if self._spot.shape[1:] != (2,):
            raise ValueError(f"the spot prices have shape {self._spot.shape}; it must be (runs, 2)")
        self._cost = float(positive("cost", cost))
        self._efficiency = float(fraction("efficiency", positive("efficiency", efficiency)))
        self._delivered = min(math.sqrt(efficiency), efficiency * float(positive("rate", rate)))
        self._weights = probability_vector("weights", weights, len(self._spot))
        self._is_dear = np.arange(2) == self._spot.argmax(axis=1)[:, None]
        self._dear_rows = np.flatnonzero(self._is_dear)
        self._high = self._spot.max(axis=1)
        self._refill = self._spot.min(axis=1) / efficiency
        self._merit = Merit(demand, self._high, self._dear_rows)

    def best_size(self) -> float:
        """Return the energy capacity that earns most."""
        beyond_all_demand = float(self._merit.mu2.max()) / self._delivered
        return falling_root(self._marginal_profit, 0.0, beyond_all_demand)

    def operate(self, size: float) -> Cycle:
        """Return the best operation of a store of this size."""
        most = self._delivered * float(non_negative("size", size))
        wanted = self._demand.total(self._refill, self._dear_rows)
        delivered = np.where(self._high > self._refill, np.minimum(most, wanted), 0.0)
        dear = np.minimum(self._high, np.maximum(self._worth(size), self._refill))
        values = np.where(self._is_dear, dear[:, None], self._spot)
        discharge = delivered[:, None] * self._is_dear
        charge = discharge[:, ::-1] / self._efficiency
        bought = self._demand.total(self._spot.ravel()).reshape(-1, 2)
        margins = self._demand.margin(values.ravel()).reshape(-1, 2)
        earned = (margins + values * (discharge - charge)).mean(axis=1)
        return Cycle(
            charge=charge,
            discharge=discharge,
            purchase=np.maximum(bought + charge - discharge, 0),
            marginal_value=values,
            profit=float(self._weights @ earned) - self._cost * size,
        )

    def _worth(self, size: float) -> Array:
        return self._merit.worth(np.full(len(self._high), self._delivered * size))

    def _marginal_profit(self, size: float) -> float:
        spreads = np.maximum(self._worth(size) - self._refill, 0)
        return float(self._delivered * (self._weights @ spreads) / 2 - self._cost)
