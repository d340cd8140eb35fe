import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochcheck.analytic.algorithm import Algorithm1
from stochcheck.analytic.demand import ExponentialDemand
from support import printed
from support.closed_forms import (
    BETA,
    FEW_USERS,
    PAPER_USERS,
    exact_expectation,
    exact_stage_profit,
    exact_total,
)

PAPER = Algorithm1(PAPER_USERS, BETA)


def close(expected, tolerance):
    return pytest.approx(float(expected), rel=tolerance, abs=0)


def squared_integral(demand, low, high):
    scale = exact_total(demand, low)
    edges = [low + (high - mpmath.mpf(low)) * share for share in (0, 1e-6, 1e-4, 1e-2, 0.1, 1)]
    return scale**2 * mpmath.quad(lambda x: (exact_total(demand, x) / scale) ** 2, edges)


def test_constants():
    constants = printed.constants(PAPER)
    assert constants.mu1 == close(138.21482307, 1e-10)
    assert constants.mu2 == close(247.01741375, 1e-10)
    assert constants.epsilon == close(1478.18086686, 1e-10)
    assert constants.pi1 == close(50.31348546, 1e-9)
    assert constants.pi2 == close((PAPER_USERS.xi / PAPER_USERS.phi).sum() / math.e, 1e-14)
    assert PAPER.border == close(0.10361550585, 1e-10)


@pytest.mark.parametrize(
    ("cost", "spot_price", "regime", "capacity", "profit"),
    [
        (0.07, 0.1762, "low", 300.53214158, 62.19451050),
        (0.1218, 0.1762, "medium", 225.41007812, 55.48924768),
        (0.14, 0.1762, "medium", 203.44495119, 53.53733739),
        (0.21, 0.1762, "high", 0, 50.31348546),
        (0.07, 0.3734, "low", 348.22702259, 58.85586883),
        (0.2, 0.3734, "medium", 197.71363351, 42.12177252),
        (0.2, 0.0837, "high", 0, 65.21338857),
    ],
)
def test_reference_values(cost, spot_price, regime, capacity, profit):
    algorithm = Algorithm1(PAPER_USERS, spot_price)
    assert algorithm.regime(cost) == regime
    assert algorithm.capacity(cost) == close(capacity, 1e-9)
    assert algorithm.expected_profit(cost, algorithm.capacity(cost)) == close(profit, 1e-9)


def test_printed_equations_match_quadrature():
    def by_parts(low):
        def integrand(x):
            return -x * mpmath.diff(lambda y: exact_total(FEW_USERS, y) ** 2 / 2, x)

        return mpmath.quad(integrand, [low, BETA])

    assert printed.epsilon(FEW_USERS, BETA) == close(by_parts(0), 1e-12)
    for value in (0, 0.05, 0.15):
        sold, mu1 = exact_total(FEW_USERS, value), exact_total(FEW_USERS, BETA)
        expected = by_parts(value) - 0.07 * sold**2 + BETA * mu1**2 / 2
        assert printed.psi(FEW_USERS, BETA, 0.14, value) == close(expected, 1e-12)


def test_the_linear_time_form_solves_the_printed_equations():
    assert printed.constants(PAPER).epsilon == close(printed.epsilon(PAPER_USERS, BETA), 1e-13)
    root = float(PAPER.operate(PAPER.capacity(0.14), 1).marginal_value)
    below, above = (printed.psi(PAPER_USERS, BETA, 0.14, root + step) for step in (-1e-12, 1e-12))
    assert below < 0 < above


def test_lemma_1_matches_quadrature_in_each_branch():
    capacities = [2.0, 4.0, 9.0]
    algorithm = Algorithm1(FEW_USERS, BETA)
    assert algorithm.operate(1, [0]).purchase > capacities[0]
    for capacity, profit in zip(
        capacities, algorithm.expected_profit(0.1, capacities), strict=True
    ):
        expected = exact_expectation(
            lambda theta, r=capacity: exact_stage_profit(FEW_USERS, BETA, theta * r),
            *(FEW_USERS, BETA, capacity),
        )
        assert profit == close(expected - 0.05 * capacity, 1e-13)


@pytest.mark.parametrize("supply", [1e-3, 2.0, 4.5, 100.0])
def test_proposition_1(supply):
    expected = exact_stage_profit(FEW_USERS, 20.0, supply)  # too dear to buy anything
    assert printed.revenue(FEW_USERS, supply) == close(expected, 1e-12)


