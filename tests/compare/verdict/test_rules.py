"""The rules of docs/verdicts.md, each on models whose answers are known."""

import logging
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from scipy import stats

import stochcheck
from stochcheck import Condition
from support import textbook
from support.shelf import POSITIVE, one_variable, vendor
from support.textbook import TEXTBOOK, best, check, claiming

NORMAL = {"z": stats.norm()}


@pytest.mark.parametrize("name", TEXTBOOK)
def test_a_textbook_optimum_is_found_and_a_slip_is_caught(name):
    study = TEXTBOOK[name]()
    case = check(study)
    assert (case.verdict, case.tie, case.unchecked) == ("agree", False, ())
    assert case.solver.first_stage["x"] == approx(best(study), rel=1e-9)
    for factor in (0, 0.997, 2):
        assert check(claiming(study, x=factor * best(study))).verdict == "disagree"


def test_every_command_has_the_same_accuracy():
    study = textbook.order_quantity()
    assert stochcheck.solve(study).cases[0].solver.objective == approx(2 * best(study), rel=1e-12)
    measures = stochcheck.value(study).cases[0].value
    assert measures["ws"] == approx(np.mean(2 * np.sqrt([40e3, 50e3, 60e3])), rel=1e-12)
    model = study.model({}, {"z": 1000})
    pyo.assert_optimal_termination(pyo.SolverFactory("stochcheck.ipopt").solve(model))
    assert model.x.value == approx(best(study), rel=1e-12)
    slipping = replace(
        study,
        cases={"base": {"slip": 1.0}},
        ranges={"slip": (0.5, 3.0)},
        claim=lambda p: {"first_stage": {"x": p["slip"] * best(study)}},
    )
    assert stochcheck.hunt(slipping, budget=4).verdict == "disagree"


@pytest.mark.parametrize(
    ("factor", "verdict"), [(1, "agree"), (1.002, "disagree"), (0.01, "disagree")]
)
def test_a_claimed_cost_beside_a_pole(factor, verdict):
    study = textbook.order_quantity()
    assert check(claiming(study, 2 * best(study) * factor, x=best(study))).verdict == verdict


def test_a_reserve_is_judged_as_far_as_its_row_can_tell():
    study = textbook.small_reserve(load=1e12)
    assert [check(claiming(study, x=x)).verdict for x in (30, 30.2)] == ["agree", "disagree"]
    assert check(study, rtol=1e-6).verdict == "inconclusive"


@pytest.mark.parametrize(("x", "verdict"), [(-1e-4, "agree"), (1e-5, "agree"), (0.01, "disagree")])
def test_a_free_decision_at_zero_has_the_spread_of_its_optima(x, verdict):
    case = check(one_variable(lambda m, s: (m.x - s["z"]) ** 2, x, NORMAL))
    assert (case.verdict, case.gaps[0].scale) == (verdict, approx(1, rel=0.3))


@pytest.mark.parametrize(
    ("order", "verdict"), [(1e-10, "agree"), (-1e-12, "agree"), (0.01, "disagree")]
)
def test_a_decision_that_is_held_at_zero_allows_only_noise(order, verdict):
    assert check(claiming(vendor(), 0, order=order), changes={"cost": 30}).verdict == verdict


@pytest.mark.parametrize(("bound", "verdict"), [(1e-9, "agree"), (0.1, "disagree")])
def test_a_token_bound_stands_for_zero_and_a_real_one_does_not(bound, verdict):
    study = one_variable(lambda m, s: 3 * m.x - pyo.log(1 + m.x), 0, bounds=(bound, None))
    assert check(claiming(study, 0, x=0)).verdict == verdict


def test_rounding_in_the_models_own_numbers_is_no_gap():
    assert (
        check(one_variable(lambda m, s: m.x**2 + (0.1 + 0.2 - 0.3) * m.x + 1, 0)).verdict == "agree"
    )
    assert (
        check(claiming(one_variable(lambda m, s: (m.x / 3 - 0.1) ** 2, 0), 0, x=0.3)).verdict
        == "agree"
    )


def test_no_floor_is_borrowed_from_a_bound_or_a_neighbour():
    def cost(m, scenario):
        m.large = pyo.Var(bounds=(1, None))
        m.other = pyo.Var(bounds=(0, 1e12))
        m.need = pyo.Constraint(expr=m.x - m.other >= 2)
        return m.x + 1e12 * m.large

    case = check(one_variable(cost, 2.01, bounds=(0, 1e12)))
    assert (case.verdict, case.gaps[0].scale) == ("disagree", 2.01)


def test_a_large_neighbour_that_is_free_to_move_hides_nothing():
    def cost(m, scenario):
        m.y = pyo.Var([1, 2], domain=POSITIVE)
        m.either = pyo.Constraint(expr=m.y[1] + m.y[2] >= 3 + scenario["z"])
        return (m.x - 5) ** 2 + 1e12 * (m.y[1] + m.y[2])

    assert [check(one_variable(cost, x)).verdict for x in (5, 5.01)] == ["agree", "disagree"]


def test_mirror_images_tie_and_the_ridge_between_them_does_not():
    cases = [check(one_variable(lambda m, s: (m.x**2 - 1) ** 2, x)) for x in (-1, 0, 1)]
    assert [case.verdict for case in cases] == ["agree", "disagree", "agree"]
    assert cases[0].tie != cases[2].tie


