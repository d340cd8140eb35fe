"""Each command from its arguments to its output and exit code, within this process."""

import base64
import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

from stochcheck.cli.main import run
from stochcheck.compare import commands
from stochcheck.compare.result import Result
from support.program import write_study


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return write_study(tmp_path)


@pytest.fixture
def result_of(tmp_path):
    def run_line(line, code=0):
        assert run([*shlex.split(line), "--json", "out.json"]) == code
        return json.loads((tmp_path / "out.json").read_text())

    return run_line


def test_a_right_claim_exits_0_and_writes_every_output(result_of, tmp_path, capsys):
    found = result_of("check mine.py --html a.html --table a.csv --table a.md --table a.tex")
    assert found["verdict"] == "agree"
    assert found["cases"][0]["solver"]["first_stage"]["order"] == pytest.approx(115, rel=1e-3)
    printed = capsys.readouterr()
    assert (printed.out, printed.err) == (f"{Result.from_dict(found)}\n", "")
    assert pd.read_csv("a.csv")["claim"][0] == 115
    assert "| 115 |" in (tmp_path / "a.md").read_text()
    assert "$115$" in (tmp_path / "a.tex").read_text()
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert found["inputs"]["mine.py"] in page
    # One case is enough for a curve, since the claim is drawn over the study's range.
    curve = base64.b64decode(re.findall(r"base64,([^\"]+)", page)[0]).decode()
    assert ">cost<" in curve and ">40<" in curve


def test_a_wrong_claim_exits_1_and_its_command_repeats_it(result_of, capsys):
    first = result_of("check mine.py --set slip=0.05 --seed 3", 1)["cases"][0]
    command = re.search(r"Reproduce: stochcheck (.*)", capsys.readouterr().out)[1]
    again = result_of(command, 1)["cases"][0]
    assert (again["solver"], again["gaps"]) == (first["solver"], first["gaps"])


def test_a_sample_too_small_to_tell_exits_3(result_of):
    assert result_of("check mine.py --scenarios 5 --sampler mc", 3)["verdict"] == "inconclusive"


@pytest.mark.parametrize("command", ["check", "solve"])
def test_an_infeasible_model_says_so(result_of, capsys, command):
    code = 1 if command == "check" else 3
    solver = result_of(f"{command} mine.py --set least=100", code)["cases"][0]["solver"]
    assert (solver["status"], solver["first_stage"]) == ("infeasible", None)
    assert "infeasible" in capsys.readouterr().out


def test_solve_passes_its_options_on(result_of):
    found = result_of("solve mine.py --scenarios 12 --sampler lhs --seed 4 --rtol 0.01 --plain")
    wanted = {"scenarios": 12, "sampler": "lhs", "seed": 4, "rtol": 0.01, "plain": True}
    assert found["settings"].items() >= wanted.items()
    case = found["cases"][0]
    assert (case["scenarios"], case["solver"]["path"]) == (12, "plain")
    assert not case.keys() & {"claim", "gaps", "verdict"}


def test_plan_gives_the_second_stage_of_one_scenario(result_of):
    case = result_of("plan mine.py --at demand=80")["cases"][0]
    assert (case["claim"]["first_stage"], case["frame"]["sold"]) == ({"order": 115}, 80)
    assert "solver" not in case


def test_theta_is_short_for_at(result_of):
    frames = [result_of(f"plan --case low {o}")["cases"] for o in ("--theta 0", "--at theta=0")]
    assert frames[0][0]["frame"] == frames[1][0]["frame"] != {}


def test_a_name_stands_for_all_its_indices(result_of, tmp_path):
    names = "['demand', 'theta[wind]', 'theta[sun]']"
    write_study(tmp_path, f"uncertainty = lambda p: {{n: stats.uniform() for n in {names}}}")
    frame = result_of("plan mine.py --at theta[sun]=0.9 --theta 0.2")["cases"][0]["frame"]
    assert (frame["theta[wind]"], frame["theta[sun]"], frame["demand"]) == (0.2, 0.9, 0.5)


def test_a_solver_option_reaches_the_solver(result_of):
    found = result_of("solve farmer --case textbook --solver-option max_iter=1", 3)
    assert found["cases"][0]["solver"]["status"] == "limit"


def test_plan_writes_every_frame():
    assert run(shlex.split("plan mine.py --scenarios 3 --frames frames.csv")) == 0
    frames = pd.read_csv("frames.csv")
    assert list(frames) == ["case", "frame", "probability", "demand", "sold"]
    assert list(frames["demand"]) == pytest.approx([50, 100, 150])
    assert list(frames["sold"]) == pytest.approx([50, 100, 115])


def test_frames_of_a_series_have_their_times():
    case = Path(__file__).parents[2] / "examples" / "wind-solar.toml"
    assert run(["plan", str(case), "--frames", "frames.csv"]) == 0
    written = pd.to_datetime(pd.read_csv("frames.csv")["time"])
    given = pd.read_csv(case.with_name("synthetic-week.csv"), comment="#").iloc[:, 0]
    assert list(written) == list(pd.to_datetime(given))


def test_frames_need_a_recourse_rule(tmp_path, capsys):
    write_study(tmp_path, "del recourse")
    assert run(shlex.split("plan mine.py --frames frames.csv")) == 2
    assert "no `recourse`" in capsys.readouterr().err


