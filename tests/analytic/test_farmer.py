from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from stochcheck.analytic.farmer import TEXTBOOK_CROPS, Farmer, Trade


def linear_program(farmer, factors):
    """The best profit, with each crop's tons below and above its threshold in each scenario."""
    crops, count = list(farmer.crops.values()), len(factors)
    costs = [crop.planting_cost for crop in crops]
    bounds = [(0, None)] * 3
    for crop in crops:
        costs += [-crop.price_below / count] * count + [-crop.price_above / count] * count
        bounds += [(0, crop.threshold)] * count + [(0, None)] * count
    harvests = np.kron(np.diag([crop.mean_yield for crop in crops]), np.c_[factors])
    rows = np.hstack([-harvests, np.kron(np.eye(3), np.tile(np.eye(count), 2))])
    rows = np.vstack([rows, np.arange(len(costs)) < 3])
    result = linprog(costs, rows, [0] * 3 * count + [farmer.land], bounds=bounds)
    return -result.fun - sum(crop.price_below * crop.threshold for crop in crops if crop.feed)


def test_textbook_values():
    best, average = Farmer().optimum(), Farmer(spread=0).optimum()
    assert best.acres == pytest.approx({"wheat": 170, "corn": 80, "beets": 250})
    assert (best.profit, best.rent) == pytest.approx((108390, 275))
    assert average.profit == pytest.approx(118600)
    assert Farmer().expected_profit(average.acres) == pytest.approx(107240)


def test_uniform_yields():
    best = Farmer(yields="uniform").optimum()
    assert [round(acres, 3) for acres in best.acres.values()] == [135.835, 85.066, 279.099]
    assert (round(best.profit, 2), best.regime) == (111237.44, "land-scarce")


def test_land_is_spare_when_surpluses_do_not_pay():
    crops = {name: replace(crop, price_above=5) for name, crop in TEXTBOOK_CROPS.items()}
    best = Farmer(land=2000, crops=crops).optimum()
    assert (best.regime, best.rent) == ("land-spare", 0)
    assert sum(best.acres.values()) < 2000


@given(
    st.floats(10, 2000),
    st.sampled_from([0, 0.05, 0.2, 0.7, 1]),
    st.sampled_from(["three", "uniform"]),
    st.integers(0, 10**6),
)
def test_random_farms_match_a_linear_program(land, spread, yields, seed):
    random = np.random.default_rng(seed)
    crops = {
        name: replace(
            crop,
            planting_cost=crop.planting_cost * random.uniform(0.2, 4),
            price_above=crop.price_below * random.choice([0, 1, random.random()]),
        )
        for name, crop in TEXTBOOK_CROPS.items()
    }
    farmer = Farmer(land, spread, yields, crops)
    best = farmer.optimum()
    steps, error = ([-1, 0, 1], 1e-6) if yields == "three" else (np.arange(-199, 200, 2) / 200, 5)
    assert sum(best.acres.values()) <= land * (1 + 1e-14)
    expected = linear_program(farmer, 1 + spread * np.array(steps))
    assert best.profit == pytest.approx(expected, abs=error)


def test_recourse():
    acres, yields = {"wheat": 170, "corn": 80, "beets": 300}, {"wheat": 2, "corn": 2.5, "beets": 24}
    assert Farmer().recourse(acres, yields) == {
        "wheat": Trade(0, 140, 0),
        "corn": Trade(40, 0, 0),
        "beets": Trade(0, 6000, 1200),
    }


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Farmer(land=0), "land is 0"),
        (lambda: Farmer(spread=1.5), "spread is 1.5"),
        (lambda: Farmer(yields="normal"), "'three' or 'uniform'"),
        (lambda: replace(TEXTBOOK_CROPS["corn"], price_above=300), "selling price is 300"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
