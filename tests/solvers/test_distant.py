"""Optima that are far from the origin, on the tip of a norm, or in a very flat valley."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from generator import studies
from generator.distant import DISTANT, FAR, NORMS, flat_valley, generate
from generator.hard import HARD
from stochcheck import Scenarios, Study
from stochcheck.solvers.problem import Problem
from support.textbook import check

UNIX_TIME = 1.7e9


def solved(model, first_stage=("x",), **values):
    scenarios = Scenarios({name: np.array(column) for name, column in values.items()})
    return Problem(model, list(first_stage)).solve(scenarios)


def verdict(model, **first_stage):
    study = Study(
        first_stage=list(first_stage),
        cases={"base": {}},
        uncertainty=lambda p: {},
        model=lambda p, scenario: model(scenario),
        claim=lambda p: {"first_stage": first_stage},
    )
    return check(study).verdict


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("family", FAR + NORMS)
def test_a_known_optimum_is_found(family, seed):
    known = family(np.random.default_rng(seed))
    found = solved(lambda s: known.model(s["z"]), known.best, z=known.values)
    assert found.first_stage == approx(known.best, rel=1e-11, abs=1e-12)
    assert found.objective == approx(known.cost, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6 * len(DISTANT)))
def test_a_generated_study_gets_its_verdict(seed):
    made = generate(seed)
    case = check(made.study)
    may_be_open = DISTANT[seed % len(DISTANT)] is flat_valley
    assert case.verdict in [made.verdict] + ["inconclusive"] * may_be_open, case.reason


@pytest.mark.parametrize("start", [0.0, UNIX_TIME])
def test_an_origin_that_rows_set_changes_no_whole_number(start):
    def model(s):
        m = pyo.ConcreteModel()
        m.x, m.late = pyo.Var(domain=pyo.Integers), pyo.Var(bounds=(0, None))
        m.opens = pyo.Constraint(expr=m.x >= start)
        m.closes = pyo.Constraint(expr=m.x <= start + 86_400)
        m.due = pyo.Constraint(expr=m.late >= start + s["due"] - m.x)
        m.cost = pyo.Objective(expr=m.x - start + 2 * m.late)
        return m

    assert solved(model, due=[1000.0, 2000.0, 3000.0]).first_stage == {"x": start + 2000}


def test_a_distant_pole_is_no_optimum():
    def model(s):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(bounds=(UNIX_TIME, None))
        m.cost = pyo.Objective(expr=(m.x - UNIX_TIME) / 3000 - pyo.log(m.x - UNIX_TIME))
        return m

    assert solved(model).first_stage["x"] - UNIX_TIME == approx(3000)


def shrinking(weight, shape=lambda norm: norm, whole=False):
    """The optimum is (3, 4), shortened by the slope of the penalty."""

    def model(s):
        m = pyo.ConcreteModel()
        m.x, m.y = pyo.Var(), pyo.Var()
        m.k = pyo.Var(domain=pyo.Integers if whole else pyo.Reals, bounds=(0, 5))
        misfit = ((m.x - 3) ** 2 + (m.y - 4) ** 2) / 2 + (m.k - 2.2) ** 2
        m.cost = pyo.Objective(expr=misfit + weight * shape(pyo.sqrt(m.x**2 + m.y * m.y)))
        return m

    return model


@pytest.mark.parametrize(
    ("model", "length"),
    [
        pytest.param(shrinking(2), 3, id="off the tip"),
        pytest.param(shrinking(4.99), 0.01, id="just off it"),
        pytest.param(shrinking(5.01), 0, id="just on it"),
        pytest.param(shrinking(2 / math.e**3, pyo.exp), 3, id="under a function"),
        pytest.param(shrinking(6, pyo.exp), 0, id="on the tip under a function"),
        pytest.param(shrinking(-2), 7, id="facing the other way"),
        pytest.param(shrinking(6, whole=True), 0, id="with an integer", marks=pytest.mark.slow),
    ],
)
def test_a_norm_with_no_start_values_gets_a_verdict_both_ways(model, length):
    assert verdict(model, x=0.6 * length, y=0.8 * length) == "agree"
    assert verdict(model, x=0.6 * length + 0.05, y=0.8 * length) == "disagree"


def test_a_ball_of_no_radius_holds_its_centre():
    def model(s):
        m = pyo.ConcreteModel()
        m.x, m.u, m.v = pyo.Var(bounds=(0, None)), pyo.Var(), pyo.Var()
        m.ball = pyo.Constraint(expr=pyo.sqrt((m.u - 1) ** 2 + m.v**2) <= m.x)
        m.cost = pyo.Objective(expr=6 * m.x - 3 * m.u - 4 * m.v)
        return m

    assert verdict(model, x=0) == "agree"
    assert verdict(model, x=0.1) == "disagree"


@pytest.mark.parametrize("start", [None, 1.0, 1.004])
@pytest.mark.parametrize("power", [4, 6, 8])
def test_the_error_reaches_the_bottom_of_a_flat_valley(power, start):
    def model(s):
        m = pyo.ConcreteModel()
        m.x, m.y = pyo.Var(bounds=(-3, 3), initialize=start), pyo.Var()
        terms = (math.comb(power, k) * (-m.x) ** k for k in range(power + 1))
        m.cost = pyo.Objective(expr=sum(terms) + (m.y - 2) ** 2)
        return m

    point = solved(model, ["x", "y"]).point
    assert abs(point.x[0, 0] - 1) <= point.errors[0, 0] < 0.2
    assert point.errors[0, 1] < 1e-12


@pytest.mark.parametrize(
    "miss", [lambda x, y: x + y - 2.5, lambda x, y: x * y - 1], ids=["straight", "curved"]
)
def test_a_truly_flat_valley_is_still_a_tie(miss):
    def model(s):
        m = pyo.ConcreteModel()
        m.x, m.y = pyo.Var(bounds=(0.1, 4)), pyo.Var(bounds=(0.1, 4))
        m.cost = pyo.Objective(expr=1 + miss(m.x, m.y) ** 2)
        return m

    assert verdict(model, x=2, y=0.5) == "agree"


def test_a_distance_that_is_only_rounding_gives_no_new_origin():
    made = studies.generate(32, HARD)  # a large neighbour sits on a vertex, but for the last digit
    assert check(made.study).verdict == made.verdict
