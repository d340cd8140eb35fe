"""Bounds on models that are not convex, and the child process that the solvers run in."""

import os
import signal
import sys
import time

import pyomo.environ as pyo
import pytest
from pytest import approx
from scipy import stats

import stochcheck
from generator.hard import HARD
from generator.studies import generate
from stochcheck import InputError
from stochcheck.core import deadline
from stochcheck.solvers.backends import child
from stochcheck.solvers.backends.interface import SolverFaultError
from stochcheck.solvers.backends.native import scip
from stochcheck.solvers.strategy import proof
from support.cases import SMALL
from support.shelf import one_variable, vendor
from support.textbook import check

#: Seeds that have shown a fault: a minor choice beside a large neighbour, a tie across a big M.
TELLING = (13, 32, 112, 128, 174, 192, 264, 271, 274, 300)


@pytest.fixture(autouse=True)
def by_branch_and_bound(monkeypatch):
    """Many of these models would be proved by their duals, before SCIP is asked."""
    monkeypatch.setattr(proof, "_MOST_CURVES", 0)


def well(x, at):
    """It names no place, so no scan finds it."""
    return pyo.exp(-(((x**3 + x - at**3 - at) / 2) ** 2))


def hidden(m, scenario):
    return 0.05 * (m.x - 2) ** 2 - 6 * well(m.x, 8.3) + scenario["z"]


@pytest.mark.parametrize("seed", [*range(20, 20 + len(HARD) - 1), 39, *TELLING])
@pytest.mark.slow
def test_a_generated_study_gets_its_verdict_and_its_true_optimum(seed):
    made = generate(seed, HARD)
    case = check(made.study)
    assert case.verdict == made.verdict, case.reason
    assert made.is_optimum(case.solver.first_stage)


def test_a_bound_finds_what_no_start_does():
    proved, searched = (
        check(one_variable(hidden, 2, bounds=(0, 10)), proof_effort=effort) for effort in (1, 0)
    )
    assert (searched.solver.optimum, searched.solver.bound) == ("local", None)
    assert (proved.verdict, proved.solver.optimum, proved.solver.route) == (
        "disagree",
        "global",
        "scip",
    )
    assert proved.solver.bound == approx(0.05 * 6.3**2 - 6, abs=1e-4)
    assert proved.solver.bound <= proved.solver.objective


@pytest.mark.parametrize(("slope", "cost", "shift"), [(1, 0, 0), (2.5, 0.3, 4), (1e-3, 700, -2)])
def test_revenue_under_exponential_demand_is_proved_with_no_bound_on_the_price(slope, cost, shift):
    def loss(m, _):
        return -(m.x - cost) * 20 * pyo.exp(shift - slope * m.x)

    case = check(one_variable(loss, cost + 1 / slope, bounds=(0, None)))
    assert (case.verdict, case.solver.optimum) == ("agree", "global")
    assert case.solver.bound == approx(-20 / slope * pyo.exp(shift - slope * cost - 1), rel=1e-5)


def test_a_node_that_would_never_end_is_cut_short(monkeypatch, tmp_path):
    """Without its restatement as an entropy, the paper's revenue has no bounded relaxation."""
    monkeypatch.setattr(scip, "with_entropy", lambda *same: same)
    monkeypatch.setattr(child, "call", lambda _, function, *given, loud: function(*given))
    (path := tmp_path / "case.toml").write_text(
        SMALL + '[[source]]\nname = "sun"\ncost = 0.07\ntheta = "uniform"\n'
    )
    (case,) = stochcheck.check(path, scenarios=4).cases
    assert (case.solver.status, case.solver.optimum) == ("optimal", "local")


def _wells_in_the_recourse(m, scenario):
    m.y = pyo.Var(bounds=(0, 4))
    return (m.x - 1) ** 2 + (1 + m.x**2) * (m.y - scenario["z"]) ** 2 * ((m.y - 3) ** 2 + 0.1)


def test_a_proof_on_a_small_sample_says_so_and_is_not_global():
    study = one_variable(_wells_in_the_recourse, 1, {"z": stats.uniform(0.5, 1)}, bounds=(0, 3))
    case = check(study, scenarios=100)
    assert (case.verdict, case.solver.optimum) == ("agree", "local")
    assert "global on a sample of 4 scenarios, but not on these 100" in " ".join(case.notes)


@pytest.mark.slow
def test_a_proof_that_does_not_close_shows_its_bound_and_repeats_exactly():
    def objective(m, scenario):
        m.y = pyo.Var(range(12), bounds=(-1, 1))
        pairs = sum(pyo.sin(3 * m.y[i] * m.y[i - 1] + i) for i in range(1, 12))
        return m.x**2 + pairs + sum(m.y.values()) ** 2

    study = one_variable(objective, 0, [(1.0, {"z": 0.0})])
    first, again = (stochcheck.solve(study, proof_effort=0.5).cases[0].solver for _ in range(2))
    assert first == again
    assert first.optimum == "local"
    assert first.bound < first.objective


