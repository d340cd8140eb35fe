import numpy as np
import pytest
from scipy import special, stats

from stochcheck.analytic.distributions import Finite, PiecewiseUniform, from_scipy

LEVELS = np.concatenate([np.geomspace(1e-9, 0.1, 40), np.linspace(0, 1, 201), [1 - 1e-9, 7]])


@pytest.mark.parametrize(("a", "b"), [(2, 5), (0.5, 0.5), (0.05, 3), (4, 0.1), (3000, 2000)])
def test_beta_matches_the_incomplete_beta_function(a, b):
    distribution = from_scipy(stats.beta(a, b))
    probability, moment = distribution.below(LEVELS)
    inside, mean = np.minimum(LEVELS, 1), a / (a + b)
    assert distribution.mean == pytest.approx(mean, rel=1e-12)
    assert probability == pytest.approx(special.betainc(a, b, inside), rel=1e-8, abs=1e-12)
    assert moment == pytest.approx(mean * special.betainc(a + 1, b, inside), rel=1e-8, abs=1e-12)


@pytest.mark.parametrize(
    "frozen",
    [
        stats.uniform(0.1, 0.9),
        stats.triang(0.3, 0.1, 0.7),
        stats.truncnorm(-3, 7, 0.3, 0.1),
        stats.rv_histogram(([5, 0, 2], [0, 0.3, 0.7, 1]), density=False),
        stats.bernoulli(0.3),
        stats.randint(0, 2),
        stats.rv_discrete(values=([0.1, 0.5], [0.25, 0.75])),
        stats.rv_discrete(values=([0.125, 0.5], [0.25, 0.75]))(loc=0.25),
    ],
)
def test_scipy_families(frozen):
    distribution = from_scipy(frozen)
    assert distribution.mean == pytest.approx(frozen.mean(), rel=1e-12)
    levels = np.linspace(0.003, 0.993, 100)
    assert distribution.below(levels)[0] == pytest.approx(frozen.cdf(levels), abs=1e-12)


def test_what_cannot_occur_is_outside_the_support():
    pieces = PiecewiseUniform([0, 0.2, 0.6, 1], [0, 1, 0])
    points = Finite([1, 0.5, 0.5, 0.2], [0, 0.25, 0.25, 0.5])
    assert (pieces.low, pieces.high, points.low, points.high) == (0.2, 0.6, 0.2, 0.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: from_scipy(stats.norm()), r"ranges over \[-inf, inf\]"),
        (lambda: from_scipy(stats.beta(-1, 1)), "nan"),
        (lambda: PiecewiseUniform([0, 0.5, 0.5], [0.5, 0.5]), "rising"),
        (lambda: PiecewiseUniform([0, 1], [0.5, 0.5]), "has 2 values; it must have 1"),
        (lambda: Finite([0, 0.5, 1], [0.3, 0.3, 0.3]), "add up to 0.9"),
        (lambda: Finite([0, 1], [-1, 2]), "is -1.0"),
        (lambda: Finite([]), "no values"),
    ],
)
def test_bad_distributions(call, message):
    with pytest.raises(ValueError, match=message):
        call()
