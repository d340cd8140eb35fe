"""The paper's users, and slow oracles for the closed forms that share no code with them."""

import mpmath
import numpy as np

from stochcheck.analytic.demand import ExponentialDemand
from stochcheck.analytic.market import Market, Source

BETA = 0.1762
PAPER_USERS = ExponentialDemand(np.sqrt(np.arange(1, 101)), np.linspace(1, 5, 100))
FEW_USERS = ExponentialDemand([3.0, 10.0, 0.5], [1.0, 2.5, 7.0])


def market(*sources, demand=PAPER_USERS, spot_price=BETA, **options):
    """A market from (cost, theta) pairs."""
    return Market(demand, spot_price, [Source(*source) for source in sources], **options)


def built(best):
    """The places of the sources that an optimum builds."""
    return tuple(np.flatnonzero(best.capacities).tolist())


def exact_total(demand, value):
    """D(x) of exponential demand, in mpmath."""
    pairs = zip(demand.xi.tolist(), demand.phi.tolist(), strict=True)
    return mpmath.fsum(xi * mpmath.exp(-phi * mpmath.mpf(value) - 1) for xi, phi in pairs)


def exact_value(demand, spot_price, supply):
    """clip(D⁻¹(t), 0, β), in mpmath."""
    if supply <= exact_total(demand, spot_price):
        return mpmath.mpf(spot_price)
    if supply >= exact_total(demand, 0):
        return mpmath.mpf(0)
    return mpmath.findroot(
        lambda x: mpmath.log(exact_total(demand, x) / supply), (0, spot_price), solver="anderson"
    )


def exact_stage_profit(demand, spot_price, supply):
    """Revenue less the purchase, from the prices themselves."""
    value = exact_value(demand, spot_price, supply)
    pairs = zip(demand.xi.tolist(), demand.phi.tolist(), strict=True)
    sales = [(value + 1 / mpmath.mpf(phi), xi * mpmath.exp(-phi * value - 1)) for xi, phi in pairs]
    bought = max(mpmath.fsum(sold for _, sold in sales) - supply, 0)
    return mpmath.fsum(price * sold for price, sold in sales) - spot_price * bought


def exact_expectation(function, demand, spot_price, capacity, density=lambda theta: 1):
    """E[function(θ)], with the integral split where θr passes μ1 and μ2."""
    kinks = [exact_total(demand, value) / capacity for value in (spot_price, 0)]
    edges = [0, *(kink for kink in kinks if kink < 1), 1]
    return mpmath.quad(lambda theta: function(theta) * density(theta), edges)
