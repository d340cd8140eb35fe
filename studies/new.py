"""Write a starting point for a study of one's own."""

from importlib import resources
from pathlib import Path

from ..compare.report.files import write_atomically
from ..core.errors import InputError

_TEMPLATES = {".py": "study.py.template", ".toml": "case.toml.template"}


def write_new(path: str | Path) -> Path:
    """Write a study file (.py) or a case file (.toml) that runs as it is. Never overwrite."""
    path = Path(path).expanduser()
    template = _TEMPLATES.get(path.suffix.lower())
    if template is None:
        raise InputError(f"{path} must end in .py, for a study, or .toml, for a case file.")
    text = (resources.files(__package__) / "templates" / template).read_text(encoding="utf-8")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"the folder {path.parent} cannot be made: {error.strerror}.") from None
    try:
        path.touch(exist_ok=False)  # takes the name, so that two runs cannot both have it
    except FileExistsError:
        raise InputError(f"{path} already exists. Choose another name, or remove it.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
    try:
        write_atomically(path, text)
    except BaseException:
        path.unlink()
        raise
    return path
