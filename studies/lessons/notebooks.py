"""Make a student's notebook and a notebook of solutions from the one source of a lesson.

A source is a script, `sources/NAME.lesson.py`, cut into cells by lines that begin with `# %%`.
The rest of such a line gives the kind of the cell:

    (nothing)               Code.
    [markdown]              Prose, written as comments.
    marking                 An import of `marking`, whose text takes its place in the notebooks.
    answer                  Code whose last statement answers an exercise. The student gets only
                            its name, or a function's signature and docstring.
    check                   Code that marks the answer. It is folded away.
    solution                Code, or with [markdown] prose, that only the solutions have.
"""

import ast
import json
import re
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

from ...compare.report.files import create, make_folder
from ...core.errors import InputError

SOLUTIONS = "solutions"
_SUFFIX = ".lesson.py"
_CELL = re.compile(r"^# %%(.*)\n", re.MULTILINE)
_ROLES = ("", "marking", "answer", "check", "solution")
_FOLDED = ("marking", "check")


@dataclass(frozen=True)
class Lesson:
    """A lesson's name, such as `1-two-stages`, and the text of its source."""

    name: str
    source: str

    def notebook(self, *, solved: bool) -> str:
        """Return the text of an .ipynb file, with the answers filled in or left blank."""
        pieces = _CELL.split(self.source)[1:]
        cells = []
        for header, body in zip(pieces[::2], pieces[1::2], strict=True):
            role, text = header.replace("[markdown]", "").strip(), body.strip("\n")
            if role not in _ROLES:
                raise ValueError(f"{self.name} has a cell of the unknown kind '{role}'")
            if role == "solution" and not solved:
                continue
            if role == "marking":
                text = (resources.files(__package__) / "marking.py").read_text("utf-8").strip()
            elif role == "answer" and not solved:
                text = _blank(text)
            cells.append(_cell(text, role, is_prose="[markdown]" in header))
        document = {
            "cells": [{"id": f"cell-{place}", **cell} for place, cell in enumerate(cells, 1)],
            "metadata": {
                "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
                "language_info": {"name": "python"},
            },
            "nbformat": 4,
            "nbformat_minor": 5,
        }
        return json.dumps(document, indent=1, ensure_ascii=False) + "\n"


def all_lessons() -> list[Lesson]:
    """Return the lessons that are installed with the package, in their order."""
    files = (resources.files(__package__) / "sources").iterdir()
    return [
        Lesson(file.name.removesuffix(_SUFFIX), file.read_text("utf-8"))
        for file in sorted(files, key=lambda file: file.name)
        if file.name.endswith(_SUFFIX)
    ]


def write_lessons(folder: Path) -> tuple[list[Path], list[Path]]:
    """Write each notebook that is missing. Return those written, and those kept as they were."""
    notebooks = {
        place / f"{lesson.name}.ipynb": lesson.notebook(solved=solved)
        for place, solved in ((folder, False), (folder / SOLUTIONS, True))
        for lesson in all_lessons()
    }
    make_folder(folder)
    make_folder(folder / SOLUTIONS)
    written: list[Path] = []
    kept: list[Path] = []
    for path, text in notebooks.items():
        is_new = create(path, text)
        if path.is_dir():
            raise InputError(f"{path} is a folder, where a notebook belongs. Rename it.")
        (written if is_new else kept).append(path)
    return written, kept


def _cell(text: str, role: str, is_prose: bool) -> dict[str, Any]:
    metadata: dict[str, Any] = {"tags": [role]} if role else {}
    if is_prose:
        prose = re.sub(r"^# ?", "", text, flags=re.MULTILINE)
        return {"cell_type": "markdown", "metadata": metadata, "source": prose.splitlines(True)}
    if role in _FOLDED:
        metadata["jupyter"] = {"source_hidden": True}
    return {
        "cell_type": "code",
        "execution_count": None,
        "metadata": metadata,
        "outputs": [],
        "source": text.splitlines(True),
    }


def _blank(code: str) -> str:
    """Return an answer cell as the student finds it."""
    match ast.parse(code).body[-1]:
        case ast.Assign(targets=[ast.Name(id=name)]):
            return f"{name} = None  # Put your answer in place of None."
        case ast.FunctionDef() as function if ast.get_docstring(function):
            heading = code.splitlines()[function.lineno - 1 : function.body[0].end_lineno]
            return "\n".join([*heading, "    raise NotImplementedError  # Put your code here."])
    raise ValueError(f"an answer must end in an assignment or a function with a docstring:\n{code}")
