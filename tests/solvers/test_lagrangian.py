"""A point is proved by its own duals only if it is the global optimum."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochcheck import Scenarios
from stochcheck.solvers.problem import Problem
from stochcheck.solvers.verify.lagrangian import proved_by_duals


def is_proved(cost, start, bounds=(None, None), values=(1.0,)):
    """Solve from a start with no search. Return whether that point is proved, and its solution."""

    def model(scenario):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(bounds=bounds, initialize=start)
        m.cost = pyo.Objective(expr=cost(m, scenario["z"]))
        return m

    solution = Problem(model, ["x"], explore=False).solve(Scenarios({"z": list(values)}))
    return proved_by_duals(solution.task, solution.point) is not None, solution


@given(st.floats(0.05, 0.5), st.floats(-1, 1), st.floats(2, 6), st.floats(-3, 3))
def test_a_rippled_cost_is_proved_just_where_a_fine_grid_finds_nothing_lower(
    bend, tilt, rate, start
):
    def cost(x, sin):
        return bend * x**2 + tilt * x + sin(rate * x)

    proved, solution = is_proved(lambda m, z: cost(m.x, pyo.sin), start, (-4, 4))
    least = cost(np.linspace(-4, 4, 400_001), np.sin).min()
    assert not proved or solution.objective <= least + 1e-9
    assert proved or solution.objective >= least - 1e-7


@pytest.mark.parametrize(("depth", "expected"), [(0.5, True), (80, False)])
def test_a_narrow_well_far_away_is_seen(depth, expected):
    def cost(m, z):
        return (m.x - 1) ** 2 - depth * pyo.exp(-(((m.x - 9) / 1e-5) ** 2))

    assert is_proved(cost, 0.0)[0] == expected


@pytest.mark.parametrize(
    "cost",
    [
        lambda m, z: (m.x - 1) ** 2 + 1e-6 / (m.x + 5),
        lambda m, z: (m.x - 1) ** 2 - 1e-30 * m.x**4,
        lambda m, z: (m.x - 1) ** 2 + 1e-9 * pyo.log((m.x + 5) ** 2) * 1e9,
    ],
)
def test_a_pole_or_a_distant_fall_is_no_proof(cost):
    assert not is_proved(cost, 1.0)[0]


def test_prices_under_a_shared_capacity_are_proved():
    """With demands z·exp(−p) and z·exp(−2p), each price is the capacity's rent plus 1/φ."""

    def cost(m, z):
        m.price = pyo.Var([1, 2], bounds=(0, None), initialize=1)
        demands = {phi: z * pyo.exp(-phi * m.price[phi]) for phi in m.price}
        m.supply = pyo.Constraint(expr=sum(demands.values()) <= m.x)
        return 0.3 * m.x - sum(m.price[phi] * demands[phi] for phi in m.price)

    proved, solution = is_proved(cost, 1.0, (0, None), (4.0, 5.0, 9.0))
    assert proved
    assert solution.values("price[1]") - solution.values("price[2]") == pytest.approx([0.5] * 3)


def test_a_gap_of_duality_is_no_proof():
    """The least of −x² with x ≤ 1 in [0, 2] is at 1, but no multiplier shows it."""

    def cost(m, z):
        m.y = pyo.Var(bounds=(0, None))
        m.cap = pyo.Constraint(expr=m.x + m.y <= 1)
        return -(m.x**2)

    proved, solution = is_proved(cost, 0.9, (0, 2))
    assert not proved and math.isclose(solution.objective, -1)


def test_a_term_in_two_free_variables_is_left_to_branch_and_bound():
    def cost(m, z):
        m.y = pyo.Var(bounds=(0, 1), initialize=0.1)
        return m.x + m.y - 3 * m.x * m.y

    assert not is_proved(cost, 0.1, (0, 1))[0]
