"""Algorithm 1 of Cao, Zhang and Poor (doi:10.1109/JSTSP.2018.2846043), linear in the users.

One source with θ uniform on [0, 1], exponential demand and a fixed spot price β > 0. The double
sums (30) and (36) are integrals of D², which a Gauss rule gives to rounding.
"""

import math
from functools import cache, cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, fraction, non_negative, positive
from .demand import ExponentialDemand
from .operation import SecondStage, second_stage
from .roots import falling_root

Regime = Literal["low", "medium", "high"]


class Algorithm1:
    """The paper's solution for these users and this spot price, at any cost α."""

    def __init__(self, demand: ExponentialDemand, spot_price: float) -> None:
        if demand.varies:
            raise ValueError("the demand curves vary by frame; Algorithm 1 needs fixed ones")
        self.demand = demand
        self.spot_price = float(positive("spot price", spot_price))

    @cached_property
    def border(self) -> float:
        """(βμ1² + 2ε)/μ2², the highest cost in the low regime."""
        return min(self._squared_share(0.0), self.spot_price)

    def regime(self, cost: float) -> Regime:
        """The cost regime of Proposition 3."""
        positive("cost", cost)
        if cost > self.spot_price:
            return "high"
        return "low" if cost <= self.border and cost < self.spot_price else "medium"

    def capacity(self, cost: float) -> float:
        """r* of Proposition 3: (34), (35) or 0. At α = β it is μ1, the largest optimum."""
        regime = self.regime(cost)
        if regime == "high":
            return 0.0
        if regime == "low":
            return float(self.demand.total(0.0)) * math.sqrt(self.border / cost)

        @cache
        def shortfall(value: float) -> float:
            """The left side of (36), divided by −D(x)²/2."""
            return cost - value - self._squared_share(value)

        root = cost if cost == self.spot_price else falling_root(shortfall, 0.0, cost)
        return float(self.demand.total(root))

    def expected_profit(self, cost: float, capacity: ArrayLike) -> Array:
        """Lemma 1 at each capacity r.

        With x = clip(δ(r), 0, β), (31) to (33) are all π(x) + (x − α) r/2 − ∫ₓ^β D² dy/(2r).
        """
        positive("cost", cost)
        capacities = non_negative("capacity", capacity)
        values = second_stage(self.demand, self.spot_price, capacities).marginal_value
        levels, place = np.unique(values, return_inverse=True)
        shares = np.array([self._squared_share(level) for level in levels])[place]
        sold = self.demand.total(values)
        usage = np.divide(sold, capacities, out=np.zeros_like(sold), where=capacities > 0)
        lost = usage * sold * shares.reshape(values.shape)
        return np.asarray(self.demand.margin(values) + ((values - cost) * capacities - lost) / 2)

    def operate(self, capacity: float, theta: ArrayLike) -> SecondStage:
        """Lines 9 to 15 of the algorithm, for each realisation θ."""
        output = non_negative("capacity", capacity) * fraction("theta", theta)
        return second_stage(self.demand, self.spot_price, output)

    def _squared_share(self, value: float) -> float:
        """∫ₓ^β (D(y)/D(x))² dy, from the users' shares of D(x), which cannot underflow."""
        phi = self.demand.phi
        logarithms = np.log(self.demand.xi) - (phi - phi.min()) * value
        shares = np.exp(logarithms - logarithms.max())
        shares /= shares.sum()
        nodes, weights = self._rule(self.spot_price - value)
        ratios = np.array([shares @ np.exp(phi * -node) for node in nodes])
        return float(weights @ ratios**2)

    def _rule(self, length: float) -> tuple[Array, Array]:
        """Nodes and weights on [0, length] that integrate every exp(−(φ_i + φ_j) y) to rounding.

        Panels double in width from 1/max φ, and stop where the slowest term has died out.
        """
        fastest, slowest = self.demand.phi.max(), self.demand.phi.min()
        length = min(length, (25 + math.log(fastest / slowest)) / slowest)
        doublings = math.ceil(math.log2(max(length * fastest, 1)))
        edges = np.append(0, length * 2.0 ** np.arange(-doublings, 1))
        nodes, weights = _gauss_rule()
        halves = np.diff(edges)[:, None] / 2
        return (edges[:-1, None] + halves * (nodes + 1)).ravel(), (halves * weights).ravel()


@cache
def _gauss_rule() -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(12)
