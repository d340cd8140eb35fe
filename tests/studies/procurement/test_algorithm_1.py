"""The main check: Algorithm 1 against IPOPT."""

from dataclasses import replace
from unittest.mock import ANY

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import stochcheck
from stochcheck.studies.procurement.setting import Piecewise, Setting, Source, Users, paper_users
from stochcheck.studies.procurement.study import study_of

BETA, BORDER = 0.1762, 0.10361550585
OPERATING_CASES = {
    "low": {"buy", "ration", "curtail"},
    "medium": {"buy", "ration"},
    "high": {"buy"},
}
REFERENCE = {"low": 300.53214158, "medium": 203.44495119, "high": 0.0}


def sample_optimum(alpha, count):
    """Solve mean(θ λ(θ r)) = α/2 over the midpoints, with SciPy alone."""
    users = np.arange(1, 101)
    xi, phi = np.sqrt(users), 1 + 4 * (users - 1) / 99

    def worth(energy):
        def excess(price):
            return xi @ np.exp(-phi * price - 1) - energy

        return (
            BETA
            if excess(BETA) >= 0
            else 0
            if excess(0) <= 0
            else brentq(excess, 0, BETA, xtol=1e-15)
        )

    def surplus(capacity):
        return (
            np.mean([t * worth(t * capacity) for t in (np.arange(count) + 0.5) / count]) - alpha / 2
        )

    return brentq(surplus, 0, 1000) if surplus(0) > 0 else 0.0


@pytest.mark.parametrize("formulation", ["price", "demand"])
@pytest.mark.parametrize("regime", OPERATING_CASES)
def test_the_solver_confirms_each_regime(regime, formulation):
    (case,) = stochcheck.assert_agrees(case=regime, changes={"formulation": formulation}).cases
    capacity, profit, *recourse = case.gaps
    assert (case.regime, case.solver.path, case.tie) == (regime, "compiled", False)
    assert case.solver.optimum == "global"
    assert case.solver.first_stage["capacity[renewable]"] == approx(REFERENCE[regime], rel=1e-10)
    for gap in (capacity, profit):
        assert abs(gap.total) <= gap.sampling_bound + gap.solver_bound <= 1e-10 * gap.scale
    assert {gap.operating_case for gap in recourse} == OPERATING_CASES[regime]
    assert {gap.quantity.partition("[")[0] for gap in recourse} == {"purchase", formulation, "dual"}


def test_the_gaps_of_a_sample_are_split_by_its_exact_optimum():
    options = {"case": "low", "changes": {"formulation": "demand"}, "sampler": "midpoint"}
    (case,) = stochcheck.assert_agrees(**options).cases
    capacity, profit, *_ = case.gaps
    assert capacity.relative < 1e-4
    assert profit.relative < 1e-5
    exact = sample_optimum(case.parameters["alpha"], case.scenarios)
    assert case.solver.first_stage["capacity[renewable]"] == approx(exact, rel=1e-10)
    assert capacity.sampling == approx(exact - REFERENCE["low"], abs=1e-7)
    for gap in (capacity, profit):
        assert abs(gap.solver) <= 1e-10 * gap.scale
        assert abs(gap.sampling) <= gap.sampling_bound + 1e-12 * gap.scale


@pytest.mark.parametrize(
    ("alpha", "regime", "tie"),
    [
        (BORDER - 1e-9, "low", False),
        (BORDER + 1e-9, "medium", False),
        (BETA * (1 - 1e-4), "medium", False),
        (BETA * (1 - 1e-12), "medium", True),
        (BETA, "medium", True),
        (BETA * (1 + 1e-12), "high", ANY),  # the solver may end on the claim, or tie with it
        (BETA * (1 + 1e-4), "high", False),
    ],
)
@pytest.mark.slow
def test_it_agrees_at_the_borders_and_on_either_side(alpha, regime, tie):
    changes = {"alpha": alpha, "formulation": "price" if alpha == BETA else "demand"}
    (case,) = stochcheck.assert_agrees(changes=changes, scenarios=200).cases
    assert (case.regime, case.tie) == (regime, tie)


def test_the_tie_ends_where_it_should():
    beyond = replace(
        stochcheck.load("procurement"),
        claim=lambda p: {"first_stage": {"capacity[renewable]": 1.05 * 138.2148}},
    )
    assert (
        stochcheck.check(beyond, changes={"alpha": BETA, "formulation": "demand"}).verdict
        == "disagree"
    )


@pytest.mark.parametrize(("money", "energy"), [(1e-6, 1e6), (1e6, 1)])
@pytest.mark.slow
def test_units_change_no_decision(money, energy):
    def decisions(money, energy):
        users = Users(xi=energy * paper_users().xi[::20], phi=paper_users().phi[::20] / money)
        source = Source("renewable", money, Piecewise())
        study = study_of(Setting(sources=(source,), users=users, spot_price=BETA * money))
        results = [
            stochcheck.assert_agrees(study, changes={"alpha": a * money}, proof_effort=0)
            for a in (0.07, 0.21)
        ]
        return [r.cases[0].solver.first_stage["capacity[renewable]"] / energy for r in results]

    low, high = decisions(money, energy)
    assert low == approx(decisions(1, 1)[0], rel=1e-8)
    assert 0 <= high < 1e-7


def test_a_real_wind_series_agrees(public_data):
    (case,) = stochcheck.assert_agrees(public_data.parent / "cases" / "real-wind.toml").cases
    assert case.solver.first_stage["capacity[wind]"] == approx(659.691, abs=5e-4)


@pytest.mark.slow
def test_a_solar_series_with_nothing_worth_building_agrees(public_data):
    path = public_data.parent / "cases" / "germany-solar.toml"
    (case,) = stochcheck.assert_agrees(path).cases
    assert 0 <= case.solver.first_stage["capacity[solar]"] < 1e-6