def test_a_plateau_that_only_underflow_makes_is_no_tie():
    study = one_variable(lambda m, s: pyo.exp(-m.x), 900, bounds=(1, 5000))
    assert check(study).verdict == "inconclusive"


def test_a_sample_that_is_flat_where_the_problem_is_not_makes_no_tie():
    # With ten midpoints every order from 107.5 to 122.5 is optimal. In truth only 115 is.
    assert check(claiming(vendor(), order=110), scenarios=10).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("factor", "verdict"), [(1, "agree"), (0.9, "disagree"), (1.1, "disagree")]
)
def test_a_second_stage_with_two_optima(factor, verdict):
    def revenue(price, rich, exp):
        return price * (100 / (1 + exp(price - 12)) + rich / (1 + exp(price - 100)))

    def cost(m, scenario):
        m.price = pyo.Var(bounds=(0, 120))
        return (m.x - 4) ** 2 - revenue(m.price, scenario["z"], pyo.exp)

    grid, counts = np.linspace(0, 120, 120_001), [2, 5, 9, 14, 30]
    profit = np.mean([revenue(grid, rich, np.exp).max() for rich in counts])
    case = check(claiming(one_variable(cost, 4, {"z": counts}), -factor * profit, x=4))
    assert (case.verdict, case.solver.optimum) == (verdict, "global")


def test_a_second_optimum_in_one_scenario_of_many_is_found():
    def cost(m, scenario):
        m.y = pyo.Var(bounds=(0, 10), initialize=1)
        well = 1e3 * pyo.exp(-((scenario["z"] - 337) ** 2) * 9) * pyo.exp(-((m.y - 8) ** 2))
        return (m.x - 1) ** 2 + (m.y - 1) ** 2 / 10 - well

    solution = stochcheck.solve(one_variable(cost, 1, {"z": np.arange(1000.0)})).cases[0].solver
    assert solution.objective == approx(-(1000 - 4.9) / 1000, rel=1e-3)


@pytest.mark.slow
def test_a_local_optimum_of_an_unbounded_model_is_not_called_optimal():
    assert check(one_variable(lambda m, s: m.x**3 - 3 * m.x, 1)).solver.status == "unbounded"


@pytest.mark.slow
def test_a_value_that_is_never_reached_is_neither_optimal_nor_unbounded():
    assert check(one_variable(lambda m, s: 1 / m.x, 1e9, bounds=(1, None))).solver.status == "error"


@pytest.mark.parametrize(
    ("dual", "verdict"), [(6, "agree"), (6.02, "disagree"), (-600, "disagree")]
)
def test_the_dual_of_a_first_stage_row_is_the_whole_problems(dual, verdict):
    assert check(textbook.contract(dual)).verdict == verdict


@pytest.mark.parametrize(("factor", "verdict"), [(1, "agree"), (1.01, "disagree")])
def test_with_integers_a_dual_is_that_of_the_problem_with_them_fixed(factor, verdict):
    assert check(textbook.power_plants(factor), solver="highs").verdict == verdict


def test_what_cannot_be_compared_is_listed_and_does_not_agree():
    def cost(m, scenario):
        m.cover = pyo.Constraint(expr=m.x >= scenario["z"])
        if scenario["z"] > 0:
            m.extra = pyo.Var(bounds=(2, 3))
            return m.x + m.extra
        return m.x

    case = check(one_variable(cost, 1, recourse=lambda *_: {"extra": 2, "dual[cover]": 1}))
    assert (case.verdict, case.rtol_reached) == ("inconclusive", None)
    assert case.unchecked == ("extra", "dual[cover]")
    assert (
        check(
            one_variable(cost, 1, recourse=lambda p, x, s: {"extra": 2} if s["z"] > 0 else {})
        ).verdict
        == "agree"
    )


@pytest.mark.parametrize(("share", "verdict"), [(1, "agree"), (0.9, "disagree")])
def test_a_recourse_rule_is_compared_even_where_there_is_no_claim(share, verdict):
    def earns(p, solution):
        miss = solution.mean(solution.duals("stock")) - 10
        return [Condition(name="earns", statement="stock earns its cost", miss=miss, scale=10)]

    def recourse(p, x, scenario):
        return {"sold": share * min(x["order"], scenario["demand"])}

    assert check(vendor(claim=None, conditions=earns, recourse=recourse)).verdict == verdict


def test_sampling_error_in_a_condition_convicts_nobody():
    def fractile(p, solution):
        miss = solution.first_stage["order"] - 115
        return [Condition(name="fractile", statement="it is the fractile", miss=miss, scale=115)]

    study = vendor(claim=None, conditions=fractile)
    assert check(study, scenarios=101).verdict == "inconclusive"
    assert check(study).verdict == "agree"


@pytest.mark.parametrize("options", [{}, {"scenarios": 150}])
@pytest.mark.parametrize("factor", [1, 1.02])
def test_rtol_reached_is_where_the_verdict_turns(factor, options):
    study = vendor(factor=factor) if options else textbook.kelly()
    study = study if options else claiming(study, x=0.2 * factor + 1e-6)
    reached = check(study, **options).rtol_reached
    assert check(study, rtol=1.01 * reached, **options).verdict == "agree"
    assert check(study, rtol=0.9 * reached, **options).verdict != "agree"


def test_each_solve_is_logged(caplog):
    with caplog.at_level(logging.INFO, "stochcheck"):
        check(textbook.kelly())
    assert "cold start: IPOPT: Solve Succeeded" in caplog.text
