"""Discrete variables: every route, big-M rows, gaps, and disjunctions."""

from dataclasses import replace
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pyomo.gdp import Disjunction
from pytest import approx

import stochcheck
from stochcheck import InputError, Scenarios, Status
from stochcheck.solvers.problem import Problem
from support.shelf import POSITIVE, WHOLE_SHELF, one_variable
from support.textbook import check

TWO = Scenarios({"unused": [1.0, 2.0]}, [0.1, 0.9])
CURVED = ("a square", "a root")


@pytest.mark.parametrize("first_stage", [[], ["x"]])
@pytest.mark.parametrize(
    ("name", "solver"),
    [
        (name, solver)
        for name, solver in product(WHOLE_SHELF, [None, "highs", "scip_direct", "appsi_highs"])
        if name not in CURVED or "highs" not in str(solver)
    ],
)
def test_every_route_has_the_known_answer(name, solver, first_stage):
    known = WHOLE_SHELF[name]
    problem = Problem(lambda _: known.build(), first_stage, solver=solver)
    solution = problem.solve(TWO)
    assert problem.route.name == (solver or ("scip" if name in CURVED else "highs"))
    assert solution.is_global
    assert (solution.objective, solution.bound) == approx([known.objective] * 2, rel=1e-6)
    for variable, value in known.values.items():
        assert solution.values(variable) == approx([value] * 2, abs=1e-9)
    for constraint, dual in known.duals.items():
        assert solution.duals(constraint) == approx([dual] * 2)


def plants(charges, costs, big_m, closed=False):
    """Open plants to serve a demand, or buy at 9. With `closed`, a binary of 1 means shut."""

    def model(scenario):
        m, sites = pyo.ConcreteModel(), range(len(charges))
        m.x, m.made = pyo.Var(sites, domain=pyo.Binary), pyo.Var(sites, domain=POSITIVE)
        m.bought = pyo.Var(domain=POSITIVE)
        is_open = [1 - m.x[k] if closed else m.x[k] for k in sites]
        m.serve = pyo.Constraint(expr=sum(m.made.values()) + m.bought >= scenario["demand"])
        m.only = pyo.Constraint(sites, rule=lambda m, k: m.made[k] <= big_m * is_open[k])
        running = sum(charges[k] * is_open[k] + costs[k] * m.made[k] for k in sites)
        m.cost = pyo.Objective(expr=running + 9 * m.bought)
        return m

    return model


@settings(max_examples=25)
@given(st.integers(0, 999), st.integers(2, 13), st.sampled_from(["highs", "scip"]), st.booleans())
@example(13, 10, "highs", False)  # what is made costs nothing, and floats up to M
@example(28, 13, "scip", True)
def test_no_big_m_leaks(seed, decades, solver, closed):
    random = np.random.default_rng(seed)
    charges, costs = random.uniform(5, 90, 4).tolist(), (random.integers(0, 8, 4) * 1.0).tolist()
    model = plants(charges, costs, 10.0**decades, closed)
    solution = Problem(model, ["x"], solver=solver).solve(Scenarios({"demand": [10.0, 14, 18]}))
    best = min(9 * 14, *(charge + 14 * cost for charge, cost in zip(charges, costs, strict=True)))
    assert (solution.objective, solution.is_global) == (approx(best), True)


def test_a_gain_that_the_rounding_of_a_big_m_hides_is_left_open():
    model = plants([41.99], [6.0], 1e14, closed=True)  # 125.99 against 126
    solution = Problem(model, ["x"]).solve(Scenarios({"demand": [10.0, 14, 18]}))
    assert solution.objective == approx(125.99) or not solution.is_global
    assert solution.bound is None or solution.bound <= 125.99 + 1e-9


@pytest.mark.parametrize("big_m", [1e3, 1e9, 1e12])
def test_a_big_m_makes_no_loss_look_like_a_tie(big_m):
    study = one_variable(None, {"first_stage": {"x[0]": 0}}, {"demand": [10.0, 18.0]})
    study = replace(study, model=lambda p, scenario: plants([83], [3], big_m)(scenario))
    assert check(study).verdict == "disagree"  # 126 against 125


def _knapsack(m, scenario):
    random = np.random.default_rng(3)
    weights = random.integers(20, 90, 30).tolist()
    m.take = pyo.Var(range(30), domain=pyo.Binary)
    m.fits = pyo.Constraint(expr=sum(w * m.take[k] for k, w in enumerate(weights)) <= 700 * m.x)
    return m.x - sum((w + 10) * m.take[k] for k, w in enumerate(weights))


def test_a_gap_is_solver_error_and_is_never_global():
    study = one_variable(_knapsack, 1, [(1.0, {"z": 0.0})], bounds=(0, 1))
    exact, loose = check(study), check(study, solver_options={"mip_rel_gap": 0.5})
    assert (exact.verdict, exact.solver.optimum) == ("agree", "global")
    assert (loose.verdict, loose.solver.optimum) == ("inconclusive", "local")
    assert loose.solver.bound <= exact.solver.objective <= loose.solver.objective
    assert "A bound on the optimal objective" in str(
        stochcheck.solve(study, solver_options={"mip_rel_gap": 0.5})
    )


