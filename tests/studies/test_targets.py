import pickle
import subprocess
import sys

import pytest

from stochcheck.compare import commands
from stochcheck.compare.settings import Settings
from stochcheck.core.errors import InputError
from stochcheck.studies.new import write_new
from stochcheck.studies.targets import load
from support.runs import TRACKING, write

BASE = {"a": 1.0, "b": 2.0}
LINES = TRACKING.count("\n")


def test_a_study_file_gives_every_field(tmp_path):
    write(tmp_path, "1", "data.csv")
    extra = (
        "SCALES = {'x': 5}\nFILES = ['data.csv']\n"
        "def recourse(p, first_stage, scenario): return {'miss': 7}\nrecourse.vectorised = True\n"
        "def report(p, solution): return ['said']\n"
        "def conditions(p, solution): return ['held']\n"
        "def sampled_claim(p, scenarios): return 'exact'\n"
    )
    path = write(tmp_path, TRACKING + extra)
    study = load(path)
    assert (study.first_stage, study.scales) == (["x"], {"x": 5})
    assert (study.target, study.files) == (str(path), [path, tmp_path / "data.csv"])
    assert study.recourse.vectorised and study.recourse(BASE, {}, {}) == {"miss": 7}
    given = [f(BASE, None) for f in (study.report, study.conditions, study.sampled_claim)]
    assert given == [["said"], ["held"], "exact"]


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_it_does_not_matter_how_the_file_was_saved(tmp_path, encoding, newline):
    text = TRACKING.replace('"near"', '"près"').replace("\n", newline)
    (tmp_path / "study.PY").write_bytes(text.encode(encoding))
    assert load(tmp_path / "study.PY").claim(BASE)["regime"] == "près"


def test_a_declared_encoding_is_used(tmp_path):
    text = "# coding: cp1251\n" + TRACKING.replace('"near"', '"рядом"')
    (tmp_path / "study.py").write_bytes(text.encode("cp1251"))
    assert load(tmp_path / "study.py").claim(BASE)["regime"] == "рядом"


@pytest.mark.parametrize(
    "where", ["import formula\ndef claim(p):\n", "def claim(p):\n import formula\n"]
)
def test_two_studies_of_one_name_each_keep_their_siblings(tmp_path, where):
    studies = []
    for folder in ("one", "two"):
        write(tmp_path / folder, f"ANSWER = {folder!r}", "formula.py")
        studies.append(load(write(tmp_path / folder, f"{TRACKING}{where} return formula.ANSWER\n")))
    assert [study.claim(BASE) for study in studies * 2] == ["one", "two"] * 2


def test_siblings_count_as_inputs_and_are_read_afresh(tmp_path):
    path = write(tmp_path, TRACKING + "from rules.formula import claim\n")
    for answer in (1, 22):
        sibling = write(tmp_path / "rules", f"def claim(p): return {answer}", "formula.py")
        study = load(path)
        assert (study.claim(BASE), study.files) == (answer, [path, sibling])


def test_a_file_runs_as_a_module_and_not_as_the_program(tmp_path):
    extra = (
        "import argparse, dataclasses\nargparse.ArgumentParser().parse_args()\n"
        "@dataclasses.dataclass\nclass Data:\n    size: 'int' = 1\n"
        "if __name__ == '__main__':\n    raise SystemExit(1)\n"
    )
    study = load(write(tmp_path, TRACKING + extra))
    assert pickle.loads(pickle.dumps(study)).claim(BASE) == study.claim(BASE)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("def broken(:", "SyntaxError"),
        ("  indented = 1", "IndentationError"),
        ("1 / 0", "ZeroDivisionError: division by zero\n    1 / 0"),
        ("import json; json.loads('{')", "JSONDecodeError"),
        ("import not_installed_anywhere", "ModuleNotFoundError"),
        ("import sys; sys.exit(1)", "it called exit"),
    ],
)
def test_an_error_is_shown_at_the_users_line(tmp_path, line, cause):
    path = write(tmp_path, f"{TRACKING}{line}\n")
    with pytest.raises(InputError) as error:
        load(path)
    assert str(error.value).startswith(f"{path}, line {LINES + 1}: {cause}")


@pytest.mark.parametrize("line", ["1 / 0", "def broken(:"])
def test_an_error_in_a_sibling_is_shown_there(tmp_path, line):
    write(tmp_path, f"\n{line}\n", "formula.py")
    with pytest.raises(InputError, match=r"formula\.py, line 2: "):
        load(write(tmp_path, TRACKING + "import formula\n"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("FIRST_STAGE", "first_stage", "Did you mean 'FIRST_STAGE'"),
        ("def uncertainty", "def uncertainity", "Did you mean 'uncertainty'"),
        ("def model", "def build", "does not define 'model'"),
        ("def claim", "def claims", "Did you mean 'claim'"),
        ("RANGES", "RANGE", "Did you mean 'RANGES'"),
        ("def claim", "def recoruse(p, x, s): pass\ndef claim", "Did you mean 'recourse'"),
        ("def model(p, scenario)", "def model(p)", r"expected model\(p, scenario\)"),
        ("def claim(p):\n    return", "claim = 3 or", "expected a function"),
        ('["x"]', '"x"', "expected a list of names"),
        ("RANGES", "FILES = ['gone.csv']\nRANGES", r"gone\.csv, which is not a file"),
    ],
)
def test_a_slip_in_a_name_is_pointed_out(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"study\.py: .*{message}"):
        load(write(tmp_path, TRACKING.replace(old, new)))


def test_a_similar_name_that_the_file_uses_is_its_own_affair(tmp_path):
    study = load(write(tmp_path, TRACKING + "scale = 2\nscales = {'a': scale}\nprint(scales)\n"))
    assert study.scales == {}


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("newsvender", "Did you mean 'newsvendor'"),
        ("study", r"Did you mean 'study\.py'"),
        ("studdy.py", r"studdy\.py does not exist\. Did you mean 'study\.py'"),
        ("gone.toml", r"gone\.toml"),
        ("data.csv", "is not a bundled study"),
    ],
)
def test_a_target_that_is_not_there_is_named(tmp_path, monkeypatch, target, message):
    monkeypatch.chdir(write(tmp_path, TRACKING).parent)
    with pytest.raises(InputError, match=message):
        load(target)


def test_claims_of_bundled_studies_need_no_pyomo():
    code = (
        "import sys; from stochcheck.studies.targets import load\n"
        "for study in map(load, ['newsvendor', 'farmer']): study.claim(study.cases['textbook'])\n"
        "print({'pyomo', 'casadi', 'scipy.stats', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize("name", ["mine.py", "deeper/mine.toml"])
def test_a_new_file_agrees_as_it_is_and_is_never_overwritten(tmp_path, name):
    path = write_new(tmp_path / name)
    assert commands.check(load(path), Settings()).verdict == "agree"
    path.write_text("my work")
    with pytest.raises(InputError, match="already exists"):
        write_new(path)
    assert path.read_text() == "my work"


def test_a_new_file_needs_a_known_ending(tmp_path):
    with pytest.raises(InputError, match=r"must end in \.py"):
        write_new(tmp_path / "mine.txt")
    assert not list(tmp_path.iterdir())