def test_the_border_at_the_spot_price():
    mu1 = printed.constants(PAPER).mu1
    assert (PAPER.regime(BETA), PAPER.capacity(BETA)) == ("medium", mu1)
    assert (PAPER.regime(BETA * (1 + 1e-12)), PAPER.capacity(BETA * (1 + 1e-12))) == ("high", 0)
    cost = BETA * (1 - 1e-12)
    fall = PAPER_USERS.total_and_fall(BETA)[1] / mu1
    assert PAPER.capacity(cost) / mu1 - 1 == close(math.sqrt((BETA - cost) * fall), 1e-3)


@pytest.mark.parametrize(("shift", "regime"), [(-1e-12, "low"), (0, "low"), (1e-12, "medium")])
def test_the_border_between_low_and_medium(shift, regime):
    cost = PAPER.border * (1 + shift)
    assert PAPER.regime(cost) == regime
    assert PAPER.capacity(cost) == close(printed.constants(PAPER).mu2, 1e-11)


@pytest.mark.parametrize("spot_price", [1e-14, 1e-7, 1.0, 400.0, 1e5])
@pytest.mark.parametrize("share", [1e-6, 1e-3, 0.5, 1 - 1e-6])
def test_extreme_prices_meet_the_condition(spot_price, share):
    demand = ExponentialDemand([1e-3, 1e6, 5.0], [0.003, 40.0, 1.0])
    algorithm, cost = Algorithm1(demand, spot_price), share * spot_price
    capacity = algorithm.capacity(cost)

    def earnings(r):
        with mpmath.workdps(30):
            low, high = mpmath.mpf(0), mpmath.mpf(spot_price)
            for _ in range(70):
                middle = (low + high) / 2
                low, high = (middle, high) if exact_total(demand, middle) > r else (low, middle)
            return low + squared_integral(demand, low, spot_price) / mpmath.mpf(r) ** 2

    assert earnings(capacity * (1 + 1e-10)) < cost < earnings(capacity * (1 - 1e-10))


def test_epsilon_keeps_its_digits_when_the_printed_sum_cancels():
    epsilon = printed.constants(Algorithm1(ExponentialDemand([1], [1]), 1e-12)).epsilon
    assert epsilon == close(math.exp(-2) * 1e-24 / 2, 1e-11)


def test_underflow_of_mu1():
    algorithm = Algorithm1(ExponentialDemand([1], [1]), 1e4)
    assert printed.constants(algorithm).mu1 == 0
    assert algorithm.capacity(10) == close(math.exp(-10.5), 1e-13)
    assert (algorithm.regime(9000), algorithm.capacity(9000)) == ("medium", 0)
    assert algorithm.expected_profit(9000, 0) == 0
    assert algorithm.operate(1, [0, 1e-200]).marginal_value == pytest.approx([1e4, 459.5170186])


@pytest.mark.slow
def test_a_million_users_act_as_their_sum():
    copies = 10_000
    many = ExponentialDemand(np.tile(PAPER_USERS.xi, copies), np.tile(PAPER_USERS.phi, copies))
    assert Algorithm1(many, BETA).capacity(0.14) == close(copies * PAPER.capacity(0.14), 1e-12)


@given(st.floats(0.01, 0.3), st.floats(-8, 8), st.floats(-6, 6))
def test_units_do_not_matter(cost, money_power, energy_power):
    money, energy = 10**money_power, 10**energy_power
    scaled = Algorithm1(
        ExponentialDemand(PAPER_USERS.xi * energy, PAPER_USERS.phi / money), BETA * money
    )
    capacity = PAPER.capacity(cost)
    assert scaled.capacity(cost * money) == close(capacity * energy, 1e-11)
    profit = scaled.expected_profit(cost * money, capacity * energy)
    assert profit == close(PAPER.expected_profit(cost, capacity) * money * energy, 1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PAPER.capacity(0), "cost is 0.0; it must be above 0"),
        (lambda: PAPER.capacity(math.nan), "cost is nan"),
        (lambda: PAPER.operate(1, [0.5, 1.5]), r"theta\[1\] is 1.5"),
        (lambda: PAPER.expected_profit(0.1, -1), "capacity is -1"),
        (lambda: Algorithm1(PAPER_USERS, -1), "spot price is -1"),
        (lambda: Algorithm1(ExponentialDemand([[1], [2]], [1]), 1), "vary by frame"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
