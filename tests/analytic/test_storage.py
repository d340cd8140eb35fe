import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from stochcheck.analytic.demand import ExponentialDemand, LinearDemand
from stochcheck.analytic.storage import TwoFrames

#: D(x) = (100 − x)/2, which earns the margin (100 − x)²/4.
TOWN = LinearDemand([100], [1])


@pytest.mark.parametrize(
    ("prices", "cost", "rate", "efficiency", "size", "profit"),
    [
        ([10, 50], 5, 1, 1, 40, (2025 + 1600 + 10 * 40) / 2 - 200),
        ([50, 10], 5, 1, 1, 40, (2025 + 1600 + 10 * 40) / 2 - 200),
        ([16, 60], 4, 2, 0.64, 32.5 / 0.8, (1764 + 32.5**2) / 2),  # held back by its energy
        ([16, 60], 4, 0.5, 0.64, 25 / 0.32, (1764 + 25**2) / 2),  # by its power
        ([10, 50], 21, 1, 1, 0, (2025 + 625) / 2),
        ([40, 50], 0.01, 1, 0.64, 0, (900 + 625) / 2),  # the spread does not cover the losses
        ([10, 500], 5, 1, 1, 40, (2025 + 1600) / 2),  # no one would buy at the dear price
    ],
)
def test_optima_worked_out_by_hand(prices, cost, rate, efficiency, size, profit):
    market = TwoFrames(TOWN, prices, cost=cost, rate=rate, efficiency=efficiency)
    assert market.best_size() == pytest.approx(size, rel=1e-12)
    assert market.operate(size).profit == pytest.approx(profit, rel=1e-12)


def test_the_operation_at_the_best_size():
    cycle = TwoFrames(TOWN, [60, 16], cost=4, rate=2, efficiency=0.64).operate(32.5 / 0.8)
    assert cycle.discharge[0] == pytest.approx([32.5, 0])
    assert cycle.charge[0] == pytest.approx([0, 32.5 / 0.64])
    assert cycle.purchase[0] == pytest.approx([0, 42 + 32.5 / 0.64])
    assert cycle.marginal_value[0] == pytest.approx([35, 16])


def searched(xi, phi, prices, size, rate, efficiency):
    """Return one run's mean earnings, from a general solver on demands, flows and a first level."""
    kept = math.sqrt(efficiency)

    def bought(v):
        return v[:2] + v[2:4] - v[4:6]

    def gains(v):
        return kept * v[2:4] - v[4:6] / kept

    def room(v):
        level = v[6] + gains(v)[0]
        return [*bought(v), level, size - level]

    found = minimize(
        lambda v: v[:2] @ (np.log(v[:2] / xi) / phi) + prices @ bought(v),
        [*xi / 3, 0, 0, 0, 0, 0],
        method="SLSQP",
        bounds=[(1e-9, most) for most in xi] + [(0, rate * size)] * 4 + [(0, size)],
        constraints=[{"type": "ineq", "fun": room}, {"type": "eq", "fun": lambda v: sum(gains(v))}],
        options={"ftol": 1e-13, "maxiter": 300},
    )
    return -found.fun / 2


@given(st.integers(0, 10**6))
def test_a_general_solver_earns_the_same_and_no_other_size_earns_more(seed):
    random = np.random.default_rng(seed)
    xi, phi = random.uniform(1, 3, (2, 2, 2))
    prices, weights = random.uniform(0.02, 1, (2, 2)), random.dirichlet([2, 2])
    store = {"rate": random.uniform(0.2, 2), "efficiency": random.uniform(0.5, 1)}
    cost, size = random.uniform(0.005, 0.1), random.uniform(0.05, 2)
    demand = ExponentialDemand(xi.reshape(4, 1), phi.reshape(4, 1))
    market = TwoFrames(demand, prices, cost=cost, weights=weights, **store)
    earnings = [searched(*run, size, **store) for run in zip(xi, phi, prices, strict=True)]
    assert market.operate(size).profit == pytest.approx(weights @ earnings - cost * size, abs=1e-7)
    best = market.best_size()
    others = [market.operate(other).profit for other in (0, size, 0.999 * best, 1.001 * best)]
    assert max(others) <= market.operate(best).profit + 1e-14


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"spot_prices": [0, 5]}, "spot price"),
        ({"spot_prices": [1, 2, 3]}, "shape"),
        ({"efficiency": 1.1}, "efficiency"),
        ({"rate": 0}, "rate"),
        ({"cost": -1}, "cost"),
    ],
)
def test_bad_input_is_named(given, said):
    with pytest.raises(ValueError, match=said):
        TwoFrames(TOWN, **{"spot_prices": [1, 2], "cost": 1, "rate": 1, "efficiency": 1} | given)
