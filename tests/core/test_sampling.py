import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from stochcheck import InputError, Scenarios
from stochcheck.compare.settings import SAMPLERS
from stochcheck.core.sampling import Uncertainty
from stochcheck.core.tails import trapezoids, with_tails

TWO = Uncertainty({"a": stats.uniform(), "b": stats.uniform(), "fixed": 3})


def pairs(probabilities):
    return [(probability, {"k": k}) for k, probability in enumerate(probabilities)]


def test_nine_ninths_are_accepted():
    assert len(Uncertainty(pairs([1 / 9] * 9)).whole) == 9


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (pairs([0.3, 0.3, 0.3]), "add up to 0.9"),
        (pairs([0.7, -0.2, 0.5]), "scenario 2 is -0.2"),
        (pairs([0.5, float("nan")]), "scenario 2 is nan"),
        (pairs(["half", "half"]), "must be numbers"),
        ([], "at least one scenario"),
        ([(0.5, {"a": 1}), (0.5, {"b": 1})], "scenario 2 names"),
        ([{"a": 1}], r"expected \(probability, mapping\)"),
        ([(1, {"a": float("inf")})], "'a' is inf in scenario 1"),
        ({"a": stats.norm(0, -1)}, "distribution of 'a'"),
        ({"a": stats.beta}, "distribution of 'a'"),
        ({"a": "uniform"}, "'a' is 'uniform'"),
        (None, "uncertainty returned None"),
    ],
)
def test_bad_uncertainty_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        Uncertainty(given)


def test_columns_must_be_equally_long():
    with pytest.raises(InputError, match="'a' has 2 values for 3"):
        Scenarios({"a": [1, 2], "b": [1, 2, 3]})


@given(st.sampled_from(SAMPLERS), st.integers(1, 300), st.integers(0, 99))
def test_a_sample_has_the_size_asked_for_and_depends_on_its_seed_alone(sampler, count, seed):
    one, again, other = (TWO.sample(count, sampler, s).columns for s in (seed, seed, seed + 1))
    assert len(one["a"]) == count
    assert set(one["fixed"]) == {3}
    assert np.array_equal(one["a"], again["a"])
    assert np.array_equal(one["a"], other["a"]) == (sampler == "midpoint")


@pytest.mark.parametrize("sampler", ["midpoint", "lhs", "sobol"])
def test_even_samplers_fill_every_slice_and_keep_values_independent(sampler):
    columns = TWO.sample(256, sampler, 1).columns
    assert sorted((columns["b"] * 256).astype(int)) == list(range(256))
    assert abs(np.corrcoef(columns["a"], columns["b"])[0, 1]) < 0.15


@pytest.mark.parametrize(
    "discrete",
    [
        stats.poisson(4),
        stats.binom(10, 0.3, loc=2),
        stats.randint(3, 9),
        stats.rv_discrete(values=([0.5, 2.5, 40], [0.5, 0.3, 0.2])),
    ],
)
def test_a_discrete_distribution_is_listed_whole(discrete):
    whole = Uncertainty({"k": discrete, "coin": [0, 1]}).whole
    assert whole.probabilities @ whole.columns["k"] == approx(discrete.mean(), rel=1e-10)
    assert whole.probabilities @ (whole.columns["k"] * whole.columns["coin"]) == approx(
        discrete.mean() / 2
    )


def test_a_table_beside_a_distribution_keeps_its_rows_together():
    table = Scenarios({"u": [1.0, 2.0, 3.0], "v": [10.0, 20.0, 30.0]}, [0.25, 0.5, 0.25])
    uncertainty = Uncertainty({"table": table, "w": stats.Normal(mu=5, sigma=1)})
    columns = uncertainty.sample(64, "sobol", 0).columns
    assert np.array_equal(columns["v"], 10 * columns["u"])
    assert (columns["u"] == 2).sum() == 32
    assert uncertainty.mean().row(0) == approx({"u": 2, "v": 20, "w": 5})


def test_the_finer_tails_see_what_midpoints_miss():
    uncertainty = Uncertainty({"x": stats.expon()})
    wide = with_tails(uncertainty, uncertainty.draw(100, "lhs", 0), None, np.empty((0, 1)), 1e-7)
    samples = map(uncertainty.scenarios, (trapezoids(100, 1e-7), wide))
    for sample in samples:
        assert sample.probabilities @ (sample.columns["x"] - 8).clip(0) == approx(
            np.exp(-8), rel=0.25
        )
    assert uncertainty.sample(100, "midpoint", 0).columns["x"].max() < 8
