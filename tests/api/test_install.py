"""Installed outside the checkout, it runs anywhere, with no `ipopt` program."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
SOURCES = list(SETUP["tool"]["setuptools"]["package-dir"].values())
PIP = [sys.executable, "-m", "pip", "--quiet"]
# The build tools and the dependencies are this environment's, so nothing is downloaded.
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def run(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def from_git(copy):
    """pip builds a wheel from this, and installs that."""
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    git = ["git", "-C", copy, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init", "-q"], ["add", "."], ["commit", "-qm", "All"]):
        run(*git, *arguments)
    return f"git+{copy.as_uri()}"


@pytest.mark.slow
def test_it_runs_in_a_folder_that_has_its_own_models(tmp_path):
    copy, site, work = tmp_path / "copy", tmp_path / "site", tmp_path / "work"
    for folder in SOURCES:
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    run(*PIP, "install", *OFFLINE, "--target", site, from_git(copy))
    assert {path.name for path in site.iterdir() if "-" not in path.name} == {"bin", "stochcheck"}

    work.mkdir()
    for name in SOURCES:
        (work / f"{name}.py").write_text("raise RuntimeError('the wrong module')")
    there = {"cwd": work, "env": {**os.environ, "PYTHONPATH": str(site), "PATH": ""}}
    where = run(sys.executable, "-c", "import stochcheck; print(stochcheck.__file__)", **there)
    assert Path(where).is_relative_to(site)
    run(site / "bin" / "stochcheck", "new", "mine.toml", **there)
    check = ["check", "mine.toml", "--json", "-", "--html", "page.html"]
    assert (
        json.loads(run(sys.executable, "-m", "stochcheck", *check, **there))["verdict"] == "agree"
    )
