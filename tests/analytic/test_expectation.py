"""Independent sources, beside each other and beside data."""

import math

import mpmath
import numpy as np
import pytest
from scipy import stats

from stochcheck.analytic import expectation
from stochcheck.analytic.demand import ExponentialDemand, LinearDemand
from stochcheck.analytic.distributions import Finite, Uniform
from stochcheck.analytic.procurement import expected_profit, optimum
from support.closed_forms import BETA, FEW_USERS, built, exact_total, market


@pytest.mark.parametrize(
    ("cost", "capacities", "profit"),
    [
        (0.07, [176.244, 176.244], 64.29064),
        (0.10, [249.655, 67.702], 62.37079),
        (0.16, [300.532, 0], 62.19451),
    ],
)
def test_two_uniform_sources(cost, capacities, profit):
    best = optimum(market((0.07, Uniform()), (cost, Uniform())))
    assert best.capacities.round(3).tolist() == capacities
    assert (round(best.profit, 5), best.regime, best.ties) == (profit, "low", ())


@pytest.mark.parametrize("count", [2, 10])
def test_equal_uniform_sources_match_the_irwin_hall_distribution(count):
    best = optimum(market(*[(0.07, Uniform())] * count, demand=FEW_USERS))

    def folded(level, power):
        terms = (
            (-1) ** k * math.comb(count, k) * max(level - k, 0) ** power for k in range(count + 1)
        )
        return mpmath.fsum(terms) / math.factorial(power)

    def gain(capacity):
        def moment(x):
            level = exact_total(FEW_USERS, x) / capacity
            return (level * folded(level, count) - folded(level, count + 1)) / count

        return (
            mpmath.quad(moment, np.linspace(0, BETA, 41), method="gauss-legendre", maxdegree=2)
            - 0.035
        )

    exact = mpmath.findroot(gain, round(best.capacities[0], 3))
    assert best.capacities == pytest.approx(float(exact), rel=1e-7)


def test_independent_sources_with_unbounded_densities_match_a_product_of_samples():
    thetas = stats.beta(0.5, 0.5), stats.beta(0.4, 2)
    middles = (np.arange(300) + 0.5) / 300
    samples = [Finite(theta.ppf(middles)) for theta in thetas]
    whole, sampled = (
        optimum(market(*zip((0.07, 0.06), given, strict=True), demand=FEW_USERS))
        for given in (thetas, samples)
    )
    assert whole.capacities == pytest.approx(sampled.capacities, rel=5e-4)
    assert whole.profit == pytest.approx(sampled.profit, rel=1e-5)


@pytest.mark.parametrize("kind", [ExponentialDemand, LinearDemand])
def test_a_distribution_beside_series_matches_a_product_of_samples(kind):
    random = np.random.default_rng(3)
    demand = kind(*random.uniform(1, 3, (2, 25, 3)))
    spot, wind = random.normal(0.5, 0.5, 25), random.random(25)
    theta = stats.beta(2, 2)
    sample = Finite(theta.ppf((np.arange(4000) + 0.5) / 4000))
    markets = [
        market((0.2, given), (0.2, wind), demand=demand, spot_price=spot)
        for given in (theta, sample)
    ]
    whole, sampled = map(optimum, markets)
    assert (built(whole), whole.ties) == ((0, 1), ())
    assert whole.capacities == pytest.approx(sampled.capacities, rel=1e-5)
    for plan in (whole.capacities, [0, 2], [2, 0], [0, 0], [50, 50]):
        assert expected_profit(markets[0], plan) == pytest.approx(
            expected_profit(markets[1], plan), rel=1e-6
        )


def test_a_uniform_source_beside_many_prices_averages_lemma_1():
    prices = np.random.default_rng(4).uniform(0.01, 0.5, 2500)
    each = [
        expected_profit(market((0.07, Uniform()), demand=FEW_USERS, spot_price=price), 4.5)
        for price in prices
    ]
    together = expected_profit(market((0.07, Uniform()), demand=FEW_USERS, spot_price=prices), 4.5)
    assert together == pytest.approx(np.mean(each), rel=1e-11)


def test_finite_distributions_too_many_to_cross_are_convolved(monkeypatch):
    values = np.random.default_rng(5).random((3, 12))
    problem = market(*[(0.07, Finite(row)) for row in values], demand=FEW_USERS)
    crossed = optimum(problem)
    monkeypatch.setattr(expectation, "_MOST_FRAMES", 12)
    convolved = optimum(problem)
    assert convolved.capacities == pytest.approx(crossed.capacities, rel=1e-4)
    assert convolved.profit == pytest.approx(crossed.profit, rel=1e-8)


def test_independent_sources_at_the_spot_price_tie():
    best = optimum(market((BETA, Uniform()), (BETA, stats.beta(2, 5)), (0.3, Uniform())))
    assert (best.regime, best.ties) == ("medium", ((0,), (1,)))
    assert best.profit == pytest.approx(50.31348546, rel=1e-9)