def test_a_sweep_has_round_points_and_finds_the_border(result_of):
    found = result_of("sweep mine.py --vary cost=24.7:25.3:4 --rtol 0.01")
    assert [case["parameters"]["cost"] for case in found["cases"]] == [24.7, 24.9, 25.1, 25.3]
    (border,) = found["borders"]
    assert border["at"] == pytest.approx(25)
    assert (border["parameter"], border["below"], border["above"]) == ("cost", "open", "closed")


def test_a_sweep_takes_two_lists(result_of):
    found = result_of("sweep mine.py --vary cost=5,10 --vary slip=0,0.2 --rtol 0.01", 1)
    assert [case["verdict"] for case in found["cases"]] == ["agree", "disagree"] * 2


@pytest.mark.parametrize(
    ("options", "code"),
    [("--rtol 0.01", 0), ("--set slip=0.2 --rtol 0.01", 1), ("--solver-option max_iter=0", 3)],
)
def test_a_hunt_exits_by_what_it_found(result_of, options, code):
    found = result_of(f"hunt mine.py --budget 4 {options}", code)
    assert 1 <= found["tried"] <= 4
    assert (found["counterexample"] is not None) == (code == 1)


@pytest.mark.parametrize("name", ["fresh.py", "fresh.toml"])
def test_new_writes_a_file_that_runs_and_never_overwrites(result_of, name):
    assert run(["new", name]) == 0
    assert result_of(f"plan {name}")["cases"][0]["claim"]["first_stage"]
    assert run(["new", name]) == 2


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("chek", "Did you mean 'check'"),
        ("check --sed 1", "--seed"),
        ("check farmr", "Did you mean 'farmer'"),
        ("check gone.py", "gone.py does not exist"),
        ("check --case lwo", "Did you mean 'low'"),
        ("check --set alpah=1", "Did you mean 'alpha'"),
        ("check --set alpha", "expected NAME=VALUE"),
        ("check --set alpha=nan", "alpha is nan"),
        ("check --set alpha=1e999", "must be a finite number"),
        ("check --set alpha=1 --set alpha=2", "'alpha' twice"),
        ("check --scenarios 0", "scenarios is 0"),
        ("check --scenarios many", "--scenarios"),
        ("check --sampler sobel", "Did you mean 'sobol'"),
        ("check --rtol nan", "rtol is nan"),
        ("check --jobs 0", "jobs is 0"),
        ("solve --method hp", "no method 'hp'"),
        ("plan --theta 1.5", "--theta is 1.5; it must be from 0 to 1"),
        ("plan --theta nan", "--theta is nan"),
        ("plan --theta 0.5 --at theta=0.5", "use one of them"),
        ("plan --at theta=half", "must be a number"),
        ("sweep", "--vary"),
        ("sweep --vary alpha=1:2", "START:STOP:COUNT"),
        ("sweep --vary alpha=1:inf:3", "finite"),
        ("sweep --vary alpha=1:2:2.5", "is 2.5; it must be a whole number"),
        ("sweep --vary alpha=1:2:1", "from 2 to"),
        ("sweep --vary alpha=1:2:1e30", "from 2 to"),
        ("hunt --budget 0", "budget is 0"),
        ("check mine.py --set cost=3,5", "stochcheck sweep mine.py --vary cost=3,5"),
        ("solve mine.py --set cost=1:9:3", "--vary cost=1:9:3"),
        ("check -q -v", "give one of them"),
        ("solve mine.py --method ph --frames frames.csv", "--method extensive"),
        ("check \x1b[2J", r"\x1b[2J"),
    ],
)
def test_bad_usage_exits_2_with_one_message(capsys, line, message):
    assert run(shlex.split(line)) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert (printed.out, printed.err.count("Error:")) == ("", 1)
    assert "Traceback" not in printed.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--json mine.py", "is an input"),
        ("--html ./cache/../mine.py", "is an input"),
        ("--frames mine.py", "is an input"),
        ("--json none/out.json", "no folder none"),
        ("--html .", "is a folder"),
        ("--html -", "only --json"),
        ("--table gaps.xlsx", ".csv, .md, .tex"),
        ("--json out --html ./out", "two outputs"),
        ("--figure plan.jpg", ".png, .svg, .pdf"),
        ("--figure none/plan.png", "no folder none"),
        ("--junit mine.py", "is an input"),
    ],
)
def test_outputs_are_checked_before_any_work(monkeypatch, tmp_path, capsys, options, message):
    (tmp_path / "cache").mkdir()
    monkeypatch.delattr(commands, "plan")
    assert run(["plan", "mine.py", *shlex.split(options)]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("error", "code"),
    [
        (KeyError("x"), 4),
        (SystemExit(1), 4),
        (EOFError(), 4),
        (BrokenPipeError(), 4),
        (MemoryError(), 3),
        (KeyboardInterrupt(), 130),
    ],
)
def test_no_failure_reads_as_a_verdict(monkeypatch, error, code):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(commands, "check", fail)
    assert run(["check", "mine.py"]) == code


@pytest.mark.parametrize("command", ["", "check", "solve", "plan", "sweep", "hunt", "new"])
def test_help_has_examples_and_fits(capsys, command):
    assert run([*command.split(), "--help"]) == 0
    text = capsys.readouterr().out
    assert f"stochcheck {command}" in text.partition("Examples:")[2]
    assert max(map(len, text.splitlines())) <= 100
