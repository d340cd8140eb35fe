"""Write the lessons into a folder, leaving alone whatever is already there."""

from pathlib import Path

from ...compare.report.files import create, make_folder
from ...core.errors import InputError
from .notebooks import all_lessons

SOLUTIONS = "solutions"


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
