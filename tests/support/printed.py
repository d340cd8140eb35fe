"""The paper's own quantities, which Algorithm 1 as it is computed never needs.

`epsilon` and `psi` are (30) and (36) as the paper prints them: double sums over the users. They
take time and memory quadratic in the users, and cancel when φβ is tiny.
"""

import math
from types import SimpleNamespace

import numpy as np

from stochcheck.analytic.arrays import Array
from stochcheck.analytic.demand import ExponentialDemand


def constants(algorithm):
    """(26), (27) and (30). ε is taken as −∫₀^β x D D′ dx, by the algorithm's own Gauss rule."""
    demand, spot_price = algorithm.demand, algorithm.spot_price
    mu1, mu2 = demand.total([spot_price, 0]).tolist()
    pi1, pi2 = demand.margin([spot_price, 0]).tolist()
    nodes, weights = algorithm._rule(spot_price)
    total, fall = demand.total_and_fall(nodes)
    epsilon = float((weights * total) @ (nodes * fall))
    return SimpleNamespace(mu1=mu1, mu2=mu2, pi1=pi1, pi2=pi2, epsilon=epsilon)


def revenue(demand, supply):
    """h(t) of (21): the most that a supply t > 0 can be sold for (Proposition 1)."""
    (value,) = demand.inverse(np.minimum([supply], demand.total(0.0)), np.arange(1))
    return demand.margin(value) + value * supply


def epsilon(demand: ExponentialDemand, spot_price: float) -> float:
    """ε of (30)."""
    weight, rate = _pairs(demand)
    decay = np.exp(-rate * spot_price)
    return float((weight * (1 / rate - decay / rate - spot_price * decay)).sum())


def psi(demand: ExponentialDemand, spot_price: float, cost: float, value: float) -> float:
    """ψ(x), the left side of (36), whose root gives r* in the medium regime."""
    weight, rate = _pairs(demand)
    at_value = (value + 1 / rate) * np.exp(-rate * value)
    at_spot = (spot_price + 1 / rate) * np.exp(-rate * spot_price)
    sold, mu1 = demand.total([value, spot_price])
    pairs = (weight * (at_value - at_spot)).sum()
    return float(pairs - cost / 2 * sold**2 + spot_price * mu1**2 / 2)


def _pairs(demand: ExponentialDemand) -> tuple[Array, Array]:
    """e⁻² ξ_i ξ_j φ_j/(φ_i + φ_j), and φ_i + φ_j."""
    rate = np.add.outer(demand.phi, demand.phi)
    return math.exp(-2) * np.outer(demand.xi, demand.xi * demand.phi) / rate, rate
