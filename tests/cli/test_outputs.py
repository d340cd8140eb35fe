"""How much is printed, and the files besides JSON: frames, JUnit and figures."""

import json
import pickle
import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

import stochcheck
from stochcheck.cli.main import run
from stochcheck.compare.report.profile import profile
from support.program import write_study
from support.runs import TRACKING, write

WRONG = TRACKING.replace('p["a"] + p["b"]', 'p["a"] + p["b"] + 2 * (p["a"] > 2)')


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    write_study(tmp_path)
    write(tmp_path, WRONG, "wrong.py")


@pytest.fixture
def printed(capsys):
    def run_line(line, code=0):
        assert run(shlex.split(line)) == code
        return capsys.readouterr()

    return run_line


def test_verbosity_changes_the_terminal_and_never_the_json(printed):
    shown, written = {}, set()
    for option in ("-q", "", "-v", "-vv"):
        shown[option] = printed(f"check wrong.py --json out.json {option}", 1)
        written.add(Path("out.json").read_text())
    assert len(written) == 1
    assert re.fullmatch(r"Verdict: disagree. .*x = 7 and the solver 5.*\n", shown["-q"].out)
    assert "Slope" in shown["-v"].out and "Slope" not in shown[""].out
    assert shown["-vv"].out == shown["-v"].out
    assert "2 scenarios, " in shown["-vv"].err and shown["-v"].err == ""


def test_without_a_verdict_the_one_line_is_the_answer(printed):
    assert printed("solve wrong.py --case base -q").out == "Solved base: x = 3, objective = 1.\n"


def test_the_command_after_an_inconclusive_settles_it(printed):
    lines = printed("check mine.py --scenarios 20", 3).out.splitlines()
    assert lines[0].endswith("inconclusive") and lines[1].startswith("  Run next: stochcheck ")
    printed(lines[1].removeprefix("  Run next: stochcheck "))


def test_a_failed_sweep_shows_the_points_that_it_finished(printed, tmp_path):
    write(tmp_path, TRACKING.replace("    m = pyo.C", "    1 / (p['a'] - 3)\n    m = pyo.C"))
    out, err = printed("sweep study.py --vary a=1:4:4", 2)
    assert re.findall(r"^(\d) +near +agree", out, re.MULTILINE) == ["1", "2"]
    assert "stopped after 2 of 4 points" in out and "ZeroDivisionError" in err


def test_a_list_is_still_a_value_for_a_parameter_that_is_text(printed, tmp_path):
    write_study(tmp_path, "CASES['base']['label'] = 'x'")
    assert "label=3,5" in printed("plan mine.py --set label=3,5").out


@pytest.mark.parametrize(
    "code", ["model = pyo.AbstractModel()", "def model(p, s): return pyo.AbstractModel()"]
)
def test_an_abstract_model_is_told_how_to_become_an_instance(printed, tmp_path, code):
    write_study(tmp_path, code)
    assert ".create_instance(data)" in printed("solve mine.py", 2).err


def test_the_solvers_frames_have_the_format_of_the_plans(printed):
    options = "mine.py --scenarios 3 --set cost=12 --json out.json"
    printed(f"plan {options} --frames claimed.csv")
    printed(f"solve {options}")
    without = Path("out.json").read_text()
    printed(f"solve {options} --frames solved.csv")
    assert Path("out.json").read_text() == without
    claimed, solved = pd.read_csv("claimed.csv"), pd.read_csv("solved.csv")
    assert list(solved) == [*claimed, "dual[stock]", "dual[market]", "dual[promise]"]
    assert list(solved["sold"]) == pytest.approx([50, 100, 100])
    assert list(solved["dual[stock]"]) == pytest.approx([0, 11, 25], abs=1e-5)
    for command, written in ((stochcheck.solve, solved), (stochcheck.plan, claimed)):
        result = command("mine.py", scenarios=3, changes={"cost": 12}, frames=True)
        pd.testing.assert_frame_equal(result.frames, written)
    assert stochcheck.plan("mine.py").frames is None


def test_frames_hold_the_models_own_variables_alone(tmp_path):
    kinked = TRACKING.replace("m.miss**2", "abs(m.miss)") + "def risk(p): return {'cvar': 0.5}"
    frames = stochcheck.solve(write(tmp_path, kinked), frames=True).frames
    assert list(frames) == ["case", "frame", "probability", "shift", "miss", "dual[track]"]
    assert list(frames["case"]) == ["base", "base", "other", "other"]


def test_junit_fails_the_case_that_disagrees(printed):
    printed("check wrong.py --junit out.xml", 1)
    suite = ElementTree.parse("out.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["2", "1", "0"]
    assert "x = 7" in suite.find("testcase[@name='other']/failure").get("message")


def test_a_figure_is_written_in_the_format_of_its_name(printed):
    printed("check wrong.py --figure line.svg", 1)
    assert "the claim loses 4<" in Path("line.svg").read_text()
    result = stochcheck.plan("wrong.py")
    for name, start in (("plan.png", b"\x89PNG"), ("plan.PDF", b"%PDF")):
        result.save(name)
        assert Path(name).read_bytes().startswith(start)
    assert [bar.get_width() for bar in result.figure().axes[0].patches] == [3, 7]


def test_with_nothing_to_draw_the_exit_code_stays(printed):
    said = printed("solve mine.py --set least=100 --figure a.png --frames a.csv", 3).err
    assert "a.png was not written" in said and not Path("a.png").exists()
    assert pd.read_csv("a.csv").empty


def test_the_line_from_claim_to_optimum_holds_the_true_objective(tmp_path):
    study = stochcheck.load(write(tmp_path, WRONG.replace("(0, 100)", "(4.3, 100)")))
    result = stochcheck.check(study, case="other")
    found = profile(result.cases[0], study, result.settings)
    assert found.ends == {"x": pytest.approx((7, 5))} and len(found.objectives) > 10
    for share, objective in found.objectives.items():
        x = 7 - 2 * share
        assert objective == (None if x < 4.3 else pytest.approx((x - 5) ** 2 + 1))
    assert None in found.objectives.values()


def test_a_result_that_remembers_its_study_still_pickles():
    study = stochcheck.Study(model=lambda p: None, claim=lambda p: {"first_stage": {"x": 1}})
    result = stochcheck.plan(study)
    assert json.dumps(pickle.loads(pickle.dumps(result)).to_dict()) == json.dumps(result.to_dict())
