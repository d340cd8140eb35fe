import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyomo.mpec import Complementarity, complements
from pytest import approx
from scipy.optimize import linprog

from stochcheck import InputError, Scenarios, Status, load
from stochcheck.core.scenarios import from_pairs
from stochcheck.solvers.compile.convexity import is_convex
from stochcheck.solvers.compile.kernel import kernel_for
from stochcheck.solvers.prepare import building
from stochcheck.solvers.problem import Problem
from support.shelf import POSITIVE, stall

PRICES = {"cost": 10, "price": 25}
DEMANDS = Scenarios({"demand": np.linspace(10, 100, 31)})  # the best order is 64


def solve(model, scenarios=DEMANDS, first_stage=("order",), **options):
    problem = Problem(model, first_stage, **options)
    return problem, problem.solve(scenarios)


def changed(change):
    def model(scenario):
        m = stall(PRICES, scenario)
        change(m, scenario)
        return m

    return model


@given(st.integers(0, 10_000))
def test_a_random_linear_program_in_random_units_matches_highs(seed):
    random = np.random.default_rng(seed)
    width, height, count = random.integers(2, 6), random.integers(1, 5), random.integers(1, 20)
    matrix = random.uniform(0.1, 1, (height, width)) * (random.random((height, width)) < 0.7)
    gains, limits = random.uniform(-0.3, 1, width), random.uniform(0, 2, (count, height))
    units, row_units = 10 ** random.uniform(-5, 5, width), 10 ** random.uniform(-5, 5, height)
    objective_scale = 10 ** random.uniform(-6, 6)

    def model(scenario):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(width), bounds=lambda _, j: (0, 3 * units[j]))
        m.rows = pyo.ConstraintList()
        for i in np.flatnonzero(matrix.any(axis=1)):
            used = sum(matrix[i, j] * row_units[i] / units[j] * m.x[j] for j in range(width))
            m.rows.add(used <= row_units[i] * scenario[f"b{i}"])
        m.goal = pyo.Objective(
            expr=-sum(objective_scale * gains[j] / units[j] * m.x[j] for j in m.x)
        )
        return m

    scenarios = Scenarios({f"b{i}": limits[:, i] for i in range(height)})
    rows = np.hstack([np.tile(matrix[:, :1], (count, 1)), np.kron(np.eye(count), matrix[:, 1:])])
    costs = -np.append(gains[0], np.tile(gains[1:], count) / count)
    expected = linprog(costs, rows, limits.ravel(), bounds=(0, 3)).fun
    assert solve(model, scenarios, ["x[0]"])[1].objective / objective_scale == approx(
        expected, abs=1e-8
    )


def test_one_differentiation_serves_every_parameter_and_sample():
    kernel_for.cache_clear()
    for cost in (5, 10):
        problem, _ = solve(lambda s, cost=cost: stall({**PRICES, "cost": cost}, s))
        problem.solve(Scenarios({"demand": np.arange(1.0, 300)}))
        assert problem.plain_reason is None
    assert kernel_for.cache_info().misses == 1


def _branches(m, scenario):
    if scenario["demand"] > 50:
        m.cap = pyo.Constraint(expr=m.order <= 40)


def _reads_a_value(m, scenario):
    m.order.setub(40 if 54 < pyo.value(scenario["demand"]) < 56 else None)


def _looks_at_the_type(m, scenario):
    if isinstance(scenario["demand"], float) and scenario["demand"] > 99:
        m.profit.expr -= 1000 * (m.order - 40) ** 2


def _swallows_the_error(m, scenario):
    try:
        m.order.setub(40 if scenario["demand"] < 11 else None)
    except Exception:
        m.order.setub(None)


def _changes_shape(m, scenario):
    if scenario["demand"] > 50:
        m.extra = pyo.Var(bounds=(0, 40))
        m.tied = pyo.Constraint(expr=m.extra == m.order)


@pytest.mark.parametrize(
    "change", [_branches, _reads_a_value, _looks_at_the_type, _swallows_the_error, _changes_shape]
)
def test_a_model_that_cannot_be_compiled_is_built_directly_and_says_so(change):
    problem, solution = solve(changed(change))
    assert problem.plain_reason
    assert solution.first_stage["order"] == approx(40, abs=0.2)


def test_a_sample_that_reaches_further_is_compared_again():
    problem, _ = solve(changed(_looks_at_the_type), Scenarios({"demand": [10.0, 60.0]}))
    assert problem.plain_reason is None
    assert problem.solve(DEMANDS).first_stage["order"] == approx(40, abs=0.2)
    assert "demand=100" in problem.plain_reason


