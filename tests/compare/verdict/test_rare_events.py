"""What a sample cannot show: rare combinations, worst points and endless tails."""

import math
import re

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from scipy import stats

import stochcheck
from generator import several
from support.shelf import POSITIVE, one_variable
from support.textbook import check, claiming


def study_of(uncertainty, model, **claim):
    study = stochcheck.Study(
        first_stage=["x"], cases={"base": {}}, uncertainty=lambda _: uncertainty, model=model
    )
    return claiming(study, **claim) if claim else study


def serving(load, penalty=None, domain=POSITIVE):
    """Capacity costs 1. The load must be met, or else what is shed costs the penalty."""

    def model(_, scenario):
        m = pyo.ConcreteModel()
        m.x, m.output = pyo.Var(domain=POSITIVE), pyo.Var(domain=domain)
        m.shed = pyo.Var(bounds=(0, None if penalty else 0))
        m.limit = pyo.Constraint(expr=m.output <= m.x)
        m.serve = pyo.Constraint(expr=m.output + m.shed >= load(scenario))
        m.cost = pyo.Objective(expr=m.x + (penalty or 0) * m.shed)
        return m

    return model


def vendor(_, scenario):
    m = pyo.ConcreteModel()
    m.x, m.sold = pyo.Var(domain=POSITIVE), pyo.Var(domain=POSITIVE)
    m.stock = pyo.Constraint(expr=m.sold <= m.x)
    m.market = pyo.Constraint(expr=m.sold <= scenario["d"])
    m.profit = pyo.Objective(expr=10 * m.sold - 3 * m.x, sense=pyo.maximize)
    return m


def total(scenario):
    return sum(scenario.values())


def alternating(scenario):
    return 20 + sum((-1) ** k * value for k, value in enumerate(scenario.values()))


def uniforms(count):
    return {f"u{k}": stats.uniform() for k in range(count)}


OUTAGES = {"a": stats.bernoulli(1e-3), "b": stats.bernoulli(1e-3), "u": stats.uniform()}
WORST = {
    "two outages at once": (OUTAGES, total, 3),
    "six peaks": (uniforms(6), total, 6),
    "a corner of twelve": (uniforms(12), alternating, 26),
    "a thin end": ({"d": stats.beta(2, 9)}, total, 1),
    "inside": (uniforms(3), lambda s: s["u0"] + s["u1"] + s["u2"] * (1.3 - s["u2"]), 2.4225),
    "every unit down": ({"down": stats.binom(40, 0.01)}, total, 40),
}


@pytest.mark.parametrize("name", WORST)
def test_a_row_that_must_always_hold_is_met_at_its_worst_point(name):
    uncertainty, load, peak = WORST[name]
    study = study_of(uncertainty, serving(load))
    case = check(claiming(study, x=peak))
    assert (case.verdict, case.solver.first_stage["x"]) == ("agree", approx(peak))
    case = check(claiming(study, x=0.99 * peak))
    assert (case.verdict, case.witness.kind) == ("disagree", "infeasible")


def test_a_sample_that_was_asked_for_gets_no_worst_points_but_convicts_nobody_for_them():
    study = study_of(uniforms(6), serving(total))
    case = check(claiming(study, x=6), scenarios=64)
    assert (case.verdict, case.scenarios) == ("inconclusive", 64)
    assert case.solver.first_stage["x"] < 5.5
    assert check(claiming(study, x=5.8), scenarios=64).verdict == "disagree"


def test_a_model_may_be_undefined_at_the_very_end_of_a_support():
    model = serving(lambda s: -math.log(s["u0"]), penalty=4)
    assert check(study_of(uniforms(1), model, x=math.log(4)), rtol=0.02).verdict == "agree"


def test_a_penalty_on_two_outages_at_once_is_weighed_exactly():
    # Beyond 2 the load exceeds x with probability 1e-6 (3 − x), which a penalty of 4e6 makes 1/4.
    case = check(study_of(OUTAGES, serving(total, 4e6), x=2.75), rtol=0.01)
    assert case.verdict == "agree"


def test_a_row_of_a_long_table_that_is_odd_only_as_a_whole_is_not_left_to_chance():
    a = np.linspace(0, 100, 12_000)
    b = a.copy()
    b[8_000] -= 40
    given = {"": stochcheck.Scenarios({"a": a, "b": b}), "u": stats.uniform()}
    study = study_of(given, serving(lambda s: s["a"] - s["b"] + s["u"]))
    assert stochcheck.solve(study, rtol=0.05).cases[0].solver.first_stage == {"x": approx(41)}
    for options in ({"scenarios": 128}, {"max_variables": 2_000}):
        assert check(claiming(study, x=41), rtol=0.05, **options).verdict == "inconclusive"


