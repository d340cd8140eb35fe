import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochcheck.compare import commands, kinds
from stochcheck.compare.explore.hunt import hunt
from stochcheck.compare.explore.search_points import rounder
from stochcheck.compare.results import Case, Verdict
from stochcheck.compare.settings import Settings
from stochcheck.core.errors import InputError
from stochcheck.studies.targets import load
from support.runs import TRACKING, write

PLANE = {"a": (1.0, 11.0), "b": (2.0, 4.0)}


@pytest.fixture
def tracking(tmp_path):
    return load(write(tmp_path, TRACKING))


def wrong_where(study, inside, ranges=None, label=lambda p: "only"):
    def claim(p):
        return {"regime": label(p), "first_stage": {"x": (p["a"] + p["b"]) * (1 + inside(p) / 10)}}

    return replace(study, claim=claim, ranges=ranges or study.ranges)


@pytest.fixture
def checks(monkeypatch):
    """Judge by the known answer in place of a solve, so that many searches can be run."""
    made = []

    def by_known_answer(study, name, p, settings):
        made.append(p)
        claim = study.claim(p)
        right = claim["first_stage"]["x"] == p["a"] + p["b"]
        verdict = Verdict.AGREE if right else Verdict.DISAGREE
        return Case(name=name, parameters=p, regime=claim["regime"], verdict=verdict)

    monkeypatch.setattr(kinds, "check_case", by_known_answer)
    return made


def three_percent(shape, random):
    """Return a test for a region that is 3% of the unit square, placed at random."""
    width = {"strip": 0.03, "band": 1.0}.get(shape) or 0.03 ** random.uniform()
    height, radius = 0.03 / width, math.sqrt(0.03 / math.pi)
    left, low = random.uniform(0, 1 - width), random.uniform(0, max(1 - height, 0))
    centre = random.uniform(radius, 1 - radius, 2)
    corner = random.integers(0, 2, 2)
    return {
        "disc": lambda u, v: math.dist((u, v), centre) < radius,
        "corner": lambda u, v: abs(u - corner[0]) + abs(v - corner[1]) < math.sqrt(0.06),
    }.get(shape, lambda u, v: left < u < left + width and low <= v <= low + height)


@pytest.mark.parametrize(
    ("ranges", "shape"),
    [(None, "strip"), *[(PLANE, shape) for shape in ("strip", "band", "box", "disc", "corner")]],
)
def test_a_mistake_in_three_percent_of_the_range_is_found(tracking, checks, ranges, shape):
    for seed in range(60):
        region = three_percent(shape, np.random.default_rng([1, seed]))
        study = wrong_where(
            tracking, lambda p, r=region: r((p["a"] - 1) / 10, p["b"] / 2 - 1), ranges
        )
        checks.clear()
        result = hunt(study, Settings(seed=seed), budget=100)
        assert result.verdict == "disagree", seed
        assert result.tried == len(checks) <= 100


def test_a_real_counterexample_is_round_and_its_check_repeats(tracking):
    study = wrong_where(tracking, lambda p: 7.35 < p["a"] < 7.65)
    result = hunt(study, Settings(), budget=100)
    found = result.counterexample
    assert (result.verdict, found.parameters) == ("disagree", {"a": 7.5, "b": 2})
    assert commands.check(study, Settings(), changes={"a": 7.5}).cases[0].reason == found.reason


def test_a_parameter_that_does_not_matter_goes_back_to_its_case(tracking, checks):
    result = hunt(wrong_where(tracking, lambda p: p["a"] > 9.2, PLANE), Settings())
    assert result.counterexample.parameters == {"a": 10, "b": 2}


@pytest.mark.parametrize("seed", range(10))
def test_a_sliver_beside_a_border_is_found(tracking, checks, seed):
    study = wrong_where(
        tracking, lambda p: 6.0 < p["a"] < 6.04, PLANE, lambda p: str(p["a"] < 6.04)
    )
    assert hunt(study, Settings(seed=seed)).verdict == "disagree"


@pytest.mark.parametrize("budget", [1, 2, 3, 10, 37])
@pytest.mark.parametrize("wrong", [False, True])
def test_the_budget_is_never_exceeded(tracking, checks, budget, wrong):
    ranges = {**PLANE, "c": (-1e-6, 1e-6)}
    study = replace(tracking, cases={"base": {"a": 1.0, "b": 2.0, "c": 0.0}})
    result = hunt(wrong_where(study, lambda p: wrong, ranges), Settings(), budget=budget)
    assert result.tried == len(checks) <= budget
    assert wrong or result.tried == budget
    assert all(low <= p[name] <= high for p in checks for name, (low, high) in ranges.items())


def test_finding_nothing_is_not_called_a_proof_and_jobs_change_nothing(tracking):
    result, shared = (hunt(tracking, Settings(jobs=jobs), budget=12) for jobs in (1, 2))
    assert (result.verdict, result.counterexample, result.tried) == ("agree", None, 12)
    assert "not a proof" in result.reason
    rows = {row[0]: row[1] for row in result.tables[0].rows}
    assert (set(rows), sum(rows.values())) == ({"near", "far"}, 12)
    assert shared.cases == result.cases


def test_with_no_point_decided_the_hunt_is_inconclusive(tmp_path):
    line = "    m.cap = pyo.Constraint(expr=m.x <= -1)\n    return m"
    study = load(write(tmp_path, TRACKING.replace("    return m", line)))
    assert hunt(study, Settings(), budget=3).verdict == "disagree"
    bounded = replace(study, claim=lambda p: {"objective_at_least": 0})
    assert hunt(bounded, Settings(), budget=3).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("use", "whole"), [('len(range(p["a"]))', True), ('int(p["a"])', True), ('p["a"]', False)]
)
def test_a_range_of_ints_is_whole_only_if_the_study_needs_that(tmp_path, use, whole):
    text = TRACKING.replace('"a": 1.0', '"a": 1').replace("(1.0, 11.0)", "(1, 4)")
    study = load(write(tmp_path, text.replace('m.x - p["a"]', f"m.x - {use}")))
    result = hunt(study, Settings(), budget=8)
    assert result.verdict == "agree"
    assert (sorted(case.parameters["a"] for case in result.cases) == [1, 2, 3, 4]) == whole


@pytest.mark.parametrize(
    ("ranges", "options", "message"),
    [
        ({}, {}, "needs RANGES"),
        (PLANE, {"budget": 0}, "budget is 0"),
        (PLANE, {"changes": {"a": 1, "b": 2}}, "nowhere to search"),
    ],
)
def test_a_hunt_with_nothing_to_do_is_refused(tracking, ranges, options, message):
    with pytest.raises(InputError, match=message):
        hunt(replace(tracking, ranges=ranges), Settings(), **options)


@given(st.integers(-9999, 9999), st.integers(-9, 9))
def test_rounder_numbers_are_in_range_and_no_longer(digits, exponent):
    value, limit = float(f"{digits}e{exponent}"), float(f"9999e{exponent}")
    for number in rounder(value, -limit, limit):
        assert number != value and abs(number) <= limit
        assert number == float(f"{number:.4g}")
