import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochcheck.analytic.demand import ExponentialDemand, LinearDemand
from stochcheck.analytic.operation import second_stage
from support.closed_forms import BETA, FEW_USERS, PAPER_USERS, exact_value

KINDS = st.sampled_from([ExponentialDemand, LinearDemand])


def test_the_four_operating_cases():
    stage = second_stage(PAPER_USERS, [BETA, BETA, BETA, -5, 0], [100, 200, 300, 300, 300])
    assert stage.operating_case.tolist() == ["buy", "ration", "curtail", "paid", "paid"]
    rationed = float(exact_value(PAPER_USERS, BETA, 200))
    assert stage.marginal_value == pytest.approx([BETA, rationed, 0, -5, 0], rel=1e-13)
    everything = PAPER_USERS.xi.sum()
    assert stage.purchase == pytest.approx([38.21482307, 0, 0, everything, 247.01741375])
    assert stage.renewable_used == pytest.approx([100, 200, 247.01741375, 0, 0])
    assert (stage.prices[3] == 0).all()
    assert stage.profit[3] == pytest.approx(5 * everything)


@given(KINDS, st.integers(0, 10**6), st.booleans())
def test_the_operation_is_feasible_and_meets_its_dual_bound(kind, seed, varying):
    random = np.random.default_rng(seed)
    xi, phi = random.uniform(0.2, 5, (2, 12, 3) if varying else (2, 3))
    spot, output = random.normal(0.5, 1.5, 12), random.uniform(0, 6, 12) * (np.arange(12) > 1)
    stage = second_stage(kind(xi, phi), spot, output)

    def curve(price):
        return xi * np.exp(-phi * price) if kind is ExponentialDemand else xi - phi * price

    assert stage.demands == pytest.approx(curve(stage.prices), abs=1e-13)
    assert stage.demands.sum(axis=1) == pytest.approx(stage.purchase + stage.renewable_used)
    assert min(stage.prices.min(), stage.demands.min(), stage.purchase.min()) >= 0
    assert (stage.renewable_used <= output).all()
    revenue = (stage.prices * stage.demands).sum(axis=1)
    assert stage.profit == pytest.approx(revenue - spot * stage.purchase)
    value = stage.marginal_value
    assert (value <= spot).all()
    grid = np.linspace(0, 30, 3001)[:, None, None]
    margins = ((grid - value[:, None]) * np.maximum(curve(grid), 0)).max(axis=0)
    assert (margins.sum(axis=1) + np.maximum(value, 0) * output <= stage.profit + 1e-12).all()


@pytest.mark.parametrize("kind", [ExponentialDemand, LinearDemand])
def test_many_frames_invert_demand_to_rounding(kind):
    demand = kind(np.geomspace(1e-3, 1e6, 50), np.geomspace(1e-2, 1e4, 50))
    output = demand.total(0.0) * np.geomspace(1e-3, 0.999, 3000)
    value = second_stage(demand, 1e6, output).marginal_value
    assert demand.total(value) == pytest.approx(output, rel=1e-11)


def test_linear_demand_that_no_one_buys_at_the_spot_price():
    stage = second_stage(LinearDemand([2, 3], [1, 1]), 5, [0, 0.25])
    assert stage.marginal_value.tolist() == [3, 2.5]
    assert stage.prices.tolist() == [[2, 3], [2, 2.75]]
    assert stage.purchase.tolist() == [0, 0]


def test_a_full_line_separates_the_two_prices():
    stage = second_stage(PAPER_USERS, [BETA, BETA, -1], [50, 150, 150], line_limit=100)
    assert stage.marginal_value.tolist() == [BETA, BETA, -1]
    assert stage.source_marginal_value.tolist() == [BETA, 0, -1]
    assert stage.renewable_used.tolist() == [50, 100, 0]


def test_prices_from_a_bus_value():
    assert ExponentialDemand([1, 1], [1, 4]).prices(-0.5).tolist() == [0.5, 0]
    prices = LinearDemand([4], [2]).prices([-3, 1, 5])
    assert prices.ravel().tolist() == [0, 1.5, 2]


def test_shapes_follow_the_output():
    assert second_stage(FEW_USERS, BETA, 1.0).prices.shape == (3,)
    assert second_stage(FEW_USERS, BETA, np.ones((2, 4))).prices.shape == (2, 4, 3)


@pytest.mark.parametrize(
    ("xi", "phi", "message"),
    [
        ([1, 2], [1], "shape"),
        ([], [], "at least one user"),
        ([1, -2], [1, 1], r"xi\[1\] is -2.0; it must be above 0"),
        ([1], [math.inf], r"phi\[0\] is inf"),
    ],
)
def test_bad_curves(xi, phi, message):
    with pytest.raises(ValueError, match=message):
        ExponentialDemand(xi, phi)
