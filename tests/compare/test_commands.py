import hashlib

import pytest

from stochcheck.compare import commands
from stochcheck.compare.settings import Settings
from stochcheck.core.errors import InputError
from stochcheck.studies.targets import load
from support.runs import TRACKING, write


def test_the_worst_case_gives_the_verdict_and_the_reason(tmp_path):
    path = write(tmp_path, TRACKING.replace('p["a"] + p["b"]}', '1 + p["b"]}'))
    calls = []
    result = commands.check(load(path), Settings(), progress=lambda *call: calls.append(call))
    assert [case.verdict for case in result.cases] == ["agree", "disagree"]
    assert result.verdict == "disagree"
    assert result.reason == f"Of 2 cases: 1 agree, 1 disagree. At other: {result.cases[1].reason}"
    assert result.inputs == {str(path): hashlib.sha256(path.read_bytes()).hexdigest()}
    assert calls == [(0, 2, ""), (1, 2, "base"), (2, 2, "other")]


def test_changes_make_one_case_that_the_command_line_repeats(tmp_path):
    study = load(write(tmp_path, TRACKING))
    result = commands.solve(study, Settings(), case="other", changes={"b": 5})
    assert [case.solver.first_stage for case in result.cases] == [{"x": pytest.approx(8)}]
    assert result.verdict is None
    assert "b=5" in result.reproduce


def test_a_plan_solves_nothing(tmp_path):
    study = load(write(tmp_path, TRACKING.replace("m = pyo.ConcreteModel()", "1 / 0")))
    cases = commands.plan(study, Settings()).cases
    assert [(c.claim.first_stage, c.solver) for c in cases] == [({"x": 3}, None), ({"x": 5}, None)]


def test_a_plan_for_one_scenario_is_repeated_with_it():
    result = commands.plan(load("newsvendor"), Settings(), scenario={"demand": 80})
    assert result.reproduce == "stochcheck plan newsvendor --at demand=80"


def test_an_unknown_method_is_refused():
    with pytest.raises(InputError, match="Did you mean 'ph'"):
        commands.solve(load("farmer"), Settings(), method="PH")
