import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochcheck.analytic.newsvendor import Newsvendor, recourse


def test_textbook_values():
    vendor = Newsvendor(cost=10, price=25, leftover_cost=3, low=25, high=175)
    assert (vendor.regime, round(vendor.order, 3)) == ("open", 105.357)
    assert round(vendor.expected_profit(vendor.order), 2) == 977.68
    assert vendor.expected_profit(100) == 975


def test_the_border():
    assert (Newsvendor(cost=25).regime, Newsvendor(cost=25).order) == ("open", 25)
    assert (Newsvendor(cost=25.01).regime, Newsvendor(cost=25.01).order) == ("closed", 0)


@given(st.floats(2, 40), st.floats(-2, 10), st.sampled_from([25, 60, 175]), st.floats(0, 250))
def test_profit_averages_the_recourse_and_peaks_at_the_order(cost, leftover_cost, high, order):
    vendor = Newsvendor(cost, 25, leftover_cost, 25, high)
    demands = 25 + (high - 25) * (np.arange(2000) + 0.5) / 2000
    sold, left = np.mean([recourse(order, demand) for demand in demands], axis=0)
    profit = vendor.expected_profit(order)
    assert profit == pytest.approx(25 * sold - leftover_cost * left - cost * order, abs=1e-3)
    assert profit <= vendor.expected_profit(vendor.order) + 1e-9


@pytest.mark.parametrize("bad", [{"cost": -1}, {"high": 10}, {"leftover_cost": -11}])
def test_bad_input(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))} is .*it must be at least"):
        Newsvendor(**bad)
