"""A point is exact to its last digits, and its error bounds are no wider than they need be."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from stochcheck import Scenarios
from stochcheck.solvers.compile.task import Task
from stochcheck.solvers.problem import Problem
from stochcheck.solvers.verify.optimality import examine_in_chunks
from stochcheck.solvers.verify.point import Candidate


def stock(s):
    m = pyo.ConcreteModel()
    m.x, m.short = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.meet = pyo.Constraint(expr=m.x + m.short >= s["d"])
    m.cost = pyo.Objective(expr=m.x + 2 * m.short)
    return m


@pytest.mark.parametrize("count", [40, 4_000])
def test_a_tie_in_a_linear_program_is_no_error(count):
    """Anything between the two middle demands is a median."""
    found = Problem(stock, ["x"]).solve(Scenarios({"d": np.arange(1.0, count + 1)}))
    assert count / 2 - 1e-9 <= found.first_stage["x"] <= count / 2 + 1 + 1e-9
    assert found.point.errors.max() < 1e-12 * count
    assert found.objective_error < 1e-12 * count


@pytest.mark.parametrize(("demands", "x", "slope"), [([1, 3], 2, 0), ([-3, -1], 0, 1)])
def test_the_mean_slope_prices_an_error_of_the_first_stage(demands, x, slope):
    program = Problem(stock, ["x"]).program(Scenarios({"d": 1.0 * np.array(demands)}))
    short = (np.array(demands, dtype=float) - x).clip(0)
    values, duals = np.column_stack([[x, x], short]), -2.0 * (short > 0)[:, None]
    candidate = Candidate(values, duals, np.array([[0.01, 0.0]] * 2))
    chunks = [(rows, candidate.take(rows)) for rows in np.arange(2)[:, None]]
    point = examine_in_chunks(Task(program, program.limits, 1), chunks)
    assert point.passed.all()
    assert point.errors[:, 0] == approx(0.01)
    assert point.objective_errors == approx(0.01 * slope, abs=1e-12)


@pytest.mark.parametrize("count", [30, 200, 1_000])
def test_a_smooth_recourse_is_exact_to_rounding(count):
    def model(s):
        m = pyo.ConcreteModel()
        m.x, m.y = pyo.Var(), pyo.Var()
        m.cost = pyo.Objective(expr=(m.x - 1) ** 2 + pyo.exp(m.y) - s["d"] * m.y)
        return m

    problem = Problem(model, ["x"])
    problem.solve(Scenarios({"d": np.linspace(2, 9, count)}))
    slopes = np.linspace(2.01, 8.99, 3 * count)
    found = problem.solve_recourse(Scenarios({"d": slopes}), {"x": 1})
    assert found.point.x[:, 1] == approx(np.log(slopes), rel=1e-14, abs=0)
