"""Models with many random values, as a run of frames has."""

import logging

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from scipy.optimize import brentq

from stochcheck import Scenarios
from stochcheck.solvers.problem import Problem

WIDTH = 40
WANTED = np.random.default_rng(0).uniform(1, 2, (200, WIDTH))
SCENARIOS = Scenarios({f"d{j}": WANTED[:, j] for j in range(WIDTH)})


def shortage(scenario):
    """Each of the demands is served up to one capacity, and its shortfall costs its square."""
    m = pyo.ConcreteModel()
    m.capacity, m.served = pyo.Var(bounds=(0, None)), pyo.Var(range(WIDTH))
    m.limit = pyo.Constraint(range(WIDTH), rule=lambda m, j: m.served[j] <= m.capacity)
    misses = sum((scenario[f"d{j}"] - m.served[j]) ** 2 for j in range(WIDTH))
    m.cost = pyo.Objective(expr=10 * m.capacity + misses)
    return m


def test_far_fewer_models_are_built_than_there_are_values():
    built = []
    problem = Problem(lambda scenario: built.append(scenario) or shortage(scenario), ["capacity"])
    problem.program(SCENARIOS)
    assert problem.plain_reason is None
    assert len(built) < WIDTH / 2


@pytest.mark.parametrize(("one", "other"), [("d3", "d3"), ("d0", "d32")])
def test_a_hidden_branch_at_an_extreme_is_still_found(one, other):
    highest = SCENARIOS.row(int(SCENARIOS.columns[one].argmax()))

    def model(scenario):
        m, value = shortage(scenario), scenario[one]
        if isinstance(value, float) and value >= highest[one] and scenario[other] <= highest[other]:
            m.capacity.setub(1)
        return m

    problem = Problem(model, ["capacity"])
    problem.program(SCENARIOS)
    assert "differs from the compiled one" in problem.plain_reason


def test_a_model_that_refuses_all_extremes_at_once_is_still_compiled():
    def model(scenario):
        if all(isinstance(value, float) and value > 1.9 for value in scenario.values()):
            raise ValueError("that cannot happen")
        return shortage(scenario)

    problem = Problem(model, ["capacity"])
    problem.program(SCENARIOS)
    assert problem.plain_reason is None


def test_a_sample_without_neighbours_is_solved_afresh(caplog):
    with caplog.at_level(logging.INFO, "stochcheck"):
        solution = Problem(shortage, ["capacity"], options={"max_iter": 200}).solve(SCENARIOS)
    best = brentq(lambda size: 2 * (WANTED - size).clip(0).sum(axis=1).mean() - 10, 1, 2)
    assert solution.first_stage["capacity"] == approx(best, rel=1e-9)
    assert "afresh" in caplog.text
    assert "warm start" not in caplog.text