def test_a_narrow_feasible_set_is_found_before_a_model_is_called_infeasible():
    def objective(m, scenario):
        m.inside = pyo.Constraint(expr=well(m.x, 8.3) >= 0.5)
        return m.x

    case = check(one_variable(objective, 8.296, bounds=(0, 10)))
    assert (case.verdict, case.solver.optimum) == ("agree", "global")


def test_a_crash_ends_only_the_child():
    with pytest.raises(SolverFaultError, match="SCIP crashed"):
        child.call("SCIP", os.abort)
    assert child.call("SCIP", os.getpid) != os.getpid()


def test_a_crash_in_a_proof_leaves_a_local_answer(monkeypatch):
    call = child.call
    monkeypatch.setattr(child, "call", lambda name, *_, **__: call(name, os.abort))
    case = check(one_variable(lambda m, s: (m.x**2 - 1) ** 2 + m.x, -1.107, bounds=(-2, 2)))
    assert (case.verdict, case.solver.optimum) == ("agree", "local")
    assert "SCIP crashed" in " ".join(case.notes)
    case = check(one_variable(lambda m, s: m.x, 0, domain=pyo.Binary))
    assert (case.verdict, "HiGHS crashed" in case.reason) == ("inconclusive", True)


def test_the_time_limit_ends_the_child():
    before = child.call("SCIP", os.getpid)
    with pytest.raises(deadline.OutOfTimeError), deadline.within(0.2):
        child.call("SCIP", time.sleep, 600)
    with pytest.raises(ProcessLookupError):
        os.kill(before, signal.SIGCONT)


def test_without_a_wheel_the_rest_works_and_the_message_names_it(monkeypatch):
    whole = one_variable(lambda m, s: m.x, 0, domain=pyo.Binary)
    monkeypatch.setitem(sys.modules, "highspy", None)
    assert check(whole).solver.route == "scip"
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    assert check(vendor()).verdict == "agree"
    case = check(one_variable(lambda m, s: (m.x**2 - 1) ** 2 + m.x, -1.107))
    assert (case.verdict, "pip install pyscipopt" in " ".join(case.notes)) == ("agree", True)
    with pytest.raises(InputError, match="pip install highspy"):
        check(whole)


@pytest.mark.parametrize(
    ("solver", "name", "value"),
    [
        (None, "max_iter", "1OO"),
        (None, "max_itr", 5),
        (None, "mu_strategy", "adaptiv"),
        ("highs", "time_limt", 10),
        ("highs", "time_limit", "1O"),
        ("appsi_highs", "time_limt", 10),
        ("scip_direct", "limits/gapp", 0.1),
        ("scip_direct", "limits/nodes", "many"),
        ("pounce", "max_itr", 5),
    ],
)
def test_a_misspelt_option_is_named(solver, name, value):
    with pytest.raises(InputError, match=name):
        check(vendor(), solver=solver, solver_options={name: value})


def needle(width, unit=1.0):
    """A bowl with its bottom at 2, and a far deeper well at 7.313."""

    def objective(m, scenario):
        x = m.x / unit
        return (x - 2) ** 2 / 50 - (3 + scenario["z"]) * pyo.exp(-(((x - 7.313) / width) ** 2))

    return objective


@pytest.mark.parametrize("width", [1e-5, 1e-6, 1e-7])
def test_the_curvature_of_a_needle_does_not_blur_its_depth(width):
    right, decoy = (check(one_variable(needle(width), x, bounds=(0, 10))) for x in (7.313, 2))
    assert (right.verdict, right.tie, decoy.verdict) == ("agree", False, "disagree")
    assert decoy.regret == approx(3 - 5.313**2 / 50)


def test_a_claim_in_a_needle_that_the_search_misses_is_not_convicted():
    case = check(one_variable(needle(1e-6), 7.313, bounds=(0, 10)), proof_effort=0)
    assert case.verdict != "disagree"
    assert not case.tie


def test_rounding_inside_a_steep_term_does_not_make_the_claim_beat_the_solver():
    exact = 7.313 - 5.313 / 25 / (6 / 0.003**2)
    for slip in (0, 3e-12, -3e-12, 9e-12, -9e-12):
        study = one_variable(needle(0.003, 1e-9), (exact + slip) * 1e-9, bounds=(0, 1e-8))
        assert check(study).verdict == "agree"


def test_a_better_point_that_is_no_smooth_optimum_still_rules_out_agreement():
    def cusp(m, scenario):
        return (m.x - 2) ** 2 / 50 - 3 * pyo.exp(-abs(m.x**3 + m.x - 400) / 0.05) + scenario["z"]

    assert check(one_variable(cusp, 2, bounds=(0, 10))).verdict != "agree"
