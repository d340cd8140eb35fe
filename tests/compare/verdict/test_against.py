"""One model checked against another."""

import shlex
from dataclasses import replace

import pyomo.environ as pyo
import pytest

import stochcheck
from stochcheck import InputError, Study
from support.textbook import check
from support.written import built, convicted, uniform, vendor


def linear(demand, loss=0.0, **more):
    @built(pyo.maximize, q=(0, None), sold=(0, None))
    def model(m, p, s):
        m.stock = pyo.Constraint(expr=m.sold <= m.q)
        m.market = pyo.Constraint(expr=m.sold <= s["d"] - loss)
        return p["price"] * (m.sold + loss) - p["cost"] * (m.q + loss)

    return vendor(demand, model=model, **more)


def integrated():
    """The newsvendor with its expectation worked out, for a demand that is uniform up to 200."""
    model = built(pyo.maximize, q=(0, 200))(lambda m, p, s: 10 * (m.q - m.q**2 / 400) - 4 * m.q)
    return Study(model=model)


def test_on_the_same_scenarios_the_sampling_error_cancels():
    case = check(vendor(uniform()), against=linear(uniform()), scenarios=101, rtol=1e-8)
    assert case.verdict == "agree"
    assert case.claim.first_stage == pytest.approx(case.solver.first_stage)


def test_a_sampled_model_agrees_with_its_integral_either_way_round():
    assert check(vendor(uniform()), against=integrated(), rtol=0.01).verdict == "agree"
    assert check(integrated(), against=vendor(uniform()), rtol=0.01).verdict == "agree"
    few = check(vendor(uniform()), against=integrated(), scenarios=7, rtol=1e-4)
    assert few.verdict == "inconclusive"


def test_a_decision_that_differs_is_convicted_though_the_objectives_agree(tmp_path):
    demand = [50.0, 80.0, 100.0]
    case = convicted(linear(demand), tmp_path, against=linear(demand, loss=5))
    assert (case.witness.quantity, case.claim.first_stage["q"]) == ("q", pytest.approx(75))


def test_a_shared_second_stage_is_compared(tmp_path):
    def tracking(factor):
        model = built(q=(0, 9), y=(None, None))(
            lambda m, p, s: (m.q - 2) ** 2 + (m.y - factor * s["d"]) ** 2 + 1
        )
        return vendor(model=model)

    assert check(tracking(1), against=tracking(1)).verdict == "agree"
    assert convicted(tracking(1), tmp_path, against=tracking(1.01)).witness.quantity == "y"


def test_each_study_keeps_its_parameters_until_one_is_set():
    own = vendor(target="own.py")
    other = vendor(target="other.py", cases={"base": {"price": 10.0, "cost": 7.0}})
    assert check(own, against=other).verdict == "disagree"
    both = check(own, against=other, changes={"cost": 4.0})
    assert both.verdict == "agree"
    assert shlex.split(both.reproduce)[2:] == [
        "own.py",
        "--against",
        "other.py",
        "--set",
        "cost=4.0",
    ]
    assert check(own, against=own, changes={"against.cost": 7.0}).verdict == "disagree"


def test_a_case_that_the_other_lacks_reaches_it():
    cases = {"base": {"price": 10.0, "cost": 4.0}, "dear": {"price": 10.0, "cost": 7.0}}
    assert stochcheck.check(vendor(cases=cases), against=vendor()).verdict == "agree"


def test_sweep_and_hunt_take_it():
    capped = built(pyo.maximize, q=(0, 120))(
        lambda m, p, s: p["price"] * stochcheck.minimum(m.q, s["d"]) - p["cost"] * m.q
    )
    own, other = vendor(ranges={"cost": (1.0, 9.0)}), vendor(model=capped)
    swept = stochcheck.sweep(own, against=other, vary={"cost": [2, 4]})
    assert [case.verdict for case in swept.cases] == ["disagree", "agree"]
    assert stochcheck.hunt(own, against=other, budget=12).counterexample.parameters["cost"] < 2.5


def test_what_cannot_be_compared_is_refused_or_noted():
    with pytest.raises(InputError, match="'q' is in the first stage here"):
        check(vendor(), against=vendor(first_stage=[]))
    with pytest.raises(InputError, match="the random value 'e'"):
        check(vendor(), against=replace(vendor(), uncertainty=lambda p: {"e": [1, 2]}))
    assert "another distribution for 'd'" in check(vendor(), against=vendor([1, 2])).notes[0]


def test_the_papers_two_forms_are_the_same():
    changes = {"against.formulation": "demand"}
    case = check("procurement", against="procurement", changes=changes, scenarios=10)
    assert case.verdict == "agree"
    assert {"first_stage", "objective", "recourse"} == {gap.kind for gap in case.gaps}
