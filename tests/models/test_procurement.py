import math
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochcheck.core.scenarios import Scenarios
from stochcheck.models.demand import User
from stochcheck.models.procurement import Frame, Source, System, build
from stochcheck.solvers.problem import Problem

SYSTEM = System(sources=[Source("wind", 0.07, 0.5)], users=[User(10, 1), User(20, 2.5)])
THETAS = Scenarios({"theta": (np.arange(20) + 0.5) / 20})
FORMS = [(curve, form) for curve in ("exponential", "linear") for form in ("price", "demand")]


def model_at(spot_price, curve="exponential", formulation="price"):
    system = replace(SYSTEM, curve=curve)
    return lambda scenario: build(
        system, Frame(theta={"wind": scenario["theta"]}, spot_price=spot_price), formulation
    )


def as_in_the_paper(scenario):
    """Problem (2), with its inequality."""
    m = pyo.ConcreteModel()
    m.capacity = pyo.Var(["wind"], bounds=(0, None), initialize=10)
    m.purchase = pyo.Var(bounds=(0, None), initialize=1)
    m.price = pyo.Var([1, 2], bounds=(0, None), initialize=1)
    demands = 10 * pyo.exp(-m.price[1]), 20 * pyo.exp(-2.5 * m.price[2])
    supply = scenario["theta"] * m.capacity["wind"] + m.purchase
    m.balance = pyo.Constraint(expr=sum(demands) - supply <= 0)
    revenue = m.price[1] * demands[0] + m.price[2] * demands[1]
    costs = 0.1762 * m.purchase + 0.07 * m.capacity["wind"] / 2
    m.profit = pyo.Objective(expr=revenue - costs, sense=pyo.maximize)
    return m


def test_the_balance_has_the_solution_of_the_papers_inequality():
    ours = Problem(model_at(0.1762), ["capacity"]).solve(THETAS)
    papers = Problem(as_in_the_paper, ["capacity"]).solve(THETAS)
    assert ours.first_stage == pytest.approx(papers.first_stage, rel=1e-6)
    assert ours.objective == pytest.approx(papers.objective, rel=1e-8)
    for name in ("purchase", "price[1]", "price[2]"):
        assert ours.values(name) == pytest.approx(papers.values(name), abs=1e-5)
    assert ours.duals("balance") == pytest.approx(papers.duals("balance"), abs=1e-6)
    assert ours.duals("balance")[[0, -1]] == pytest.approx([0.1762, 0], abs=1e-6)


@pytest.mark.parametrize(("curve", "formulation"), FORMS)
def test_at_a_very_negative_price_energy_is_given_away_but_not_dumped(curve, formulation):
    solution = Problem(model_at(-50, curve, formulation), ["capacity"]).solve(THETAS)
    assert solution.values("purchase") == pytest.approx(30, rel=1e-6)
    assert solution.objective == pytest.approx(50 * 30, rel=1e-7)
    assert solution.duals("balance") == pytest.approx(-50, rel=1e-6)


@pytest.mark.parametrize(("curve", "formulation"), FORMS)
def test_every_value_may_be_random_on_the_compiled_path(curve, formulation):
    def model(s):
        frame = Frame(
            theta={"wind": s["theta"]}, spot_price=s["beta"], xi=[s["xi"], 20], phi=[1, s["phi"]]
        )
        return build(replace(SYSTEM, curve=curve), frame, formulation)

    columns = {"theta": [0, 0.4, 1], "beta": [0.3, 0.2, -1], "xi": [8, 10, 12], "phi": [3, 2.5, 2]}
    problem = Problem(model, ["capacity"])
    solution = problem.solve(Scenarios(columns))
    plain = Problem(model, ["capacity"], plain=True).solve(Scenarios(columns))
    assert problem.plain_reason is None
    assert solution.objective == pytest.approx(plain.objective, rel=1e-8)
    assert solution.is_global == ((curve, formulation) != ("exponential", "price"))


@given(st.sampled_from(["exponential", "linear"]), st.floats(0, 7), st.floats(0, 7))
def test_both_formulations_value_a_point_alike(curve, first, second):
    in_prices = model_at(0.2, curve, "price")({"theta": 0.5})
    in_demands = model_at(0.2, curve, "demand")({"theta": 0.5})
    for user, price in ((1, first), (2, second)):
        in_prices.price[user] = price
        in_demands.demand[user] = in_prices.demand[user]()
        assert in_demands.price[user]() == pytest.approx(price, abs=1e-12)
    assert in_demands.profit() == pytest.approx(in_prices.profit())
    assert in_demands.balance.body() == pytest.approx(in_prices.balance.body())


def test_each_source_costs_its_stated_mean_and_adds_its_output():
    sources = [Source("wind", 0.07, 0.3), Source("solar", 0.1, 0.2)]
    frame = Frame(theta={"wind": 0.5, "solar": 0.25}, spot_price=0.2)
    model = build(replace(SYSTEM, sources=sources), frame)
    model.capacity["wind"], model.capacity["solar"], model.used = 10, 20, 0
    assert model.investment() == pytest.approx(0.07 * 3 + 0.1 * 4)
    assert model.available.body() == pytest.approx(-10)
    assert model.revenue() == pytest.approx((10 + 8) / math.e)


def test_an_unknown_formulation_is_refused():
    with pytest.raises(ValueError, match="'dual'"):
        model_at(0.2, formulation="dual")({"theta": 0.5})