def test_scenarios_may_hold_anything():
    pairs = [(0.5, {"demand": {"a": 20}, "day": "wet"}), (0.5, {"demand": {"a": 70}, "day": "dry"})]
    _, solution = solve(lambda s: stall(PRICES, {"demand": s["demand"]["a"]}), from_pairs(pairs))
    assert solution.first_stage == approx({"order": 70})


def test_first_stage_variables_are_matched_by_name():
    def model(scenario):
        m = pyo.ConcreteModel()
        for name in "ba" if scenario["number"] % 2 else "ab":
            m.add_component(name, pyo.Var())
        m.goal = pyo.Objective(expr=(m.a - scenario["number"]) ** 2 + (m.b - 10) ** 2)
        return m

    _, solution = solve(model, Scenarios({"number": [0, 1, 2, 3]}), ["a", "b"])
    assert solution.first_stage == approx({"a": 1.5, "b": 10})


def test_a_scenario_of_tiny_probability_gets_the_recourse_it_would_have_alone():
    study = load("procurement")
    scenarios = Scenarios({"theta": [0.2, 0.9, 0.8]}, [0.5, 0.5 - 1e-9, 1e-9])
    _, solution = solve(lambda s: study.model(study.cases["low"], s), scenarios, ["capacity"])
    exact = study.recourse(study.cases["low"], solution.first_stage, scenarios.columns)
    assert exact["regime"][2] == "ration"
    assert solution.values("price[7]") == approx(exact["price[7]"], rel=1e-7)
    assert solution.duals("balance") == approx(exact["dual[balance]"], abs=1e-7)


@pytest.mark.parametrize("capacity", [None, 0])
@pytest.mark.parametrize("consumers", [1, 2])
@pytest.mark.parametrize("utility", [pyo.log, pyo.sqrt])
def test_utility_without_supply_is_solved_or_its_term_is_named(utility, consumers, capacity):
    def model(scenario):
        m = pyo.ConcreteModel()
        m.capacity = pyo.Var(domain=POSITIVE)
        if capacity is not None:
            m.capacity.fix(capacity)
        m.c = pyo.Var(range(consumers), domain=POSITIVE)
        m.supply = pyo.Constraint(expr=sum(m.c.values()) <= scenario["theta"] * m.capacity)
        m.goal = pyo.Objective(expr=m.capacity - 4 * sum(map(utility, m.c.values())))
        return m

    _, outcome = solve(model, Scenarios({"theta": [0.0, 1.0]}), ["capacity"])
    if utility is pyo.log:
        assert outcome.status in (Status.ERROR, Status.LIMIT)
        assert "log(c[0])" in outcome.message
    else:
        best = consumers if capacity is None else 0
        assert (outcome.first_stage["capacity"], outcome.objective) == approx(
            (best, -best), abs=1e-4
        )


def test_an_infeasible_model_names_a_constraint():
    def change(m, scenario):
        m.spare = pyo.Var(domain=POSITIVE)
        m.promise = pyo.Constraint(expr=m.sold - m.spare >= 11)

    _, failure = solve(changed(change))
    assert failure.status is Status.INFEASIBLE
    assert "'promise' (by 1)" in failure.message
    assert "demand=10" in failure.message


@pytest.mark.parametrize(
    "reward", [lambda x: 11 * x, lambda x: 10 * x + pyo.log(x), lambda x: x**2]
)
def test_an_unbounded_model_names_the_variable(reward):
    def change(m, scenario):
        m.profit.expr += reward(m.order)

    _, failure = solve(changed(change))
    assert failure.status is Status.UNBOUNDED
    assert "'order'" in failure.message


def test_an_iteration_limit_is_a_limit():
    _, failure = solve(lambda s: stall(PRICES, s), options={"max_iter": 1})
    assert failure.status is Status.LIMIT


def test_an_integer_variable_is_refused_by_ipopt_and_kept_whole_by_highs():
    def change(m, scenario):
        m.order.domain = pyo.NonNegativeIntegers

    scenarios = Scenarios({"demand": [10.5, 20.4]})
    with pytest.raises(InputError, match=r"'order' is an integer.*HiGHS or SCIP"):
        solve(changed(change), scenarios, solver="embedded")
    assert solve(changed(change), scenarios)[1].first_stage == {"order": 20}


