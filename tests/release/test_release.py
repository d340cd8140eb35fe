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

RELEASE = Path(__file__).with_name("0.1.0")
STORED = sorted((RELEASE / "results").glob("*.json"))
#: Wording and tolerances may improve, and releases change. Only their presence is promised.
FREE = {"reason", "message", "versions", "scale", "slopes", "notes", "regimes", "bound"}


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
    else:
        assert new == old, place


def test_a_program_that_uses_every_public_name_runs(tmp_path):
    shutil.copytree(RELEASE, tmp_path, dirs_exist_ok=True)
    done = subprocess.run([sys.executable, "program.py"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_a_stored_result_opens_whole(path):
    stored = json.loads(path.read_text())
    result = Result.from_dict(stored)
    assert_keeps(stored, result.to_dict(), exact=True)
    assert result.cases[0].name in str(result) or result.command in ("sweep", "hunt")


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_a_stored_command_gives_the_stored_result(path, tmp_path, monkeypatch):
    stored = json.loads(path.read_text())
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "release"))
    code = run([*shlex.split(stored["reproduce"])[1:], "--json", "again.json"])
    assert code == (stored.get("verdict") == "disagree")
    again = json.loads(Path("again.json").read_text())
    for result in (stored, again):
        for gap in (gap for case in result["cases"] for gap in case.get("gaps", ())):
            # Among gaps of rounding size, which index is the worst is chance.
            gap["quantity"] = gap["quantity"].partition("[")[0]
    assert_keeps(stored, again, exact=False)
