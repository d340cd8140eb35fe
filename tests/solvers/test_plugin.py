"""The plugin as a stand-in for SolverFactory("ipopt")."""

import pyomo.environ as pyo
import pytest
from pytest import approx

from stochcheck.core.status import Failure, Status
from stochcheck.solvers import plugin
from stochcheck.solvers.problem import Problem


def solve(model, **keywords):
    return pyo.SolverFactory(plugin.NAME).solve(model, **keywords)


def valley(count=2):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(count), initialize=-1.2)
    terms = (100 * (m.x[i + 1] - m.x[i] ** 2) ** 2 + (1 - m.x[i]) ** 2 for i in range(count - 1))
    m.cost = pyo.Objective(expr=sum(terms))
    return m


def test_a_block_is_solved_alone_and_may_use_variables_of_any_name_from_elsewhere():
    other, m = pyo.ConcreteModel(), pyo.ConcreteModel()
    other.x, m.x, m.idle = pyo.Var(), pyo.Var(), pyo.Var(initialize=7)
    m.whole = pyo.Objective(expr=m.idle**2)
    m.part = pyo.Block()
    m.part.total = pyo.Constraint(expr=m.x + other.x == 3)
    m.part.cost = pyo.Objective(expr=2 * m.x**2 + other.x**2)
    pyo.assert_optimal_termination(solve(m.part))
    assert (m.x.value, other.x.value, m.idle.value) == approx((1, 2, 7))


def test_a_square_system_needs_no_objective():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), bounds=(0, None), initialize=1)
    m.circle = pyo.Constraint(expr=m.x[0] ** 2 + m.x[1] ** 2 == 169)
    m.line = pyo.Constraint(expr=m.x[0] - m.x[1] == 7)
    pyo.assert_optimal_termination(solve(m))
    assert [x.value for x in m.x.values()] == approx([12, 5])


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_bound_multipliers_are_the_objectives_slopes(sense):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(2, 4)), pyo.Var(bounds=(0, 1))
    m.cost = pyo.Objective(expr=sense * (m.x**2 + (m.y - 5) ** 2), sense=sense)
    m.ipopt_zL_out, m.ipopt_zU_out = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    solve(m)
    found = [suffix[v] for suffix in (m.ipopt_zL_out, m.ipopt_zU_out) for v in (m.x, m.y)]
    assert found == approx([4 * sense, 0, 0, -8 * sense], abs=1e-8)


@pytest.mark.parametrize(
    ("keywords", "ending"),
    [
        ({"options_string": "max_iter=2 tol=1e-9"}, "maxIterations"),
        ({"options": {"OF_max_iter": "2", "halt_on_ampl_error": "yes"}}, "maxIterations"),
        ({"timelimit": 1e-6}, "maxTimeLimit"),
        ({"options": {"max_wall_time": 1e-9}}, "maxTimeLimit"),
        ({"options_string": "max_iter=200"}, "optimal"),
    ],
)
def test_limits_end_as_pyomo_names_them(keywords, ending):
    results = solve(valley(), **keywords)
    assert results.solver.termination_condition == ending
    assert results.solver.time >= 0


def test_the_version_is_ipopts():
    assert (3, 14) <= pyo.SolverFactory(plugin.NAME).version() < (5,)


def test_where_the_scaled_solve_fails_ipopts_own_defaults_are_tried(monkeypatch):
    monkeypatch.setattr(Problem, "_solve", lambda *_: Failure(Status.ERROR, "it failed"))
    model = valley(5)
    model.x.set_values(dict.fromkeys(model.x, 0.5))
    pyo.assert_optimal_termination(solve(model))
    assert [x.value for x in model.x.values()] == approx([1] * 5)


def test_a_saddle_of_an_unbounded_model_is_not_optimal():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var()
    m.cost = pyo.Objective(expr=m.x**2 - m.y**2)
    assert solve(m).solver.termination_condition == "unbounded"


def test_a_point_whose_slopes_are_all_rounding_is_not_confirmed():
    m, far = pyo.ConcreteModel(), 1e20
    m.x = pyo.Var(initialize=-4)
    m.cost = pyo.Objective(expr=(pyo.sqrt((m.x + far) ** 2) - far - 3) ** 2)
    assert solve(
        m, options={"max_iter": 20}
    ).solver.message != "Optimal Solution Found" or m.x.value == approx(3)


@pytest.mark.parametrize("power", [4, 6])
def test_a_flat_optimum_at_zero_is_confirmed_by_the_first_run(power, caplog):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=3), pyo.Var(initialize=3)
    m.cost = pyo.Objective(expr=(m.x - 1) ** power + m.y**power)
    with caplog.at_level("INFO", "stochcheck"):
        results = pyo.SolverFactory("stochcheck.ipopt").solve(m)
    assert results.solver.message == "Optimal Solution Found"
    assert (m.x(), m.y()) == approx((1, 0), abs=1e-9)
    assert "rescaled" not in caplog.text


def test_a_step_that_makes_an_equation_undefined_is_cut_back():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=1), pyo.Var(initialize=1)
    m.level = pyo.Constraint(expr=pyo.log(m.x) == -5)
    m.cost = pyo.Objective(expr=m.y**2)
    pyo.assert_optimal_termination(pyo.SolverFactory(plugin.NAME).solve(m))
    assert m.x() == pytest.approx(0.006737946999085467)
