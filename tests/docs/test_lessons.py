"""The notebooks that `stochcheck lessons` writes run, and their exercises tell right from wrong."""

import ast
import errno
import io
import json
import os
import re
from contextlib import redirect_stdout
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest

import stochcheck
from stochcheck.cli.main import run
from stochcheck.studies.lessons.marking import compare, mark
from stochcheck.studies.lessons.notebooks import Lesson

# For each exercise, answers that a student might give, with a part of what each must be told.
WRONG = {
    "1-two-stages": [
        {"switching_cost = 3": "the solver bakes 50", "switching_cost = -1": "between 0"},
        {"profit_on_averages = 110": "That is EV", "profit_on_averages = 80": "too high"},
        {"best_loaves = lambda c: 150 if c < 2 else 50 if c < 5 else 20": "cost = 10.1"},
    ],
    "2-sampling": [
        {"days_needed = 75": "standard error is 8.5", "days_needed = 1e300": "a billion"},
        {"percent_lost = 5": "not in proportion", "percent_lost = 0.0026": "Multiply it by 100"},
        {
            "gap_bound = np.mean": "mean alone",
            "gap_bound = lambda g: g.mean() + 2.132 * g.std() / len(g) ** 0.5": "ddof=1",
        },
    ],
    "3-regimes": [
        {"border_cost = 0.085": "regime is low", "border_cost = BETA": "regime is high"},
        {"better_weight = 0.001": "IPOPT stops at", "better_weight = 0": "above zero"},
        {"revenue = lambda d, xi, phi: np.log(xi / d) / phi": "That is the price"},
    ],
    "4-wrong-formula": [
        {
            "mended_claim = lambda p: {'first_stage': "
            "{'reserve': 100 * (1 - p['cost'] / p['spot'])}}": "cost = 12",
            "mended_claim = lambda p: 70": "could not be used",
        },
        {"model_with_resale = model": "nothing is being resold"},
        {"claim_with_resale = slipped_claim": "disagree"},
    ],
    "5-risk-and-service": [
        {"percent_of_days_short = 10": "not of the days"},
        {"stock_for_fill_rate = lambda b: 200 * b": "share of the days"},
        {"stock_for_cvar = lambda a: 120 * a": "not the share a"},
    ],
    "6-three-stages": [
        {"level_after_busy_week = 80": "at a cost of 12"},
        {
            "reorder_rule = lambda x, one, two: max(two - max(x - one, 0), 0)": "disagree",
            "reorder_rule = lambda x, a, b: max((30 if a == 20 else 80) - x + a, 0)": "early = 17",
        },
        {"forecast_fee = 140": "reacting to week 1"},
    ],
    "7-deriving": [
        {"best_order = 80": "the tail above", "best_order = 150": "too high"},
        {"highest_cost = 25": "without the fine"},
        {"order_with_fine = lambda c, p, f: 200 * (1 - c / (p + f))": "cost = 38"},
    ],
}

# What each lesson's prose says of the numbers that its code finds.
PROSE = {
    "1-two-stages": "np.allclose([measures['ev'], eev, rp, ws], [330, 140, 150, 330])",
    "2-sampling": (
        "true_profit(orders).mean() < true_profit(BEST_ORDER) < promised.mean()"
        " and true_profit(BEST_ORDER) - true_profit(80) < bound"
        " and typical_error('midpoint', 16) < typical_error('mc', 256)"
        " and (round(days_needed, -2), round(percent_lost, 2)) == (5600, 0.26)"
    ),
    "3-regimes": (
        "round(border_cost, 4) == 0.1036 and abs(built - 300.53) < 0.5"
        " and (careful.optimum, concave.optimum) == ('global', 'global')"
    ),
    "4-wrong-formula": (
        "[point.verdict == 'agree' for point in points] == [cost == 5 for cost in costs]"
        " and np.isclose(found.regret, bill(claimed) - bill(solved), rtol=0.01)"
    ),
    "5-risk-and-service": (
        "np.allclose([for_days, for_units, plans[0]], [180, 136.8, 120], atol=0.6)"
        " and round(percent_of_days_short) == 32"
    ),
    "6-three-stages": "np.allclose([*orders, *profits], [110, 70, 60, 610, 750, 860])",
    "7-deriving": (
        "[regime.claim for regime in regimes] == ['identical', 'differs']"
        " and len(fined.cases[0].regimes) == 2"
    ),
}


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lessons") / "new" / "course"
    assert run(["lessons", str(folder)]) == 0
    return folder


def cells_of(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(json.loads(path.read_text("utf-8")))
    return notebook.cells


def tagged(cells, tag):
    return [cell for cell in cells if tag in cell.metadata.get("tags", ())]


def execute(sources, names):
    with redirect_stdout(io.StringIO()) as printed:
        for source in sources:
            exec(source, names)
    return printed.getvalue()


def code(cells):
    return [cell.source for cell in cells if cell.cell_type == "code"]


def files_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}


