"""Write a starting point for a study of one's own."""

from importlib import resources
from pathlib import Path

from ..compare.report.files import create, make_folder
from ..core.errors import InputError

_TEMPLATES = {".py": "study.py.template", ".toml": "case.toml.template"}


def write_new(path: str | Path) -> Path:
    """Write a study file (.py) or a case file (.toml) that runs as it is. Never overwrite."""
    path = Path(path).expanduser()
    template = _TEMPLATES.get(path.suffix.lower())
    if template is None:
        raise InputError(f"{path} must end in .py, for a study, or .toml, for a case file.")
    text = (resources.files(__package__) / "templates" / template).read_text(encoding="utf-8")
    make_folder(path.parent)
    if not create(path, text):
        raise InputError(f"{path} already exists. Choose another name, or remove it.")
    return path
