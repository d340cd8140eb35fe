from pathlib import Path

import jupytext
import pytest

LESSONS = sorted((Path(__file__).parents[2] / "docs" / "lessons").glob("*.py"))


def test_there_are_four_lessons():
    assert len(LESSONS) == 4


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_runs_as_a_notebook_and_its_answers_hold(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = jupytext.read(path).cells
    text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert "## Exercises" in text and "## Worked answers" in text
    names = {"__name__": "__main__"}
    for number, cell in enumerate(cells, 1):
        if cell.cell_type == "code":
            assert "stochcheck." not in "".join(
                line for line in cell.source.splitlines() if line.startswith(("import", "from"))
            ), "lessons use the public names alone"
            exec(compile(cell.source, f"{path.name}, cell {number}", "exec"), names)
