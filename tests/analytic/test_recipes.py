import numpy as np
import pytest

from stochcheck.analytic.demand import ExponentialDemand, LinearDemand
from stochcheck.analytic.distributions import Uniform
from stochcheck.analytic.procurement import break_even_costs, capture_prices, optimum
from stochcheck.analytic.recipes import heuristic_plan, plan_as_uniform, plan_on_averages, recipes
from support.closed_forms import BETA, PAPER_USERS, built, market

# Sunny frames are cheap, so the average price overstates what the sun earns.
SOLAR = market((0.1, [0, 0.2, 0.8]), spot_price=[0.3, 0.25, -0.0214])


def test_in_the_papers_setting_only_the_heuristic_loses():
    problem = market((0.07, Uniform()))
    found = recipes(problem, optimum(problem))
    assert found["averages"].loss == found["uniform"].loss == 0
    wanted = PAPER_USERS.xi @ np.exp(-PAPER_USERS.phi * 0.105)
    assert found["heuristic"].capacities == pytest.approx([2 * wanted])
    assert found["heuristic"].loss > 1


def test_the_plan_on_averages_builds_where_nothing_pays():
    best = optimum(SOLAR)
    found = recipes(SOLAR, best)
    assert (best.regime, built(best)) == ("high", ())
    flat = optimum(market((0.1, [0, 0.2, 0.8])))
    assert found["averages"].capacities == pytest.approx(flat.capacities)
    assert found["averages"].loss == pytest.approx(flat.capacities[0] * 0.05 / 3)
    assert found["uniform"].capacities == pytest.approx(
        optimum(market((0.1, Uniform()))).capacities
    )


def test_curves_are_averaged_by_weight():
    varying = ExponentialDemand(np.outer([4, 0.25], PAPER_USERS.xi), PAPER_USERS.phi)
    problem = market((0.07, Uniform()), demand=varying, weights=[0.2, 0.8])
    assert plan_on_averages(problem) == pytest.approx([300.53214158])


def test_a_negative_average_price_builds_nothing():
    assert plan_as_uniform(market((0.01, [1, 1]), spot_price=[1, -3])).tolist() == [0]


def test_the_heuristic_shares_demand_between_sources():
    problem = market((1, [0.5]), (2, [0.25]), demand=LinearDemand([4, 1], [1, 1]))
    assert heuristic_plan(problem).tolist() == [2.5, 2]


def test_capture_price_counts_negative_prices_and_break_even_does_not():
    assert capture_prices(SOLAR) == pytest.approx([0.05 - 0.8 * 0.0214])
    assert break_even_costs(SOLAR) == pytest.approx([0.05])
    assert capture_prices(market((1, Uniform()), spot_price=[0.3, -0.1])) == pytest.approx([0.1])


@pytest.mark.parametrize("theta", [Uniform(), np.linspace(1, 0, 50) ** 2])
def test_a_source_is_built_just_below_its_break_even_cost(theta):
    other = (0.07, np.linspace(0, 1, 50))
    cost = break_even_costs(market(other, (0.01, theta)))[1]
    assert cost < BETA
    assert built(optimum(market(other, (cost * (1 - 1e-5), theta)))) == (0, 1)
    assert built(optimum(market(other, (cost * (1 + 1e-5), theta)))) == (0,)