def test_two_tails_that_never_settle_do_not_cancel():
    study = one_variable(lambda m, s: (m.x - s["z"]) ** 2, 100, {"z": stats.cauchy(100, 5)})
    assert check(study, max_variables=2_000).verdict == "inconclusive"


def test_a_mean_that_lies_far_out_in_a_tail_has_no_bound_but_the_decision_is_judged():
    study, order = study_of({"d": stats.pareto(1.1)}, serving(total, 4)), 4 ** (1 / 1.1)
    case = check(claiming(study, objective=11 * order, x=order), rtol=0.01)
    assert case.verdict == "inconclusive"
    assert "has no bound" in case.reason
    assert check(claiming(study, x=order), rtol=0.01).verdict == "agree"
    assert check(claiming(study, objective=11 * order, x=1.3 * order)).verdict == "disagree"


@pytest.mark.parametrize("law", [stats.norm(100, 30), stats.logistic(100, 15)])
def test_a_demand_that_turns_negative_gets_a_line_that_mends_it(law):
    case = check(study_of({"d": law}, vendor, x=law.ppf(0.7)), rtol=0.01)
    assert case.verdict == "inconclusive"
    assert f"below 0, which happens once in {float(f'{1 / law.cdf(0):.2g}'):,.0f}" in case.reason
    mended = eval("{" + re.search(r"uncertainty\(p\): (.*)\.$", case.reason)[1] + "}")
    assert check(study_of(mended, vendor, x=law.isf(0.3 * law.sf(0))), rtol=0.01).verdict == "agree"


def test_no_capacity_covers_a_normal_load():
    case = check(study_of({"d": stats.norm(100, 10)}, serving(total), x=160))
    assert case.verdict == "inconclusive"
    assert "truncnorm" in case.reason


def test_a_row_that_fails_only_very_far_out_stays_a_note():
    def model(parameters, scenario):
        m = serving(total, 4)(parameters, scenario)
        m.shed.setub(4)
        return m

    case = check(study_of({"d": stats.norm(10)}, model, x=stats.norm(10).ppf(0.75)))
    assert case.verdict == "agree"
    assert "were left out" in case.notes[0]


def test_a_spent_budget_says_how_far_it_got_and_what_would_do():
    study = study_of(uniforms(2), serving(total, 8), x=1.5)
    case = check(study, rtol=0.01, max_variables=1_000)
    assert re.search(r"It agrees to [\d.]+%; 1% would need about [\d,]+ scenarios", case.reason)
    budget, rtol = re.search(r"--max-variables (\d+) or --rtol ([\d.]+\d)", case.reason).groups()
    assert check(study, rtol=float(rtol), max_variables=1_000).verdict == "agree"
    assert check(study, rtol=0.01, max_variables=int(budget)).verdict == "agree"


def test_a_tiny_sample_does_not_guess_how_many_scenarios_would_do():
    case = check(study_of(uniforms(1), serving(total, 8), x=7 / 8), scenarios=20)
    assert re.search(r"It agrees to [\d.]+%\. Try a larger --scenarios or --rtol", case.reason)


def test_a_claim_that_is_far_off_is_convicted_on_the_first_sample():
    case = check(study_of(uniforms(4), serving(total, 8), x=0.9))
    assert (case.verdict, case.scenarios) == ("disagree", 256)


def test_cvar_sees_a_rare_outage_and_states_its_error():
    given = {"u": stats.uniform(40, 20), "down": stats.bernoulli(1e-3)}
    study = study_of(given, serving(lambda s: s["u"] + 100 * s["down"], 40))
    (case,) = stochcheck.solve(study, cvar=0.99, cvar_weights=[1], rtol=0.01).cases
    error = float(re.search(r"CVaR is at most about (.*)\.$", case.notes[-1])[1])
    # The load exceeds 155 with probability 1/4000, and then by 2.5 on average.
    assert case.solver.first_stage["x"] == approx(155, rel=1e-3)
    assert abs(case.tables[0].rows[0][2] - 157.5) <= error < 1


@pytest.mark.parametrize("seed", range(len(several.FAMILIES)))
@pytest.mark.slow
def test_the_bound_covers_a_known_optimum(seed):
    _, study, truth, verdict = several.generate(seed, 0.02)
    case = check(study, rtol=0.02, max_variables=4_000)
    assert case.verdict in (verdict, "inconclusive")
    solved = {**case.solver.first_stage, "objective": case.solver.objective}
    for gap in case.gaps:
        error = abs(solved[gap.quantity] - truth[gap.quantity])
        assert error <= gap.sampling_bound + 1e-8 * gap.scale
