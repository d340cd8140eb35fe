"""Integrals of functions with breaks, against closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from stochcheck.core.quadrature.axes import Space, UnsuitedError
from stochcheck.core.quadrature.cells import Reading
from stochcheck.core.quadrature.integral import integrate
from stochcheck.core.sampling import Uncertainty

U, N = stats.uniform(), stats.norm()
GAPPED = stats.rv_histogram(([1, 0, 3, 2], [0, 1, 2, 3, 5]), density=False)()
MIXED = stats.Mixture([stats.Normal(), stats.Normal(mu=8, sigma=0.5)], weights=[0.7, 0.3])


def loss(z):
    return N.pdf(z) - z * N.sf(z)


def expectation(laws, function, switches=None, labels=None, tolerance=1e-12, most=400_000):
    space = Space.of(Uncertainty(dict(zip("abc", laws, strict=False))), tolerance, by_scores=False)

    def read(points):
        columns = space.scenarios(points).columns.values()
        values, count = 1.0 * function(*columns)[:, None], len(points)
        signs = np.column_stack(switches(*columns)) if switches else np.zeros((count, 0))
        marks = labels(*columns) if labels else np.zeros(count)
        return Reading(values, np.abs(values), 0 * values, signs, marks.astype(np.int64))

    return integrate(read, space, np.array([tolerance]), most, None)


def assert_encloses(found, exact, share):
    assert abs(found.values[0] - exact) <= found.errors[0] + 2e-15 * exact
    assert found.errors[0] <= share * exact
    assert (found.weights > 0).all()


@pytest.mark.parametrize(
    ("law", "at", "exact", "share"),
    [
        (N, 0.3, loss(0.3), 1e-11),
        (stats.pareto(1.8), 5, 5**-0.8 / 0.8, 1e-9),
        (stats.expon(scale=3), 2, 3 * math.exp(-2 / 3), 1e-11),
        (stats.beta(0.5, 1), 0.25, 1 / 6, 1e-11),
        (stats.triang(0.4), 0.7, 0.3**3 / 3 / 0.6, 1e-11),
        (GAPPED, 1.5, 0.5 * 1 + 2.5 / 3, 1e-11),
        (MIXED, 0.3, 0.7 * loss(0.3) + 0.15 * loss(-15.4), 1e-10),
    ],
)
def test_the_expected_excess(law, at, exact, share):
    found = expectation([law], lambda a: np.maximum(a - at, 0), lambda a: [a - at])
    assert_encloses(found, exact, share)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(0.05, 0.95), st.floats(-7, -2))
def test_a_band_is_found_however_thin(centre, exponent):
    width = 10**exponent

    def switches(a):
        return [a - centre, width - abs(a - centre)]

    found = expectation([U], lambda a: np.maximum(switches(a)[1], 0) / width, switches)
    assert abs(found.values[0] - width) <= found.errors[0] + 1e-16 < 1e-6 * width


def test_a_regime_that_leaves_and_returns_between_two_nodes():
    found = expectation([U], lambda a: (a - 0.61) ** 2 < 1e-8, lambda a: [(a - 0.61) ** 2 - 1e-8])
    assert_encloses(found, 2e-4, 1e-9)


def test_a_band_at_the_very_end_of_the_support():
    found = expectation([U], lambda a: a > 1 - 2**-27, lambda a: [a - 1 + 2**-27])
    assert_encloses(found, 2**-27, 1e-6)


@pytest.mark.parametrize("labels", [lambda a: a > 0.3777, None])
def test_a_jump_that_no_switch_announces(labels):
    assert_encloses(
        found := expectation([U], lambda a: 1 + (a > 0.3777), None, labels), 1.6223, 1e-11
    )
    assert found.has_jump


def test_a_kink_is_no_jump():
    assert not expectation([N], lambda a: abs(a - 0.3), lambda a: [a - 0.3]).has_jump


@pytest.mark.parametrize(
    ("laws", "at", "exact", "tolerance"),
    [
        ([U, U], 1.3, 0.7**3 / 6, 1e-9),
        ([N, N], 1.3, 2**0.5 * loss(1.3 / 2**0.5), 1e-8),
        ([U, U, U], 2.3, 0.7**4 / 24, 1e-6),
        ([U, stats.bernoulli(0.25)], 0.6, 0.75 * 0.08 + 0.25 * 0.9, 1e-12),
    ],
)
def test_a_slanted_kink(laws, at, exact, tolerance):
    def switches(*values):
        return [sum(values) - at]

    found = expectation(laws, lambda *v: np.maximum(sum(v) - at, 0), switches, tolerance=tolerance)
    assert_encloses(found, exact, 10 * tolerance)


def test_an_island_between_all_of_the_first_nodes():
    def switches(a, b):
        return [(a - 0.3) ** 2 + (b - 0.6) ** 2 - 1e-4]

    found = expectation([U, U], lambda a, b: switches(a, b)[0] < 0, switches, tolerance=1e-6)
    assert_encloses(found, math.pi * 1e-4, 1e-4)


def test_a_tail_with_no_mean_has_no_bound():
    assert expectation([stats.pareto(0.9)], lambda a: a).errors[0] == math.inf


def test_what_cannot_be_integrated_is_refused():
    with pytest.raises(UnsuitedError, match="more than 100 scenarios"):
        expectation([U, U], np.add, most=100)
    with pytest.raises(UnsuitedError, match="'a' is discrete"):
        expectation([stats.poisson(1e7)], np.abs)