@pytest.mark.parametrize("name", WRONG)
@pytest.mark.slow
def test_a_lesson_runs_and_marks_blank_right_and_wrong_answers(name, course, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    shown = []

    def show():
        shown.append(plt.gcf())
        shown[-1].draw_without_rendering()
        plt.close()

    monkeypatch.setattr(plt, "show", show)
    blank = cells_of(course / f"{name}.ipynb")
    solved = cells_of(course / "solutions" / f"{name}.ipynb")
    checks = code(tagged(blank, "check"))

    names = {"__name__": "__main__"}
    printed = execute(code(blank), names)
    assert printed.count("Not answered yet.") == printed.count("Hint: ") == len(checks) == 3
    assert len(shown) >= 2

    # The notebooks are the same up to the first answer, so that part need not run twice.
    start = blank.index(tagged(blank, "answer")[0])
    assert blank[:start] == solved[:start]
    assert execute(code(solved[start:]), names).splitlines().count("Correct.") == len(checks)
    assert eval(PROSE[name], names)

    for check, answers in zip(checks, WRONG[name], strict=True):
        for answer, advice in answers.items():
            printed = execute([answer, check], names)
            assert printed.startswith("Not right yet.") and advice in printed, answer

    if name == "3-regimes":  # which sizes fool IPOPT depends on the machine, as the lesson says

        def is_fooled(count):
            names["N"] = count
            plain, scaled = names["plain_ipopt"](1 / count), names["plain_ipopt"](1)
            return plain["status"] == "Solve_Succeeded" and plain["profit"] < scaled["profit"] - 0.1

        assert any(map(is_fooled, (8, 5, 12, 16)))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", WRONG)
def test_a_student_gets_a_question_and_no_solutions(name, course):
    blank = cells_of(course / f"{name}.ipynb")
    solved = cells_of(course / "solutions" / f"{name}.ipynb")
    assert re.match(r"# \d\. .*\n\n\*\*.*\?\*\*\n", blank[0].source)
    text = "\n".join(cell.source for cell in blank)
    assert text.count("### Exercise") == 3 and "**Solution" not in text
    for cell in tagged(solved, "answer") + tagged(solved, "solution"):
        assert cell.source not in text


@pytest.mark.parametrize("name", WRONG)
def test_a_lesson_uses_the_public_interface_alone(name, course):
    source = "\n".join(code(cells_of(course / "solutions" / f"{name}.ipynb")))
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            assert not node.level and not node.module.startswith("stochcheck")
        elif isinstance(node, ast.alias) and node.name.startswith("stochcheck"):
            assert node.name in ("stochcheck", "stochcheck.solvers.plugin")
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "stochcheck":
            assert node.attr in stochcheck.__all__


def test_every_lesson_is_tested_and_listed(course):
    for folder in (course, course / "solutions"):
        assert sorted(path.stem for path in folder.glob("*.*")) == list(WRONG)
    page = (Path(__file__).parents[2] / "docs" / "lessons" / "README.md").read_text("utf-8")
    assert re.findall(r"^\| (\d)\. ", page, re.MULTILINE) == [name[0] for name in WRONG]


@pytest.mark.parametrize("answer", ["2", [2], True, float("nan"), ...])
def test_an_answer_that_is_no_number_is_explained(answer, capsys):
    mark(answer, lambda given: compare(given, 2), "Count.")
    assert "a finite number is wanted" in capsys.readouterr().out


@pytest.mark.parametrize("source", ["# %% soluton\nx = 1\n", "# %% answer\nprint(42)\n"])
def test_a_slip_in_a_source_cannot_hand_out_a_solution(source):
    with pytest.raises(ValueError, match=r"unknown kind|an answer must end"):
        Lesson("7-new", source).notebook(solved=False)


def no_hard_links(*_):
    raise OSError(errno.EPERM, os.strerror(errno.EPERM))


@pytest.mark.parametrize("link", [os.link, no_hard_links])
def test_a_second_run_keeps_the_work_and_restores_what_is_missing(
    link, course, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(os, "link", link)
    assert run(["lessons", str(tmp_path)]) == 0
    (tmp_path / "1-two-stages.ipynb").write_bytes(b"my work")
    (tmp_path / "2-sampling.ipynb").unlink()
    assert run(["lessons", str(tmp_path)]) == 0
    assert "Kept 13 of the 14" in capsys.readouterr().out
    assert files_in(tmp_path) == {**files_in(course), Path("1-two-stages.ipynb"): b"my work"}


def test_a_notebook_that_is_saved_meanwhile_is_kept(tmp_path, monkeypatch):
    mine = tmp_path / "1-two-stages.ipynb"
    monkeypatch.setattr(os, "fsync", lambda _: mine.exists() or mine.write_text("my work"))
    assert run(["lessons", str(tmp_path)]) == 0
    assert mine.read_text() == "my work"


def test_a_full_disk_leaves_no_part_of_a_file(tmp_path, monkeypatch, capsys):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert run(["lessons", str(tmp_path)]) == 2
    assert "1-two-stages.ipynb cannot be written: No space" in capsys.readouterr().err
    assert files_in(tmp_path) == {}


@pytest.mark.parametrize(
    ("file", "folder", "message"),
    [
        ("course", "course", "course is not a folder"),
        ("course", "course/inside", "cannot be made"),
        ("course/solutions", "course", "solutions is not a folder"),
        ("course/1-two-stages.ipynb/notes", "course", "is a folder, where a notebook belongs"),
    ],
)
def test_something_in_the_way_is_named(file, folder, message, tmp_path, capsys):
    (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / file).write_text("mine")
    assert run(["lessons", str(tmp_path / folder)]) == 2
    assert message in capsys.readouterr().err
    assert (tmp_path / file).read_text() == "mine"
