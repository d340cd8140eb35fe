from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stochcheck.compare.instance import Instance
from stochcheck.compare.settings import Settings
from stochcheck.compare.study import Study
from stochcheck.compare.value.cvar import solve_averse
from stochcheck.core.errors import InputError
from stochcheck.studies.targets import load


def vendor(demands, shares, sign=1):
    def model(p, scenario):
        m = pyo.ConcreteModel()
        m.order = pyo.Var(bounds=(0, None))
        m.cvar_terms = pyo.Var(bounds=(0, None))  # what is sold, under a name that could clash
        m.stock = pyo.Constraint(expr=m.cvar_terms <= m.order)
        m.market = pyo.Constraint(expr=m.cvar_terms <= scenario["demand"])
        m.goal = pyo.Objective(expr=sign * (25 * m.cvar_terms - 10 * m.order), sense=-sign)
        return m

    pairs = [(s / sum(shares), {"demand": d}) for d, s in zip(demands, shares, strict=True)]
    return Study(
        first_stage=["order"], cases={"base": {}}, uncertainty=lambda p: pairs, model=model
    )


def sorted_profits(order, demands, shares):
    """Ten equally likely profits for each share, so that every tail is a whole number of them."""
    return np.sort(np.repeat(25 * np.minimum(order, demands) - 10 * order, 10 * np.array(shares)))


@settings(max_examples=20)
@given(
    st.lists(st.tuples(st.integers(1, 200), st.integers(1, 3)), min_size=1, max_size=6),
    st.sampled_from([0.1, 0.5, 0.7, 0.9]),
    st.sampled_from([0, 0.3, 0.8, 1]),
    st.sampled_from([1, -1]),
)
def test_cvar_agrees_with_sorted_profits_and_no_order_is_better(days, level, weight, sign):
    demands, shares = zip(*days, strict=True)

    def direct(order):
        profits = sorted_profits(order, demands, shares)
        tail = profits[: round(len(profits) * (1 - level))].mean()
        return np.array([profits.mean(), tail, (1 - weight) * profits.mean() + weight * tail])

    study = vendor(demands, shares, sign)
    (case,) = solve_averse(study, Settings(), level=level, weights=[weight]).cases
    ((_, *found, order),) = case.tables[0].rows
    assert case.solver.first_stage == {"order": order} and case.solver.objective == found[0]
    assert found == pytest.approx(sign * direct(order), abs=1e-4)
    assert sign * found[2] == pytest.approx(max(direct(demand)[2] for demand in demands), abs=1e-3)


def test_the_frontier_trades_the_mean_for_the_tail_and_is_drawn(tmp_path):
    result = solve_averse(
        load("farmer"), Settings(), case="textbook", level=0.9, weights=[0.5, 1, 0]
    )
    (case,) = result.cases
    found = np.array(case.tables[0].rows)[:, :3]
    wanted = [[0, 108390, 48820], [0.5, 107100, 56800], [1, 86600, 59950]]
    assert found == pytest.approx(np.array(wanted))
    assert case.solver.objective == pytest.approx(107100)
    result.save(tmp_path / "frontier.html")
    assert (tmp_path / "frontier.html").read_text("utf-8").count("<img") == 1


def test_the_transformed_model_is_compiled_once():
    study = replace(load("newsvendor"), risk=lambda p: {"cvar": 0.9, "weight": 0.5})
    instance = Instance(study, study.cases["textbook"], Settings(scenarios=30))
    assert instance.problem.solve(instance.sample()).is_global
    assert instance.problem.plain_reason is None


@pytest.mark.slow
def test_both_forms_of_a_curved_model_give_one_frontier():
    def frontier(formulation):
        changes, chosen = {"formulation": formulation}, Settings(scenarios=20)
        result = solve_averse(
            load("procurement"), chosen, changes=changes, level=0.8, weights=[0.5, 1]
        )
        return np.array(result.cases[0].tables[0].rows)

    assert frontier("price") == pytest.approx(frontier("demand"), rel=1e-4, abs=1e-3)


def test_an_infeasible_model_is_not_solved():
    (case,) = solve_averse(vendor([-5, 10], [1, 1]), Settings(), level=0.5).cases
    assert case.solver.status == "infeasible" and not case.tables


def test_a_model_that_is_not_one_is_named():
    study = replace(vendor([5], [1]), model=lambda p, scenario: None)
    with pytest.raises(InputError, match="expected a Pyomo"):
        solve_averse(study, Settings(), level=0.5)


@pytest.mark.parametrize(
    ("level", "weights", "message"),
    [
        (1, [0.5], "level is 1"),
        (95, [0.5], "level is 95"),
        (0.9, [2], "weight is 2"),
        (0.9, [float("nan")], "weight is nan"),
        (0.9, [], "0 weights"),
    ],
)
def test_bad_levels_and_weights_are_refused(level, weights, message):
    with pytest.raises(InputError, match=message):
        solve_averse(vendor([5], [1]), Settings(), level=level, weights=weights)
