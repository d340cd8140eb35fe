"""Write the lessons into a folder, leaving alone whatever is already there."""

import os
import secrets
from pathlib import Path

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
    _make_folder(folder)
    _make_folder(folder / SOLUTIONS)
    written: list[Path] = []
    kept: list[Path] = []
    for path, text in notebooks.items():
        try:
            if path.is_dir():
                raise InputError(f"{path} is a folder, where a notebook belongs. Rename it.")
            (written if _create(path, text) else kept).append(path)
        except OSError as error:
            raise InputError(f"{path} cannot be written: {error.strerror}.") from None
    return written, kept


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InputError(f"{folder} is not a folder. Choose another DIR.") from None
    except OSError as error:
        raise InputError(f"the folder {folder} cannot be made: {error.strerror}.") from None


def _create(path: Path, text: str) -> bool:
    """Make the file appear whole, unless its name is taken. Say whether it was made."""
    if os.path.lexists(path):
        return False
    draft = path.with_name(f".stochcheck-{secrets.token_hex(6)}")
    try:
        with draft.open("xb") as stream:
            stream.write(text.encode("utf-8"))
            stream.flush()
            os.fsync(stream.fileno())
        try:
            os.link(draft, path)  # unlike a rename, this fails if the name was taken meanwhile
        except OSError:  # it was, or this file system has no hard links
            path.touch(exist_ok=False)
            draft.replace(path)
    except FileExistsError:
        return False
    finally:
        draft.unlink(missing_ok=True)
    return True
