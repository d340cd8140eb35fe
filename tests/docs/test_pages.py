"""Every command and every line of Python in the manual runs, and every link leads somewhere."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from support import warm

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
#: A command that needs no shell.
PLAIN = re.compile(r"stochcheck [^|&;<>$*]*")
RUNNABLE = [
    pytest.param(page, marks=[pytest.mark.slow] * (page.name != "README.md"))
    for page in PAGES
    if re.search(r"^```(sh|python)", page.read_text("utf-8"), re.M)
]


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.stem)
def test_a_page_runs_from_top_to_bottom(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = f"{sysconfig.get_path('scripts')}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path, "XDG_CACHE_HOME": str(tmp_path / "cache")}

    def run(command, code=0):
        line = command[-1].partition("  #")[0]
        if PLAIN.fullmatch(line) and page.name != "parallel.md":
            done = warm.stochcheck(shlex.split(line)[1:], tmp_path, environment)
        else:
            done = subprocess.run(
                command, cwd=tmp_path, env=environment, capture_output=True, text=True
            )
        assert done.returncode == code, f"{command[-1]}\n{done.stdout}\n{done.stderr}"

    script = ""
    for language, title, body in BLOCK.findall(page.read_text("utf-8")):
        if title:
            (tmp_path / title).write_text(body, "utf-8")
        elif language == "python":
            script += body
        elif language == "sh":
            for line in body.replace("\\\n", " ").splitlines():
                code = re.search(r"# exits (\d+)$", line)
                run(["sh", "-c", line], int(code[1]) if code else 0)
    if script:
        run([sys.executable, "-c", script])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text("utf-8"))
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.+)$", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [p.name for p in (ROOT / "docs").glob("*.md") if f"docs/{p.name}" not in readme] == []


def test_the_readme_shows_the_study_that_new_writes():
    template = (ROOT / "studies" / "templates" / "study.py.template").read_text("utf-8")
    assert template in (ROOT / "README.md").read_text("utf-8")
    assert len(template.splitlines()) <= 15