@pytest.mark.parametrize("best", [7, 3687, 41_000])
def test_neighbours_that_the_solver_cannot_tell_apart_are_tried(best):
    def cost(m, scenario):
        return 1e9 + best**2 / m.x + m.x

    case = check(one_variable(cost, best, domain=pyo.PositiveIntegers))
    assert (case.verdict, case.solver.first_stage) == ("agree", {"x": best})


@pytest.mark.parametrize(
    ("row", "status", "words"),
    [
        (lambda m: 2 * m.x == 7, Status.INFEASIBLE, "whole numbers"),
        (lambda m: m.x + m.y <= -1, Status.INFEASIBLE, "'row'"),
        (lambda m: m.x >= m.y, Status.UNBOUNDED, "grows"),
    ],
)
def test_a_model_with_no_optimum_says_why(row, status, words):
    def objective(m, scenario):
        m.y = pyo.Var(domain=POSITIVE)
        m.row = pyo.Constraint(expr=row(m))
        return -m.x

    case = check(one_variable(objective, 3, domain=pyo.NonNegativeIntegers))
    assert (case.verdict, case.solver.status) == ("disagree", status)
    assert words in case.reason


def test_what_no_solver_takes_is_refused():
    with pytest.raises(InputError, match="'x' is an integer variable, but SCIP does not take atan"):
        check(one_variable(lambda m, s: pyo.atan(m.x), 0, domain=pyo.Binary))
    with pytest.raises(InputError, match="the domain of 'x'"):
        check(one_variable(lambda m, s: m.x, 0, domain=pyo.Integers - pyo.Binary))


def either_or(m, scenario):
    """Make nothing, or at least 20. Only a row bounds the amount."""
    m.short = pyo.Var(domain=POSITIVE)
    m.most = pyo.Constraint(expr=m.x <= 100)
    m.meet = pyo.Constraint(expr=m.x + m.short >= scenario["z"])
    m.mode = Disjunction(expr=[[m.x == 0], [m.x >= 20]])
    return m.x + 3 * m.short


def ordered_set(m, scenario):
    m.y = pyo.Var(range(3), bounds=(0, 1))
    m.one = pyo.SOSConstraint(var=m.y, sos=1)
    m.use = pyo.Constraint(expr=sum(m.y.values()) <= m.x)
    return m.x - sum(worth * y for worth, y in zip((2, 4, 3), m.y.values(), strict=True))


def broken_line(m, scenario):
    m.y = pyo.Var()
    points = {"pw_pts": [0, 10, 20, 30], "f_rule": [5, 9, 1, 4], "pw_constr_type": "EQ"}
    m.curve = pyo.Piecewise(m.y, m.x, **points)
    return m.y


@pytest.mark.parametrize(
    ("objective", "upper", "best", "wrong", "value"),
    [(either_or, None, 20, 12, 20), (ordered_set, 5, 1, 3, -3), (broken_line, 30, 20, 0, 1)],
)
def test_disjunctions_and_ordered_sets(objective, upper, best, wrong, value):
    right, off = (
        check(one_variable(objective, x, {"z": [8.0, 12.0]}, bounds=(0, upper)))
        for x in (best, wrong)
    )
    assert (right.verdict, off.verdict, right.solver.optimum) == ("agree", "disagree", "global")
    assert right.solver.objective == approx(value)


@pytest.mark.parametrize(("second", "verdict"), [(1.1, "agree"), (1.08, "disagree")])
def test_jobs_that_overlap_behind_a_big_m_are_infeasible(second, verdict):
    def model(p, scenario):
        m = pyo.ConcreteModel()
        m.t, m.b = pyo.Var([0, 1], domain=POSITIVE), pyo.Var(domain=pyo.Binary)
        m.first = pyo.Constraint(expr=m.t[0] + 1.1 <= m.t[1] + 1e9 * (1 - m.b))
        m.last = pyo.Constraint(expr=m.t[1] + 3.3 <= m.t[0] + 1e9 * m.b)
        m.waiting = pyo.Objective(expr=scenario["weight"] * (4 * m.t[0] + 2 * m.t[1]))
        return m

    study = stochcheck.Study(
        first_stage=["t"],
        cases={"base": {}},
        uncertainty=lambda p: {"weight": [1.0, 2.0]},
        model=model,
        claim=lambda p: {"first_stage": {"t[0]": 0, "t[1]": second}},
    )
    assert check(study).verdict == verdict


def test_a_relaxation_that_ends_on_a_kink_is_given_up_early(caplog):
    demands = {"z": [1.2, 4.4, 9.0]}
    study = one_variable(lambda m, s: abs(m.x - s["z"]), 5, demands, domain=pyo.Integers)
    with caplog.at_level("INFO", "stochcheck"):
        case = check(study)
    assert (case.verdict, case.solver.first_stage) == ("disagree", {"x": 4})
    assert "after 500 iterations" not in caplog.text


def test_a_solver_that_cannot_take_the_model_is_not_credited_with_an_answer():
    study = one_variable(lambda m, s: 37 * m.x + 13_000 / m.x, 19, domain=pyo.PositiveIntegers)
    with pytest.raises(InputError, match="HiGHS takes only linear"):
        check(study, solver="highs")
    assert check(study, solver="appsi_highs").verdict == "inconclusive"