@pytest.mark.parametrize(
    ("model", "first_stage", "message"),
    [
        (lambda s: None, ["order"], "expected a Pyomo ConcreteModel"),
        (lambda s: stall(PRICES, s), ["ordr"], "Did you mean 'order'"),
        (changed(lambda m, s: m.profit.deactivate()), ["order"], "0 active objectives"),
        (
            changed(lambda m, s: m.sold.setub(pyo.sqrt(s["demand"] - 11))),
            ["order"],
            "'sold' is undefined",
        ),
        (changed(lambda m, s: m.order.fix()), ["order"], "'order' has no value"),
        (
            changed(
                lambda m, s: m.add_component(
                    "on", Complementarity(expr=complements(m.sold >= 0, m.order))
                )
            ),
            ["order"],
            "'on' needs exactly two finite limits",
        ),
    ],
)
def test_a_model_that_cannot_be_used_is_explained(model, first_stage, message):
    with pytest.raises(InputError, match=message):
        solve(model, first_stage=first_stage)


def test_a_model_past_the_size_limit_is_refused(monkeypatch):
    monkeypatch.setattr(building, "MOST_VARIABLES", 50)
    with pytest.raises(InputError, match="62 variables, and the limit is 50"):
        solve(lambda s: stall(PRICES, s))


@pytest.mark.parametrize(
    ("term", "convex"),
    [
        (lambda x, y, z: (x - y) ** 2 + pyo.exp(x * z), True),
        (lambda x, y, z: -pyo.log(x + y) - pyo.sqrt(x) + abs(y - z), True),
        (lambda x, y, z: 2 * x * pyo.log(x / 3), True),
        (lambda x, y, z: -x * (5 - 2 * x), True),
        (lambda x, y, z: x**1.5 + x**3 + x**-1, True),
        (lambda x, y, z: z**2 * y**2, True),
        (lambda x, y, z: 3 / x + 1 / (x + 2) + y**2 / (x + 1) + y * y, True),
        (lambda x, y, z: pyo.sqrt(1 + y**2 + 2 * (x - z) ** 2) + pyo.log(1 + pyo.exp(y)), True),
        (lambda x, y, z: (y**2 + 1) ** 2, True),
        (lambda x, y, z: 1 / y, False),
        (lambda x, y, z: z / x, False),
        (lambda x, y, z: 1 / (x - 1), False),
        (lambda x, y, z: y**2 / (x**2 + 1), False),
        (lambda x, y, z: pyo.sqrt(y**2 - 1), False),
        (lambda x, y, z: (y**2 + 1) ** 0.4, False),
        (lambda x, y, z: pyo.log(1 + y**2), False),
        (lambda x, y, z: pyo.log(pyo.exp(y) - 1), False),
        (lambda x, y, z: z * y**2, False),
        (lambda x, y, z: y**3, False),
        (lambda x, y, z: x * y, False),
        (lambda x, y, z: (x + 1) * pyo.log(x), False),
        (lambda x, y, z: -x * pyo.exp(-x), False),
        (lambda x, y, z: (y**2 - 1) ** 2, False),
        (lambda x, y, z: pyo.exp(-(y**2)), False),
        (lambda x, y, z: pyo.sqrt(x), False),
    ],
)
@pytest.mark.parametrize("place", ["objective", "upper limit", "lower limit"])
def test_convexity_is_claimed_only_where_it_holds(term, convex, place):
    def model(scenario):
        m = pyo.ConcreteModel()
        m.x, m.y = pyo.Var(domain=POSITIVE), pyo.Var()
        body = term(m.x, m.y, scenario["z"])
        m.goal = pyo.Objective(expr=body if place == "objective" else m.x)
        if place != "objective":
            m.row = pyo.Constraint(expr=body <= 1 if place == "upper limit" else -body >= -1)
        return m

    assert is_convex(Problem(model, []).program(Scenarios({"z": [-1.0, 2.0]}))) is convex


@pytest.mark.parametrize("energy", [30, 120])
def test_an_entropy_is_solved_down_to_its_rarest_state(energy):
    def model(_):
        m = pyo.ConcreteModel()
        m.p = pyo.Var(range(3), bounds=(0, 1))
        m.total = pyo.Constraint(expr=sum(m.p.values()) == 1)
        terms = (p * (e + pyo.log(p)) for p, e in zip(m.p.values(), (0, 1, energy), strict=True))
        m.free_energy = pyo.Objective(expr=sum(terms))
        return m

    weights = np.exp([0, -1, -energy])
    solution = Problem(model, []).solve(Scenarios({}))
    assert solution.value_matrix[0] == pytest.approx(weights / weights.sum(), rel=1e-9, abs=1e-20)
