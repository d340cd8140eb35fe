"""The script of --witness confirms true evidence, and only that."""

import json
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from stochcheck import Result
from stochcheck.cli.main import run
from support.program import write_study

WRONG = {
    "better_point": "CASES['base']['slip'] = 0.01",
    "infeasible": "CASES['base'] |= {'least': 25, 'slip': -0.9}",
    "objective": "def claim(p): return {'first_stage': {'order': 115}, 'objective': 1100}",
    "recourse": "def recourse(p, x, s): return {'sold': 0.9 * min(x['order'], s['demand'])}",
    "broken recourse": "def recourse(p, x, s): return {'sold': s['demand']}",
    "dual": "def recourse(p, x, s): return {'dual[stock]': 24 * (s['demand'] > x['order'])}",
    "condition": """
import stochcheck
def conditions(p, solution):
    return [stochcheck.Condition(name='free', statement='it is free', miss=1, scale=1)]""",
    "packed": "def uncertainty(p): return {'demand': list(map(float, range(25, 1600)))}",
    "objects": """
_model, recourse = model, None
def uncertainty(p): return [(w, {'day': {(1, 2): d}}) for w, d in [(0, 9), (0.5, 20), (0.5, 70)]]
def model(p, s): return _model(p, {'demand': s['day'][1, 2]})""",
}


def recheck():
    with pytest.raises(SystemExit) as done:
        runpy.run_path("witness.py", run_name="__main__")
    return done.value.code


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("kind", WRONG)
def test_the_evidence_of_each_kind_holds(kind, folder, capsys):
    study = write_study(folder, WRONG[kind])
    assert run(["check", study, "--witness", "witness.py", "--json", "result.json"]) == 1
    stored = json.loads(Path("result.json").read_text())
    assert Result.from_dict(stored).to_dict() == stored
    capsys.readouterr()
    assert recheck() == 0
    said = capsys.readouterr().out
    assert "The evidence holds." in said and "rests on" in said


@pytest.mark.parametrize(
    "change",
    [
        "CASES['base']['slip'] = 0",
        "_model = model\ndef model(p, s): return _model(p | {'cost': 5}, s)",
        "_model = model\ndef model(p, s): return _model(p | {'least': 30}, s)",
    ],
    ids=["the claim is mended", "the claim is the better point", "the points are infeasible"],
)
def test_evidence_that_no_longer_holds_fails(change, folder):
    study = write_study(folder, WRONG["better_point"])
    run(["check", study, "--witness", "witness.py"])
    write_study(folder, f"{WRONG['better_point']}\n{change}")
    assert recheck() == 1


def test_it_loads_no_solver_and_keeps_users_text_as_text(folder):
    study = write_study(folder, "CASES = {'\"\"\" + 1/0 \\\\': CASES['base'] | {'slip': 0.2}}")
    assert run(["check", study, "--witness", "witness.py"]) == 1
    code = "import atexit, runpy, sys; atexit.register(lambda: print(*sys.modules))\n"
    code += "runpy.run_path('witness.py', run_name='__main__')"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "1/0" in done.stdout
    assert "casadi" not in done.stdout and "compare.verdict" not in done.stdout


@pytest.mark.parametrize(
    "command", [["sweep", "--vary", "slip=0,0.1,0.2"], ["hunt", "--budget", "3"]]
)
def test_a_sweep_and_a_hunt_have_witnesses(command, folder, capsys):
    study = write_study(folder, "RANGES = {'slip': (0.1, 0.5)}")
    assert run([*command, study, "--witness", "witness.py"]) == 1
    assert recheck() == 0
    assert capsys.readouterr().out.count("The evidence holds.") == 1 + (command[0] == "sweep")


def test_with_no_disagree_there_is_nothing_to_recheck(folder, capsys):
    assert run(["check", write_study(folder), "--witness", "witness.py"]) == 0
    assert recheck() == 0 and "No case disagreed" in capsys.readouterr().out


def test_the_study_is_never_overwritten(folder):
    study = write_study(folder)
    assert run(["check", study, "--witness", study]) == 2
