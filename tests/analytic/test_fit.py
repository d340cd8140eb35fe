import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit

from stochcheck.analytic.fit import NoCurveError, fit_demand


@given(st.floats(-3, 6), st.floats(-4, 4), st.floats(0.01, 20), st.floats(-2, 5))
def test_an_exact_curve_is_recovered_in_any_units(log_xi, log_phi, fall, lowest):
    xi, phi = 10**log_xi, 10**log_phi
    prices = (lowest + np.linspace(0, fall, 9)) / phi
    curve = fit_demand(prices, xi * np.exp(-phi * prices))
    assert (curve.xi, curve.phi, curve.r_squared) == pytest.approx((xi, phi, 1), rel=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_estimates_and_errors_match_a_general_optimiser(seed):
    random = np.random.default_rng(seed)
    prices = random.uniform(5, 25, 60)
    quantities = 20 * np.exp(-0.05 * prices) * random.lognormal(0, 0.2, 60)
    best, covariance = curve_fit(
        lambda p, xi, phi: xi * np.exp(-phi * p), prices, quantities, (20, 0.05), ftol=1e-14
    )
    residuals = quantities - best[0] * np.exp(-best[1] * prices)
    curve = fit_demand(prices, quantities)
    assert (curve.xi, curve.phi) == pytest.approx(best, rel=1e-6)
    assert (curve.xi_error, curve.phi_error) == pytest.approx(np.diag(covariance) ** 0.5, rel=1e-5)
    assert curve.r_squared == pytest.approx(1 - np.mean(residuals**2) / quantities.var())


def test_one_absurd_price_does_not_hide_the_curve():
    prices = np.append(np.linspace(5, 25, 20), 1e7)
    curve = fit_demand(prices, 20 * np.exp(-0.05 * prices))
    assert (curve.xi, curve.phi) == pytest.approx((20, 0.05))


@pytest.mark.parametrize(
    ("prices", "quantities", "reason"),
    [
        ([1, 2], [2, 1], "too few points"),
        ([1, 1, 1], [1, 2, 3], "same price"),
        ([1, 2, 3], [2, 2, 2], "does not fall"),
        ([1, 2, 3], [1, 2, 3], "does not fall"),
        ([1, 2, 3], [0, 0, 3], "does not fall"),
        ([1, 2, 3], [1, 2, 1], "does not fall"),
        ([1, 2, 3], [3, 0, 0], "drops at once"),
        ([5000, 5001, 5002], [9, 3, 1], "too steeply"),
    ],
)
def test_points_with_no_curve_give_the_reason(prices, quantities, reason):
    with pytest.raises(NoCurveError, match=reason):
        fit_demand(prices, quantities)


@pytest.mark.parametrize("quantities", [[1, 2], [1, np.nan, 1], [1, -1, 1]])
def test_bad_points_are_refused(quantities):
    with pytest.raises(ValueError, match="quantities"):
        fit_demand([1, 2, 3], quantities)
