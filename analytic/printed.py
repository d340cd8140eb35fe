"""Equations (30) and (36) as the paper prints them: double sums over the users.

They take time and memory quadratic in the users, and cancel when φβ is tiny. `algorithm`
computes the same quantities without either fault.
"""

import math

import numpy as np

from .arrays import Array
from .demand import ExponentialDemand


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
