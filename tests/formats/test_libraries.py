"""Models of CVXPY, linopy and PuLP, against those libraries' own values."""

import numpy as np
import pyomo.environ as pyo
import pytest

import stochcheck
from stochcheck import InputError, Study
from stochcheck.formats.libraries import as_pyomo


def test_a_newsvendor_in_pulp():
    pulp = pytest.importorskip("pulp")

    def model(p, scenario):
        problem = pulp.LpProblem("vendor", pulp.LpMaximize)
        order, sold = pulp.LpVariable("order", 0, cat="Integer"), pulp.LpVariable("sold", 0)
        problem += 5 * sold - 2 * order + 1
        problem += sold <= order
        problem += scenario["demand"] >= sold
        return problem

    study = Study(
        model=model, first_stage=["order"], uncertainty=lambda p: {"demand": [10, 20, 30.5]}
    )
    found = stochcheck.solve(study).cases[0].solver
    assert (found.first_stage, found.objective) == ({"order": 20}, pytest.approx(250 / 3 - 39))


@pytest.mark.slow
def test_each_atom_of_cvxpy_has_the_value_that_cvxpy_gives_it():
    cp = pytest.importorskip("cvxpy")
    random = np.random.default_rng(0)
    x, m = cp.Variable(3, name="x"), cp.Variable((2, 3), name="m")
    x.value, m.value = random.uniform(1, 2, 3), random.uniform(1, 2, (2, 3))
    a = random.normal(size=(3, 3))
    atoms = [m @ a, m @ x, x @ a, a @ m.T, x @ x, 2 * m / 3 - x, cp.multiply(a[0], x), m[:, ::-1]]
    atoms += [m[[1, 0], [2, 0]], cp.reshape(m, (3, 2), "F"), cp.vec(m, "C"), cp.vstack([m, x])]
    atoms += [cp.hstack([x, 1, x[0]]), cp.diag(x), cp.cumsum(m, 1), cp.trace(a @ cp.diag(x))]
    atoms += [
        cp.kron(a, m),
        cp.quad_form(x, a @ a.T),
        cp.sum_squares(m),
        cp.diff(x),
        cp.pos(x - 1.5),
    ]
    atoms += [
        f(m) for f in (cp.abs, cp.exp, cp.log, cp.log1p, cp.logistic, cp.entr, cp.sqrt, cp.inv_pos)
    ]
    atoms += [f(m, axis=k) for f in (cp.sum, cp.max, cp.min, cp.log_sum_exp) for k in (None, 0, 1)]
    atoms += [cp.norm(x - 1.5, p) for p in (1, 2, 3, "inf")] + [
        cp.norm(m, 2, axis=0),
        cp.power(x, 3),
    ]
    atoms += [f(x, m[0]) for f in (cp.rel_entr, cp.kl_div, cp.maximum, cp.minimum)]
    for atom in atoms:
        model = as_pyomo(cp.Problem(cp.Minimize(0), [atom <= 0]))
        for variable in atom.variables():
            for at, value in np.ndenumerate(variable.value):
                model.find_component(f"{variable.name()}[{','.join(map(str, at))}]").value = value
        rows = [r for r in model.component_data_objects(pyo.Constraint) if r.name[0] == "c"]
        assert [row() for row in rows] == pytest.approx(np.ravel(atom.value)), atom


@pytest.mark.slow
def test_cvxpy_keeps_its_domains_and_its_arrays_and_refuses_the_rest():
    cp = pytest.importorskip("cvxpy")

    def model(p, scenario):
        x, y = cp.Variable(2, name="x", bounds=[-5, 5]), cp.Variable(nonneg=True)
        cost = cp.power(x[0], 3) + x[0] + x[1] + 3 * y
        return cp.Problem(cp.Minimize(cost), [x[1] + y >= scenario["need"]])

    study = Study(model=model, first_stage=["x"], uncertainty=lambda p: {"need": [1, 2]})
    found = stochcheck.solve(study).cases[0].solver
    assert found.first_stage == pytest.approx({"x[0]": 0, "x[1]": 2}, abs=1e-7)
    square = cp.Variable((2, 2))
    for problem, said in [
        (cp.Problem(cp.Minimize(cp.lambda_max(square))), "lambda_max"),
        (cp.Problem(cp.Minimize(0), [square >> 0]), "PSD"),
        (cp.Problem(cp.Minimize(cp.sum(cp.Variable((2, 2), symmetric=True)))), "symmetric"),
    ]:
        with pytest.raises(InputError, match=said):
            as_pyomo(problem)


@pytest.mark.slow
@pytest.mark.parametrize("is_quadratic", [False, True])
def test_linopy_agrees_with_its_own_solve(is_quadratic):
    linopy, pd = pytest.importorskip("linopy"), pytest.importorskip("pandas")
    hours, plants = pd.RangeIndex(3, name="hour"), pd.Index(["wind", "gas"], name="plant")
    windy = pd.DataFrame([[True, True], [False, True], [True, True]], hours, plants)
    m = linopy.Model()
    p = m.add_variables(0, coords=[hours, plants], name="p", mask=windy)
    size = m.add_variables(0, 9, coords=[plants], name="size", integer=not is_quadratic)
    m.add_constraints(p.sum("plant") == pd.Series([4.5, 2.5, 6.5], hours), name="load")
    m.add_constraints(p - size <= 0, name="room", mask=windy)
    cost = (p * pd.Series([0.1, 3], plants)).sum() + 2 * size.sum()
    m.add_objective(cost + (size * size).sum() if is_quadratic else cost)
    found = stochcheck.solve(Study(model=lambda _: m)).cases[0].solver
    m.solve("highs", output_flag=False)
    assert found.objective == pytest.approx(m.objective.value)
    assert found.first_stage["p[2,gas]"] == pytest.approx(float(p.solution[2, 1]), abs=1e-4)
    assert "p[1,wind]" not in found.first_stage
