"""Every route to a solver gives the known objective, values and duals."""

import os
import signal
import threading

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import stochcheck
from stochcheck import InputError, Scenarios, Status
from stochcheck.solvers import plugin
from stochcheck.solvers.backends import ipopt
from stochcheck.solvers.extensive import extensive_form
from stochcheck.solvers.problem import Problem
from stochcheck.solvers.refine import binding
from support.shelf import SHELF, factory, stall, vendor

ROUTES = {
    "compiled": {},
    "plain": {"plain": True},
    "plugin by name": {"solver": plugin.NAME},
    "external program": {"solver": "pounce"},
    "highs": {"solver": "highs"},
    "scip": {"solver": "scip_direct"},
    "a binding of Pyomo's": {"solver": "appsi_highs"},
}
LINEAR = [name for name in SHELF if name.startswith(("maximum", "minimum"))]
TAKEN = {"highs": LINEAR, "a binding of Pyomo's": LINEAR, "scip": SHELF.keys() - {"features"}}
UNEQUAL = Scenarios({"unused": [1.0, 2.0]}, [0.1, 0.9])


@pytest.mark.parametrize(
    ("name", "route"), [(n, r) for r in ROUTES for n in SHELF if n in TAKEN.get(r, SHELF)]
)
def test_each_scenario_has_the_known_answer(name, route):
    known = SHELF[name]
    problem = Problem(lambda _: known.build(), [], explore=False, **ROUTES[route])
    _expect(problem.solve(UNEQUAL), known, list)


@pytest.mark.parametrize("name", SHELF)
def test_duals_are_per_scenario_whatever_its_weight(name):
    known = SHELF[name]
    _expect(Problem(lambda _: known.build(), list(known.values)).solve(UNEQUAL), known, list)
    # With part of the decision shared, the scenarios may divide a dual between them.
    solution = Problem(lambda _: known.build(), ["x"]).solve(UNEQUAL)
    _expect(solution, known, lambda column: [solution.mean(column)] * 2)


def _expect(solution, known, read):
    assert solution.objective == approx(known.objective, rel=1e-7)
    for variable, value in known.values.items():
        assert solution.values(variable) == approx([value] * 2, abs=1e-6)
    for constraint, dual in known.duals.items():
        assert read(solution.duals(constraint)) == approx([dual] * 2, abs=1e-6)


@pytest.mark.parametrize("load_later", [False, True])
@pytest.mark.parametrize("name", SHELF)
def test_the_plugin_follows_pyomos_conventions(name, load_later):
    known = SHELF[name]
    model = known.build()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    results = pyo.SolverFactory(plugin.NAME).solve(model, load_solutions=not load_later)
    pyo.assert_optimal_termination(results)
    if load_later:
        assert not model.dual
        model.solutions.load_from(results)
    assert pyo.value(model.goal) == approx(known.objective, rel=1e-8)
    assert {n: model.find_component(n).value for n in known.values} == approx(known.values)
    duals = {n: model.dual[model.find_component(n)] for n in known.duals}
    assert duals == approx(known.duals, abs=1e-7)


@pytest.mark.parametrize("sense", [pyo.maximize, pyo.minimize])
def test_duals_and_reduced_costs_have_the_signs_of_another_solver(sense):
    found = []
    for solver in (plugin.NAME, "highs"):
        model = factory(sense, reverse=True)
        model.x.setlb(3)
        model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
        pyo.SolverFactory(solver).solve(model)
        found.append([model.dual[model.c], model.rc[model.x]])
    assert found[0] == approx(found[1])
    assert all(found[0])


@pytest.mark.parametrize(
    ("spoil", "options", "ending"),
    [
        (lambda m: m.x.setlb(5), {}, "infeasible"),
        (lambda m: (m.b.deactivate(), m.c.deactivate()), {}, "unbounded"),
        (lambda m: None, {"max_iter": 1}, "maxIterations"),
    ],
)
def test_the_plugin_loads_nothing_unless_it_is_optimal(spoil, options, ending):
    model = factory()
    spoil(model)
    results = pyo.SolverFactory(plugin.NAME).solve(model, options=options)
    assert results.solver.termination_condition == ending
    assert model.y.value is None


def test_an_unknown_option_is_named():
    with pytest.raises(InputError, match="max_itr"):
        pyo.SolverFactory(plugin.NAME).solve(factory(), options={"max_itr": 1})


