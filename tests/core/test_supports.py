"""A random value takes exactly the values that can occur, whatever SciPy states as its support."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import stochcheck
from generator import supports
from stochcheck.core.sampling import Uncertainty

UNIT, NORMAL = stats.Uniform(a=0, b=1), stats.Normal()
HISTOGRAM = stats.rv_histogram(([0, 2, 0, 2, 0, 0], np.arange(-20, 101, 20)), density=False)
ISLAND = stats.rv_histogram(([1e11, *[0] * 700, 1, *[0] * 298], np.arange(1001)), density=False)
CAUCHY, PARETO = map(stats.make_distribution, (stats.cauchy, stats.pareto))


class Ramp(stats.rv_continuous):
    """The density 2x on [0, 1], in a family that is not told of its ends."""

    def _pdf(self, x):
        return np.where((x > 0) & (x < 1), 2 * x, 0)

    def _cdf(self, x):
        return x.clip(0, 1) ** 2


class Lottery(stats.rv_discrete):
    """Any of 10 to 5,009, in a family that is stated to run from 0 for ever."""

    def _pmf(self, k):
        return ((k >= 10) & (k < 5010)) / 5000


class Halves:
    """0, 0.5, 1 or 1.5: a law of the user's own, whose values are not 1 apart."""

    def ppf(self, levels):
        return (np.ceil(4 * levels) - 1).clip(0) / 2

    def pmf(self, values):
        return np.isin(values, [0, 0.5, 1, 1.5]) / 4


def ends(law):
    uncertainty = Uncertainty({"d": law})
    levels = np.where(uncertainty.bounded, [0.0, 1.0], 0.5).T
    values = uncertainty.at(uncertainty.points(levels)).columns["d"]
    return np.where(uncertainty.bounded[0], values, [-np.inf, np.inf]).tolist()


@pytest.mark.parametrize(
    ("family", "shapes", "mean", "variance"),
    [
        (stats.randint, (0, 10), 4.5, 8.25),
        (stats.bernoulli, (0.3,), 0.3, 0.21),
        (stats.binom, (20, 0.4), 8, 4.8),
        (stats.poisson, (6,), 6, 6),
        (stats.geom, (0.25,), 4, 12),
        (stats.nbinom, (5, 0.5), 5, 10),
        (stats.skellam, (3, 2), 1, 5),
        (stats.betabinom, (6, 1, 1), 3, 4),
        (stats.zipfian, (0, 7), 4, 4),
        (stats.poisson_binom, ([0, 1, 0.5],), 1.5, 0.25),
        (stats.rv_discrete(values=([0, 1.5, 3, 9], [0, 0.5, 0.5, 0])), (), 2.25, 0.5625),
    ],
)
@settings(max_examples=8)
@given(loc=st.sampled_from([0.1, 0.2, -7.3, 1 / 3, 1e6 + 0.1]) | st.floats(-100, 100))
def test_a_shifted_count_keeps_every_value(family, shapes, mean, variance, loc):
    for law in (family(*shapes, loc=loc), family(*shapes, loc)):
        rows = Uncertainty({"d": law}).whole
        deviations = rows.columns["d"] - loc - mean
        assert rows.probabilities @ deviations == approx(0, abs=1e-8)
        assert rows.probabilities @ deviations**2 == approx(variance)


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        (HISTOGRAM, [0, 60]),
        (HISTOGRAM(loc=1.7e9, scale=0.5), [1.7e9, 1.7e9 + 30]),
        (ISLAND, [0, 702]),
        (stats.Mixture([UNIT, UNIT + 3, UNIT + 7], weights=[0.5, 0.5, 0.0]), [0, 4]),
        (stats.Mixture([UNIT, NORMAL], weights=[1.0, 0.0]), [0, 1]),
        (stats.pearson3(1, loc=5), [3, np.inf]),
        (stats.vonmises(2, loc=1), [1 - np.pi, 1 + np.pi]),
        (Ramp()(), [0, 1]),
        (Lottery()(loc=0.2), [10.2, 5009.2]),
        (stats.poisson_binom([0, 1, *[1e-4] * 6]), [1, 7]),
        # These are as stated, although their densities underflow or vanish towards the ends.
        (stats.truncnorm(-50, 50), [-50, 50]),
        (stats.cosine(), [-np.pi, np.pi]),
        (stats.boltzmann(2, 1000), [0, 999]),
        (stats.gumbel_r(), [-np.inf, np.inf]),
        (stats.moyal(), [-np.inf, np.inf]),
        (stats.Mixture([UNIT, NORMAL], weights=[1.0, 1e-30]), [-np.inf, np.inf]),
    ],
)
def test_the_ends_are_those_that_can_occur(law, expected):
    assert ends(law) == approx(expected, rel=1e-14, abs=1e-14)


@pytest.mark.parametrize("law", [HISTOGRAM, stats.Mixture([20 * UNIT, 20 * UNIT + 40])])
def test_no_value_is_drawn_from_a_gap(law):
    values = Uncertainty({"d": law}).sample(5, "midpoint", 0).columns["d"]
    assert np.abs(values - 30).min() == approx(10)


def test_values_that_are_not_one_apart_are_all_drawn():
    values = Uncertainty({"d": Halves()}).sample(4, "midpoint", 0).columns["d"]
    assert values.tolist() == [0, 0.5, 1, 1.5]


@pytest.mark.parametrize(
    ("law", "mean"),
    [
        (stats.truncate(stats.Normal(mu=1000), lb=0), 1000),
        (stats.abs(stats.Normal(mu=300)), 300),
        (stats.order_statistic(stats.Normal(mu=500), r=1, n=2), 500 - np.pi**-0.5),
        (stats.Mixture([UNIT, stats.truncate(stats.Normal(mu=1000), lb=0)]), 500.25),
        (stats.Mixture([UNIT, CAUCHY()], weights=[1.0, 0.0]), 0.5),
        (PARETO(b=1.05), 21),
        (HISTOGRAM(loc=1, scale=2), 61),
        (stats.randint(0, 10_000, loc=0.2), 4999.7),
    ],
)
def test_the_mean_is_the_true_one(law, mean):
    assert Uncertainty({"d": law}).mean().row(0)["d"] == approx(mean, rel=1e-9)


@pytest.mark.parametrize(
    "seed", [*range(5), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(5, 20))]
)
def test_a_band_around_a_law_gets_its_verdict(seed):
    made = supports.generate(seed)
    (case,) = stochcheck.check(made.study).cases
    assert case.verdict == made.verdict
    assert made.is_optimum(case.solver.first_stage)
