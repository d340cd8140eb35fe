"""Large samples are solved through their scenarios, to the extensive form's own optimum."""

import os

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, sparse, stats

import stochcheck
from stochcheck.core.processes import spread
from stochcheck.core.sampling import Uncertainty
from stochcheck.solvers.problem import Problem

POSITIVE = pyo.NonNegativeReals


def sample(count, **laws):
    return Uncertainty(laws).sample(count, "sobol", 0)


@settings(max_examples=10)
@given(st.integers(0, 10_000), st.booleans())
def test_a_random_linear_program_has_the_optimum_that_highs_finds(seed, random_recourse):
    random, count = np.random.default_rng(seed), 600
    links, own = random.uniform(0, 1, (2, 3, 2)) * (random.random((2, 3, 2)) < 0.8)
    first, second = random.uniform(1, 3, 2), random.uniform(2, 6, 2)
    scenarios = sample(count, a=stats.uniform(0.5, 1), b=stats.expon(), c=stats.uniform(0.8, 0.4))

    def numbers(s):
        yields, costs = (s["c"], second * s["a"]) if random_recourse else (1, second)
        return links * s["a"], own * yields, costs, [1 + s["b"], 2 * s["c"], s["a"] + s["b"]]

    def model(s):
        m, (technology, recourse, costs, needs) = pyo.ConcreteModel(), numbers(s)
        m.x, m.y = pyo.Var([0, 1], bounds=(0, 9)), pyo.Var([0, 1], bounds=(0, 2))
        m.short = pyo.Var(range(3), domain=POSITIVE)
        m.budget = pyo.Constraint(expr=m.x[0] + m.x[1] <= 2.5)

        @m.Constraint(range(3))
        def meet(m, i):
            made = sum(technology[i, j] * m.x[j] + recourse[i, j] * m.y[j] for j in (0, 1))
            return made + m.short[i] >= needs[i]

        spent = sum(first[j] * m.x[j] + costs[j] * m.y[j] for j in (0, 1))
        m.cost = pyo.Objective(expr=spent + 7 * sum(m.short.values()))
        return m

    technology, recourse, costs, needs = zip(
        *map(numbers, map(scenarios.row, range(count))), strict=True
    )
    blocks = sparse.block_diag([np.hstack([each, np.eye(3)]) for each in recourse])
    exact = optimize.linprog(
        np.append(first, np.hstack([costs, np.full((count, 3), 7)]) / count),
        sparse.block_array([[-np.vstack(technology), -blocks], [np.ones((1, 2)), None]]),
        np.append(-np.ravel(needs), 2.5),
        bounds=[(0, 9)] * 2 + ([(0, 2)] * 2 + [(0, None)] * 3) * count,
    )
    found = Problem(model, ["x"]).solve(scenarios)
    assert found.objective == approx(exact.fun, rel=1e-9)
    assert list(found.first_stage.values()) == approx(exact.x[:2], abs=1e-7)
    assert found.duals("budget") == approx(exact.ineqlin.marginals[-1], abs=1e-7)


def vendor(s):
    m = pyo.ConcreteModel()
    m.x, m.sold = pyo.Var(domain=POSITIVE), pyo.Var(bounds=(0, s["d"]))
    m.stock = pyo.Constraint(expr=m.sold <= m.x)
    m.profit = pyo.Objective(expr=10 * m.sold - 3 * m.x, sense=pyo.maximize)
    return m


@pytest.mark.parametrize(
    ("law", "stalls"),
    [(stats.lognorm(1), False), (stats.binom(3, 0.5), True)],
    ids=["spread", "atoms"],
)
def test_the_order_is_the_samples_fractile_whether_or_not_the_bases_settle_it(law, stalls, caplog):
    scenarios = sample(4_096, d=law)
    with caplog.at_level("INFO", "stochcheck"):
        found = Problem(vendor, ["x"]).solve(scenarios)
    assert found.first_stage["x"] == approx(np.sort(scenarios.columns["d"])[2867], rel=1e-12)
    assert ("do not settle it" in caplog.text) == stalls
    assert ("whole: simplex" in caplog.text) == stalls