@pytest.mark.parametrize("solver", [plugin.NAME, "highs"])
def test_the_extensive_form_can_be_extended_and_given_to_any_solver(solver):
    scenarios = Scenarios({"demand": [40.0, 80.0, 120.0]}, [0.2, 0.3, 0.5])
    form = extensive_form(lambda s: stall({"cost": 10, "price": 25}, s), ["order"], scenarios)
    pyo.SolverFactory(solver).solve(form)
    assert (form.first_stage["order"].value, form.objective()) == approx((120, 1100))
    form.cap = pyo.Constraint(expr=form.first_stage["order"] <= 60)
    pyo.SolverFactory(solver).solve(form)
    assert [block.sold.value for block in form.scenario.values()] == approx([40, 60, 60])


@pytest.mark.parametrize("total_weight", [1, 100])
def test_the_plugin_solves_the_price_form_however_its_scenarios_are_weighted(total_weight):
    form = stochcheck.extensive_form(case="low", scenarios=8, total_weight=total_weight)
    pyo.assert_optimal_termination(pyo.SolverFactory(plugin.NAME).solve(form))
    assert form.first_stage["capacity[renewable]"].value == approx(300.532, rel=1e-2)
    direct = stochcheck.solve(case="low", scenarios=8, changes={"formulation": "demand"})
    assert form.first_stage.extract_values() == approx(direct.cases[0].solver.first_stage, rel=1e-6)


@pytest.mark.parametrize("solver", ["pounce", "highs"])
def test_a_check_runs_on_an_external_solver(solver):
    stochcheck.assert_agrees("farmer", case="textbook", solver=solver)


@pytest.mark.slow
def test_an_external_program_and_the_embedded_ipopt_agree_on_the_price_form():
    embedded, external = (
        stochcheck.solve(case="low", scenarios=6, solver=solver).cases[0].solver
        for solver in (None, "pounce")
    )
    assert external.first_stage == approx(embedded.first_stage, rel=1e-7)


def test_a_broken_ipopt_program_is_named_and_never_blamed_on_the_claim(tmp_path, monkeypatch):
    program = tmp_path / "ipopt"
    program.write_text("#!/bin/sh\necho 'libgfortran.so.5: cannot open' >&2\nexit 127\n")
    program.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    assert stochcheck.check(vendor()).verdict == "agree"
    (case,) = stochcheck.check(vendor(factor=2), solver="ipopt").cases
    assert (case.verdict, case.solver.status) == ("inconclusive", Status.ERROR)
    assert "127" in case.reason
    assert "libgfortran" in case.reason


def test_a_misspelt_solver_is_bad_input():
    with pytest.raises(InputError, match="Did you mean 'highs'"):
        stochcheck.check(vendor(), solver="hihgs")


def test_a_solver_that_reports_success_at_a_poor_point_is_not_believed(monkeypatch):
    def confident(problem, options, warm=False):
        return ipopt.Run(problem.start, np.zeros(len(problem.row_lower)), "IPOPT: Solve Succeeded")

    monkeypatch.setattr(ipopt, "run", confident)
    monkeypatch.setattr(binding, "_MOST_PATH_STEPS", 0)  # or Newton's method gets there by itself
    (case,) = stochcheck.check(vendor(), solver="embedded").cases
    assert (case.verdict, case.solver.status) == ("inconclusive", Status.ERROR)
    assert (case.solver.first_stage, case.gaps, case.unchecked) == (None, (), ("order",))
    (case,) = stochcheck.check(vendor()).cases
    assert (case.verdict, case.solver.route) == ("agree", "highs")


def test_ctrl_c_during_a_solve_comes_out_as_an_interrupt(monkeypatch, capfd):
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("signals reach the main thread alone")
    remembered = ipopt._remembered

    def interrupting(function):
        return remembered(lambda z: (signal.raise_signal(signal.SIGINT), function(z))[1])

    monkeypatch.setattr(ipopt, "_remembered", interrupting)
    with pytest.raises(KeyboardInterrupt):
        stochcheck.solve(vendor())
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("place", ["factor", "bound"])
def test_convexity_that_depends_on_the_sample_is_decided_for_each(place):
    def model(s):
        m = pyo.ConcreteModel()
        m.x, m.y = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(s["a"] if place == "bound" else 0, 9))
        m.cost = pyo.Objective(expr=m.x + (s["a"] if place == "factor" else 1) * m.y**3)
        return m

    problem = Problem(model, ["x"], explore=False)
    for values, convex in [([1, 2], True), ([-1, -2], False), ([3, 4], True), ([1, -1], False)]:
        assert problem._build(Scenarios({"a": np.array(values, dtype=float)}))[1].convex == convex
