"""Comparative statics."""

from dataclasses import replace

import pyomo.environ as pyo
import pytest
from scipy import stats

import stochcheck
from stochcheck import InputError, Result, Study, hunt
from support.written import built, claimed, convicted, vendor

RANGES = {"cost": (1.0, 9.0), "spread": (10.0, 80.0)}


def spreading(*trends):
    """A wider demand raises the order only while the cost is below half the price."""
    study = vendor(cases={"base": {"price": 10.0, "cost": 3.0, "spread": 40.0}}, ranges=RANGES)
    law = lambda p: {"d": stats.uniform(100 - p["spread"], 2 * p["spread"])}  # noqa: E731
    return replace(study, uncertainty=law, trends=trends)


def test_true_trends_need_no_claim():
    result = hunt(spreading(("q", "falls", "cost"), ("objective", "falls", "spread")), budget=16)
    assert (result.verdict, result.tried, result.contrast) == ("agree", 16, None)


@pytest.mark.slow
def test_a_false_trend_has_two_points_that_differ_in_its_parameter_alone(tmp_path):
    study = spreading(("q", "falls", "cost"), ("q", "rises", "spread"))
    convicted(study, tmp_path, hunt, budget=24)
    result = Result.from_dict(hunt(study, budget=24).to_dict())
    low, high = result.counterexample, result.contrast
    assert low.parameters["cost"] == high.parameters["cost"] > 5
    assert low.parameters["spread"] < high.parameters["spread"]
    assert low.solver.first_stage["q"] > high.solver.first_stage["q"]


def test_a_decision_that_could_as_well_go_the_right_way_is_no_counterexample():
    @built(x=(0, None))
    def model(m, p, s):
        m.room = pyo.Constraint(expr=pyo.inequality(5 - p["a"], m.x, 6 + p["a"]))
        m.y = pyo.Var(bounds=(1, 2))
        return m.y

    study = Study(model=model, cases={"base": {"a": 1.0}}, ranges={"a": (0.5, 4.0)})
    for word in ("rises", "falls"):
        assert hunt(replace(study, trends=[("x", word, "a")]), budget=6).verdict == "agree"


def test_a_dip_in_a_rising_objective_is_found_beside_a_right_claim():
    model = built(x=(0, 9))(lambda m, p, s: (m.x - 1) ** 2 + p["a"] - 6 * (p["a"] > 6))
    study = Study(model=model, cases={"base": {"a": 1.0}}, ranges={"a": (1.0, 9.0)})
    study = claimed(replace(study, trends=[("objective", "rises", "a")]), first_stage={"x": 1})
    result = hunt(study, budget=16)
    assert result.counterexample.parameters["a"] <= 6 < result.contrast.parameters["a"]
    assert result.tried <= 16


@pytest.mark.parametrize(
    ("trend", "message"),
    [
        (("q", "falls", "price"), "'price', which has no"),
        (("qq", "falls", "cost"), "Did you mean 'q'"),
        (("q", "drops", "cost"), "TRENDS is"),
    ],
)
def test_a_trend_that_cannot_be_tested_is_refused(trend, message):
    with pytest.raises(InputError, match=message):
        hunt(spreading(trend), budget=4)


def test_check_points_to_hunt():
    with pytest.raises(InputError, match="test its TRENDS with hunt"):
        stochcheck.check(spreading(("q", "falls", "cost")))


def test_log_and_categorical_ranges():
    model = built(x=(0, 9))(lambda m, p, s: (m.x - 1) ** 2 + 1)

    def claim(p):
        is_wrong = 2e-5 < p["rate"] < 3e-3 and p["law"] == "b" and p["rush"] is True
        return {"first_stage": {"x": 1 + is_wrong}}

    ranges = {"rate": (1e-6, 1e3, "log"), "law": ["a", "b"], "rush": [False, True]}
    cases = {"base": {"rate": 1.0, "law": "a", "rush": False}}
    found = hunt(Study(model=model, claim=claim, cases=cases, ranges=ranges), budget=60)
    assert found.counterexample.parameters["rate"] in (1e-3, 2e-3, 1e-4, 2e-4, 5e-4, 5e-5)
    with pytest.raises(InputError, match="above 0"):
        Study(model=model, cases=cases, ranges={"rate": (0, 1, "log")})


def test_a_counterexample_has_a_gap_well_clear_of_the_tolerance():
    model = built(x=(0, 9))(lambda m, p, s: (m.x - 1) ** 2 + 1)
    claim = lambda p: {"first_stage": {"x": 1.0015 + max(p["a"] - 8, 0) / 10}}  # noqa: E731
    claim_near = lambda p: {"first_stage": {"x": 1.0012 + (p["a"] / 10) ** 6}}  # noqa: E731
    for each in (claim, claim_near):
        study = Study(
            model=model, claim=each, cases={"base": {"a": 1.0}}, ranges={"a": (0.0, 10.0)}
        )
        found = hunt(study, budget=30).counterexample
        assert found.gaps[0].relative > 0.01
        assert found.parameters["a"] * 2 == int(found.parameters["a"] * 2)
