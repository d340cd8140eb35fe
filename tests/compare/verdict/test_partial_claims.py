"""Deterministic models, claims that leave something out, bounds and duals."""

import math
from dataclasses import replace

import pyomo.environ as pyo
import pytest

import stochcheck
from stochcheck import InputError, Result, Study
from support.runs import write
from support.textbook import check
from support.written import built, claimed, convicted, uniform, vendor

LOT = """\
import pyomo.environ as pyo

def model(p):
    m = pyo.ConcreteModel()
    m.lot = pyo.Var(bounds=(1, None))
    m.room = pyo.Constraint(expr=m.lot <= 500)
    m.cost = pyo.Objective(expr=60_000 / m.lot + 1.5 * m.lot)
    return m

def claim(p):
    return {"first_stage": {"lot": %s}}
"""


@built(pyo.maximize, a=(0, None), b=(0, None), c=(0, None))
def channels(m, p, s):
    """The water level is 4, so the powers are 3, 2 and 0, and the budget's dual is 1/4."""
    m.budget = pyo.Constraint(expr=m.a + m.b + m.c <= 5)
    return pyo.log(1 + m.a) + pyo.log(1 + m.b / 2) + pyo.log(1 + m.c / 6)


CHANNELS, RATE = Study(model=channels), math.log(8)


@pytest.mark.parametrize(("lot", "verdict"), [(200, "agree"), (220, "disagree"), (600, "disagree")])
def test_a_deterministic_study_has_no_word_of_scenarios(tmp_path, lot, verdict):
    result = stochcheck.check(write(tmp_path, LOT % lot), scenarios=10)
    (case,) = result.cases
    assert (case.name, case.verdict, case.scenarios) == ("base", verdict, None)
    said = str(result).replace(str(tmp_path), "") + case.reason
    assert "scenario" not in said and "sampl" not in said


def test_a_random_model_still_needs_its_first_stage(tmp_path):
    with pytest.raises(InputError, match="FIRST_STAGE"):
        stochcheck.check(write(tmp_path, LOT % 200 + "def uncertainty(p): return {}"))
    with pytest.raises(InputError, match="Did you mean 'uncertainty'"):
        stochcheck.check(write(tmp_path, LOT % 200 + "def uncertainity(p): return {}"))
    with pytest.raises(InputError, match="needs `uncertainty`"):
        stochcheck.value(CHANNELS)


@pytest.mark.parametrize(
    ("claim", "completed"),
    [
        ({"first_stage": {"a": 3}}, ("b", "c")),
        ({"first_stage": {"c": 0}, "objective": RATE}, ("a", "b")),
        ({"objective": RATE}, ("a", "b", "c")),
        ({"objective_at_least": RATE, "objective_at_most": 100}, ("a", "b", "c")),
        ({"duals": {"budget": 0.25}}, ("a", "b", "c")),
    ],
)
def test_a_right_part_agrees(claim, completed):
    result = stochcheck.check(claimed(CHANNELS, **claim))
    (case,) = result.cases
    assert (case.verdict, case.completed, case.unchecked) == ("agree", completed, ())
    assert not {gap.quantity for gap in case.gaps} & set(completed)
    assert Result.from_dict(result.to_dict()).cases[0].claim == case.claim


@pytest.mark.parametrize(
    ("claim", "kind"),
    [
        ({"first_stage": {"a": 3.02}}, "better_point"),
        ({"first_stage": {"a": 3, "b": 2.5}}, "infeasible"),
        ({"objective": RATE * 1.003}, "objective"),
        ({"first_stage": {"a": 3}, "objective": RATE * 0.997}, "objective"),
        ({"objective_at_least": RATE * 1.003}, "objective"),
        ({"objective_at_most": RATE * 0.997}, "objective"),
        ({"duals": {"budget": 0.251}}, "dual"),
        ({"duals": {"budget": -0.25}}, "dual"),
    ],
)
def test_a_wrong_part_is_convicted(tmp_path, claim, kind):
    assert convicted(claimed(CHANNELS, **claim), tmp_path).witness.kind == kind


def test_a_value_that_some_completion_makes_optimal_is_a_tie():
    @built(a=(0, 3), b=(0, 3))
    def model(m, p, s):
        m.need = pyo.Constraint(expr=m.a + m.b >= 4)
        return m.a + m.b

    verdicts = [check(claimed(Study(model=model), first_stage={"a": a})) for a in (1.1, 2.9, 0.9)]
    assert [case.verdict for case in verdicts] == ["agree", "agree", "disagree"]


def test_a_bound_is_judged_with_its_sampling_error():
    """The optimum is 360, and twenty scenarios cannot tell that from 360 − 0.01%."""
    study = vendor(uniform())
    verdicts = [
        check(claimed(study, objective_at_least=limit), scenarios=20, rtol=1e-5).verdict
        for limit in (300, 359.99, 400)
    ]
    assert verdicts == ["agree", "inconclusive", "disagree"]


def test_what_was_not_reached_is_listed():
    case = check(claimed(CHANNELS, first_stage={"a": 2}, duals={"budget": 1}, objective_at_most=9))
    assert case.unchecked == ("objective_at_most", "dual[budget]")


def test_a_first_stage_dual_counts_the_second_stage():
    @built(pyo.maximize, q=(0, None), sold=(0, None))
    def model(m, p, s):
        m.room = pyo.Constraint(expr=m.q <= 90)
        m.stock = pyo.Constraint(expr=m.sold <= stochcheck.minimum(m.q, s["d"]))
        return 10 * m.sold - 4 * m.q

    study = vendor(model=model)  # the 91st unit sells half of the time
    assert check(claimed(study, duals={"room": 1})).verdict == "agree"
    with pytest.raises(InputError, match=r"Claim it in `recourse`, as 'dual\[stock\]'"):
        check(claimed(study, duals={"stock": 1}))
    with pytest.raises(InputError, match="Did you mean 'room'"):
        check(claimed(study, duals={"rom": 1}))


@pytest.mark.parametrize("claim", [{}, {"regime": "a"}, {"first_stage": {}}])
def test_an_empty_claim_is_refused(claim):
    with pytest.raises(InputError, match="the claim"):
        check(claimed(CHANNELS, **claim))


def test_a_rule_is_tested_at_the_completed_first_stage(tmp_path):
    @built(pyo.maximize, q=(0, None), sold=(0, None))
    def model(m, p, s):
        m.stock = pyo.Constraint(expr=m.sold <= stochcheck.minimum(m.q, s["d"]))
        return 10 * m.sold - 4 * m.q

    study = claimed(vendor(model=model), objective=425)
    right = replace(study, recourse=lambda p, plan, s: {"sold": min(plan["q"], s["d"])})
    assert check(right).verdict == "agree"
    convicted(replace(study, recourse=lambda p, plan, s: {"sold": min(90, s["d"])}), tmp_path)