def test_one_scenario_that_outweighs_all_others_is_kept_whole(caplog):
    def model(s):
        m = pyo.ConcreteModel()
        m.x, m.short = pyo.Var(domain=POSITIVE), pyo.Var(domain=POSITIVE)
        m.meet = pyo.Constraint(expr=m.x + m.short >= s["d"])
        m.cost = pyo.Objective(expr=m.x + s["penalty"] * m.short)
        return m

    demands, penalties = np.linspace(0, 1, 5_000), np.full(5_000, 3.0)
    demands[777], penalties[777] = 900, 1e4
    with caplog.at_level("INFO", "stochcheck"):
        found = Problem(model, ["x"]).solve(
            stochcheck.Scenarios({"d": demands, "penalty": penalties})
        )
    assert found.first_stage == {"x": approx(900)}
    assert "do not settle it" not in caplog.text


def test_the_plain_path_solves_the_extensive_form_itself(caplog):
    with caplog.at_level("INFO", "stochcheck"):
        Problem(vendor, ["x"], plain=True).solve(sample(512, d=stats.lognorm(1)))
    assert "512 scenarios, 513 variables" in caplog.text
    assert "bases" not in caplog.text


def test_an_infeasible_scenario_among_many_is_named():
    scenarios = sample(2_048, d=stats.norm(3.2))
    failure = Problem(vendor, ["x"]).solve(scenarios)
    assert failure.status == "infeasible"
    assert "in the scenario d=-" in failure.message


@pytest.mark.parametrize(
    ("limit", "cost"), [(9, 0.5), (0.8, 0.5), (9, 20)], ids=["free", "row", "bound"]
)
def test_a_smooth_model_has_its_exact_optimum_and_errors_that_cover_it(limit, cost, caplog):
    def model(s):
        m = pyo.ConcreteModel()
        m.x, m.short = pyo.Var(domain=POSITIVE), pyo.Var([0, 1], domain=POSITIVE)
        m.limit = pyo.Constraint(expr=2 * m.x <= 2 * limit)
        m.meet = pyo.Constraint(expr=m.x + m.short[0] + m.short[1] >= s["d"])
        m.cost = pyo.Objective(expr=cost * m.x + 2 * m.short[0] ** 2 + 2 * m.short[1] ** 2)
        return m

    scenarios = sample(4_096, d=stats.gamma(2))
    demands = scenarios.columns["d"]
    root = optimize.brentq(lambda x: 2 * (demands - x).clip(0).mean() - cost, -99, 99, xtol=1e-15)
    exact = np.clip(root, 0, limit)
    with caplog.at_level("INFO", "stochcheck"):
        found = Problem(model, ["x"]).solve(scenarios)
    assert "Newton's method from a neighbour: 4096 pass" in caplog.text
    assert abs(found.first_stage["x"] - exact) <= found.point.errors[0, 0] + 1e-15 < 1e-9
    assert found.values("short[0]") == approx((demands - exact).clip(0) / 2, abs=1e-11)


def test_spread_work_keeps_its_order_and_raises_as_usual():
    with spread.allowing(2):
        found = list(spread.spread(lambda item: (item, os.getpid()), range(5), 10**6))
        with pytest.raises(ZeroDivisionError):
            list(spread.spread(lambda item: 1 / (item - 1), range(4), 10**6))
    assert [item for item, _ in found] == list(range(5))
    assert len({process for _, process in found}) == (2 if os.uname().sysname == "Linux" else 1)


@pytest.mark.slow
def test_two_jobs_on_one_case_give_the_same_numbers():
    one, two = (
        stochcheck.solve("farmer", case="uniform", max_variables=20_000, rtol=0.003, jobs=jobs)
        for jobs in (1, 2)
    )
    assert one.cases[0].scenarios >= 2_048
    assert one.to_dict()["cases"] == two.to_dict()["cases"]


@pytest.mark.slow
def test_the_tail_of_a_cvar_is_not_taken_for_a_kink(caplog):
    with caplog.at_level("INFO", "stochcheck"):
        stochcheck.solve("farmer", case="uniform", cvar=0.9, scenarios=8_192)
    assert "by their bases" in caplog.text
    assert "do not settle it" not in caplog.text
