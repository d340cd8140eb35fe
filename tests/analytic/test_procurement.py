"""One source: any distribution, either demand, with and without a line."""

import math

import mpmath
import numpy as np
import pytest
from scipy import stats

from stochcheck.analytic.algorithm import Algorithm1
from stochcheck.analytic.demand import ExponentialDemand, LinearDemand
from stochcheck.analytic.distributions import Finite, PiecewiseUniform, Uniform
from stochcheck.analytic.procurement import expected_profit, optimum
from support.closed_forms import (
    BETA,
    FEW_USERS,
    PAPER_USERS,
    built,
    exact_expectation,
    exact_stage_profit,
    exact_value,
    market,
)

# Uniform too, but not recognised as the paper's case, so it takes the general route.
HALVES = PiecewiseUniform([0, 0.5, 1], [0.5, 0.5])


@pytest.mark.parametrize(
    ("theta", "line_limit", "capacity", "profit"),
    [
        (stats.uniform(), math.inf, "300.53214158", "62.19451050"),
        (stats.beta(2, 5), math.inf, "585.74559", "62.499427"),
        (PiecewiseUniform([0, 0.2, 0.6, 1], [0.5, 0.3, 0.2]), math.inf, "372.6354", "59.03980"),
        (Uniform(), 100, "158.65506", "56.82763"),
        (Uniform(), 200, "285.62847", "61.81809"),
        (Uniform(), 250, "300.53214158", "62.19451050"),
    ],
)
def test_reference_values(theta, line_limit, capacity, profit):
    best = optimum(market((0.07, theta), line_limit=line_limit))
    for found, printed in ((best.capacities[0], capacity), (best.profit, profit)):
        assert f"{found:.{len(printed.split('.')[1])}f}" == printed
    assert (best.regime, best.ties, built(best)) == ("low", (), (0,))


@pytest.mark.parametrize("spot_price", [1e-9, BETA, 60.0, 1e4])
@pytest.mark.parametrize("share", [1e-8, 1e-3, 0.7, 1 - 1e-12, 1, 1 + 1e-12])
def test_the_general_condition_gives_algorithm_1(spot_price, share):
    cost = share * spot_price
    general, paper = (
        optimum(market((cost, theta), spot_price=spot_price)) for theta in (HALVES, Uniform())
    )
    assert general.capacities == pytest.approx(paper.capacities, rel=1e-8, abs=0)
    assert general.profit == pytest.approx(paper.profit, rel=1e-11, abs=0)
    assert (general.regime, general.ties) == (paper.regime, paper.ties)


def test_the_low_regime_keeps_its_border():
    border = Algorithm1(PAPER_USERS, BETA).border
    regimes = [optimum(market((border * shift, HALVES))).regime for shift in (1, 1 + 1e-10)]
    assert regimes == ["low", "medium"]


@pytest.mark.parametrize("cost", [0.03, 0.15])
def test_a_density_unbounded_at_both_ends(cost):
    best = optimum(market((cost, stats.beta(0.5, 0.5)), demand=FEW_USERS))
    capacity = best.capacities[0]

    def mean(function):
        def density(theta):
            return 1 / (mpmath.pi * mpmath.sqrt(theta * (1 - theta)))

        with mpmath.workdps(26):
            return float(exact_expectation(function, FEW_USERS, BETA, capacity, density))

    earned = mean(lambda theta: theta * exact_value(FEW_USERS, BETA, theta * capacity))
    profit = mean(lambda theta: exact_stage_profit(FEW_USERS, BETA, theta * capacity))
    assert earned == pytest.approx(cost / 2, rel=1e-11)
    assert best.profit == pytest.approx(profit - cost * capacity / 2, rel=1e-11)


@pytest.mark.parametrize(
    ("cost", "spot_price", "regime", "capacity"),
    [
        (0.5, 2, "low", math.sqrt(28 / 3)),  # r² = ∫₀^β D²/α, with D = 2 − x/2
        (2, 9, "medium", 1.5),  # 4 − 4r/3 = α
        (2, 2, "medium", 1),
        (4, 9, "medium", 0),
        (4.001, 9, "high", 0),
    ],
)
def test_linear_demand(cost, spot_price, regime, capacity):
    best = optimum(market((cost, Uniform()), demand=LinearDemand([4], [1]), spot_price=spot_price))
    assert best.regime == regime
    assert best.capacities[0] == pytest.approx(capacity, rel=1e-12)
    assert bool(best.ties) == (cost == spot_price)


@pytest.mark.parametrize("kind", [ExponentialDemand, LinearDemand])
@pytest.mark.parametrize("line_limit", [math.inf, 60])
def test_a_distribution_is_the_limit_of_its_samples(kind, line_limit):
    theta, demand = stats.beta(2, 3), kind(PAPER_USERS.xi[::4], PAPER_USERS.phi[::4] * 4)
    sample = theta.ppf((np.arange(20_000) + 0.5) / 20_000)
    options = {"demand": demand, "spot_price": 0.6, "line_limit": line_limit}
    whole, sampled = (optimum(market((0.1, given), **options)) for given in (theta, sample))
    assert whole.capacities == pytest.approx(sampled.capacities, rel=1e-4)
    assert whole.profit == pytest.approx(sampled.profit, rel=1e-6)


def test_a_finite_optimum_can_just_fill_the_line():
    best = optimum(market((0.1, Finite([0.25, 0.8])), line_limit=100))
    assert best.capacities[0] == pytest.approx(125, rel=1e-14)
    assert best.ties == ()


def test_the_tie_behind_a_line_ends_at_its_limit():
    best = optimum(market((BETA, Uniform()), line_limit=100))
    assert (best.capacities.tolist(), best.ties) == ([100], ((0,),))


def test_a_discrete_distribution():
    best = optimum(market((0.1, stats.bernoulli(0.3))))
    assert best.capacities[0] == pytest.approx(PAPER_USERS.total(0.1), rel=1e-13)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: market(), "no sources"),
        (lambda: market((0, Uniform())), r"cost\[0\] is 0.0"),
        (lambda: market((1, [0.5, 1.2])), r"theta\[1\] is 1.2"),
        (lambda: market((1, [0, 0])), "the mean of theta"),
        (lambda: market((1, [0.5] * 3), spot_price=[1, 2]), r"2 in the spot price, 3 in theta\[0"),
        (lambda: market((1, [])), "at least one"),
        (lambda: market((1, [1]), spot_price=math.nan), "spot price is nan"),
        (lambda: market((1, [1]), line_limit=0), "line limit is 0"),
        (lambda: market((1, [1]), (1, [1]), line_limit=5), "2 sources"),
        (lambda: expected_profit(market((1, [1])), [1, 2]), "2 capacities"),
        (lambda: expected_profit(market((1, [1])), [-1]), "at least 0"),
    ],
)
def test_bad_markets(call, message):
    with pytest.raises(ValueError, match=message):
        call()
