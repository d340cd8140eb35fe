"""Every kind of SciPy distribution gives its own quantiles, or a clear refusal."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import special, stats

from stochcheck import InputError
from stochcheck.core.sampling import Uncertainty

LEVELS = np.array([[0.01], [0.3], [0.9375], [0.999]])
COVARIANCE = np.array([[900, 360, 0], [360, 400, -1e-3], [0, -1e-3, 1e-6]])


def moments(given, count=2**14):
    values = np.array(list(Uncertainty(given).sample(count, "sobol", 0).columns.values()))
    return values.mean(axis=1), np.cov(values, bias=True)


@pytest.mark.parametrize(
    "law",
    [
        stats.truncate(stats.Normal(mu=100, sigma=40), lb=60, ub=200),
        stats.Mixture([stats.Normal(), stats.Normal(mu=9)], weights=[0.9, 0.1]),
        stats.exp(stats.Normal()) * 3 + 1,
    ],
    ids=["truncated", "mixture", "transformed"],
)
def test_a_distribution_of_the_new_kind_is_sampled_at_its_quantiles(law):
    assert law.cdf(Uncertainty({"d": law}).at(LEVELS).columns["d"]) == approx(LEVELS[:, 0])


@pytest.mark.parametrize("exponent", [1.2, 2.5])
def test_zipfs_law_is_followed_far_into_its_tail(exponent):
    levels = np.append(LEVELS, 1 - 1e-7)
    values = Uncertainty({"d": stats.zipf(exponent)}).at(levels[:, None]).columns["d"]
    beyond, before = (special.zeta(exponent, values + k) / special.zeta(exponent) for k in (1, 0))
    assert (beyond <= (1 - levels) * 1.001).all()
    assert (before >= (1 - levels) * 0.999).all()


def test_the_ends_of_a_finite_support_are_listed_however_rare():
    values = Uncertainty({"down": stats.binom(100, 0.01)}).whole.columns["down"]
    assert (values[0], values[-1]) == (0, 100)
    assert Uncertainty({"down": stats.bernoulli(0)}).whole.columns["down"].tolist() == [0]


def test_correlated_normals_have_their_moments_in_any_units():
    mean, covariance = moments(
        {("a", "b", "c"): stats.multivariate_normal([1, 2, 3], COVARIANCE, allow_singular=True)}
    )
    sizes = np.sqrt(np.diag(COVARIANCE))
    assert (mean - [1, 2, 3]) / sizes == approx(0, abs=1e-3)
    assert (covariance - COVARIANCE) / np.outer(sizes, sizes) == approx(0, abs=3e-3)


def test_perfectly_correlated_values_are_one_random_value():
    law = stats.multivariate_normal([0, 0], [[1, 2], [2, 4]], allow_singular=True)
    uncertainty = Uncertainty({("a", "b"): law})
    columns = uncertainty.at(LEVELS).columns
    assert uncertainty.is_line
    assert columns["b"] == approx(2 * columns["a"])


def test_a_sum_of_correlated_students_is_a_student():
    law = stats.multivariate_t([1, 2], COVARIANCE[:2, :2], df=3)
    total = sum(Uncertainty({("a", "b"): law}).sample(2**14, "sobol", 0).columns.values())
    exact = stats.t(3, 3, np.sqrt(COVARIANCE[:2, :2].sum()))
    assert stats.kstest(total, exact.cdf).statistic < 3e-3


def test_dirichlet_shares_have_their_moments():
    law = stats.dirichlet([0.5, 2, 4])
    mean, covariance = moments({("a", "b", "c"): law})
    assert mean == approx(law.mean(), rel=1e-3)
    assert covariance == approx(law.cov(), rel=1e-2)


@pytest.mark.parametrize("law", [stats.norm([1, 5], scale=2), stats.Normal(mu=[1, 5], sigma=2)])
def test_vector_parameters_are_independent_values(law):
    mean, covariance = moments({("a", "b"): law})
    assert mean == approx([1, 5], abs=1e-3)
    assert covariance == approx(4 * np.eye(2), abs=1e-2)
    assert Uncertainty({("a", "b"): law}).mean().row(0) == {"a": 1, "b": 5}


def test_a_tuple_is_one_name_for_one_value():
    assert list(Uncertainty({("east", 1): stats.norm()}).at(LEVELS).columns) == [("east", 1)]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"d": stats.norm([1, 2])}, r'tuple of 2 different names, such as \("d1", "d2"\)'),
        ({("a", "b"): stats.dirichlet([1, 1, 1])}, "has 3 members"),
        ({("a", "a"): stats.dirichlet([1, 1])}, "different names"),
        ({("a", "b"): stats.dirichlet([1, 1]), "a": 3}, "'a' is given twice"),
        ({("a", "b"): stats.multinomial(5, [0.5, 0.5])}, "give draws from it as data"),
        ({"d": stats.gamma}, "cannot be sampled"),
        ({"d": stats.Normal}, "cannot be sampled"),
        ({"d": stats.zipf(0.5)}, "check its parameters"),
        ({"d": [[1, 2], [3]]}, "cannot be sampled"),
    ],
)
def test_what_cannot_be_sampled_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        Uncertainty(given)


@given(st.lists(st.floats(1e-6, 0.5), min_size=1, max_size=14), st.integers(1, 300))
def test_strata_keep_the_probability_of_each_value(chances, most):
    laws = {f"b{k}": stats.bernoulli(chance) for k, chance in enumerate(chances)}
    uncertainty = Uncertainty({"u": stats.uniform(), **laws})
    strata = uncertainty.strata(most)
    assert len(strata.masses) <= most
    for ranks, chance in zip(strata.ranks.T[1:], chances, strict=True):
        assert strata.masses @ np.where(np.isnan(ranks), chance, ranks) == approx(chance)
    assert set(uncertainty.draw(64, "sobol", 0, strata).cells) == set(range(len(strata.masses)))
