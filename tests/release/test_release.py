"""What was written against a release, or stored with it, still works.

The folder of a release holds its files as they were then. They are never edited.
"""

import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

from stochcheck import Result
from stochcheck.cli.main import run

HERE = Path(__file__).parent
STORED = sorted(HERE.glob("*/results/*.json"))
#: Wording and tolerances may improve, and releases change. Only their presence is promised.
FREE = {"reason", "message", "versions", "scale", "slopes", "notes", "regimes", "bound"}
#: So may the choice of a solver, the bound on its error, and the points that are shown as evidence.
FREE |= {"route", "solver_bound", "rtol_reached", "point", "rival", "tolerance", "rests_on"}


def name(path):
    return f"{path.parents[1].name}-{path.stem}"


def assert_keeps(old, new, exact, place="result"):
    """Every key of `old` is in `new`, with the same value."""
    if isinstance(old, dict):
        assert old.keys() <= new.keys(), place
        for key in old.keys() - (set() if exact else FREE):
            assert_keeps(old[key], new[key], exact, f"{place}.{key}")
    elif isinstance(old, list):
        assert len(old) == len(new), place
        for index, pair in enumerate(zip(old, new, strict=True)):
            assert_keeps(*pair, exact, f"{place}[{index}]")
    elif isinstance(old, float) and not exact:
        assert new == approx(old, rel=1e-5, abs=1e-4), place
    elif place.endswith(".optimum") and not exact:
        assert new in (old, "global"), place  # a later release may prove more
    else:
        assert new == old, place


def assert_keeps_within_bounds(old, new):
    """The default sample may change. The verdict, the keys and what the bounds enclose may not."""
    assert old.keys() <= new.keys()
    for before, now in zip(old["cases"], new["cases"], strict=True):
        assert before.keys() <= now.keys() and before["solver"].keys() <= now["solver"].keys()
        assert now["verdict"] == before["verdict"]
        assert_keeps(before["claim"], now["claim"], exact=True, place="claim")
        for was, gap in zip(before["gaps"], now["gaps"], strict=True):
            assert was.keys() <= gap.keys() and gap["quantity"] == was["quantity"]
            bound = was["sampling_bound"] + was["solver_bound"]
            assert gap["total"] == approx(was["total"], abs=bound)


def is_sampled_by_default(stored):
    settings, sampler = stored["settings"], stored["cases"][0].get("sampler")
    return not (settings["scenarios"] or settings["sampler"]) and sampler not in (None, "data")


@pytest.mark.parametrize("script", ["0.1.0/program.py", "0.2.0/program.py", "0.2.0/witness.txt"])
def test_a_program_that_was_written_against_a_release_runs(script, tmp_path):
    release, file = script.split("/")
    shutil.copytree(HERE / release, tmp_path, dirs_exist_ok=True)
    done = subprocess.run([sys.executable, file], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


@pytest.mark.parametrize("path", STORED, ids=name)
def test_a_stored_result_opens_whole(path):
    stored = json.loads(path.read_text())
    result = Result.from_dict(stored)
    assert_keeps(stored, result.to_dict(), exact=True)
    assert result.cases[0].name in str(result) or result.command in ("sweep", "hunt")


@pytest.mark.parametrize("path", STORED, ids=name)
def test_a_stored_command_gives_the_stored_result(path, tmp_path, monkeypatch):
    stored = json.loads(path.read_text())
    monkeypatch.chdir(shutil.copytree(path.parents[1], tmp_path / "release"))
    code = run([*shlex.split(stored["reproduce"])[1:], "--json", "again.json"])
    assert code == (stored.get("verdict") == "disagree")
    again = json.loads(Path("again.json").read_text())
    for result in (stored, again):
        for gap in (gap for case in result["cases"] for gap in case.get("gaps", ())):
            # Among gaps of rounding size, which index is the worst is chance.
            gap["quantity"] = gap["quantity"].partition("[")[0]
    if is_sampled_by_default(stored):
        assert_keeps_within_bounds(stored, again)
    else:
        assert_keeps(stored, again, exact=False)


@pytest.mark.parametrize("command", ["fit", "inspect"])
def test_a_command_on_a_data_file_gives_the_stored_report(command, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(HERE / "0.2.0", tmp_path / "release"))
    line = json.loads(Path("reports/commands.json").read_text())[command]
    assert run([*shlex.split(line), "--json", "again.json"]) == 0
    stored, again = (Path(file).read_text() for file in (f"reports/{command}.json", "again.json"))
    assert_keeps(json.loads(stored), json.loads(again), exact=False)
