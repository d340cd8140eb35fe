"""Turn a TARGET into a study."""

import importlib
from dataclasses import replace
from pathlib import Path

from ..compare.study import Study
from ..core.errors import InputError, suggestion

# Each is imported only when it is asked for, to keep start-up short.
BUNDLED = {"procurement": ".procurement.study", "newsvendor": ".newsvendor", "farmer": ".farmer"}


MODEL_FILES = (".mps", ".lp", ".nl", ".smps", ".cor", ".core")


def load(target: str | Path) -> Study:
    """Return the study of a bundled name, a case file, a study file or a model file."""
    if isinstance(target, str) and target in BUNDLED:
        study = importlib.import_module(BUNDLED[target], __package__).bundled()
        return replace(study, target=target)  # type: ignore[no-any-return]
    path = Path(target).expanduser()
    return replace(_from_file(path), target=str(path))


def _from_file(path: Path) -> Study:
    if path.suffix.lower() == ".toml":
        from .procurement.study import from_case_file

        return from_case_file(path)
    if path.suffix.lower() == ".py":
        from .studyfile import from_study_file

        return from_study_file(path)
    if path.name.lower().removesuffix(".gz").endswith(MODEL_FILES):
        from .modelfile import from_model_file

        return from_model_file(path)
    raise InputError(
        f"'{path}' is not a bundled study, a study file (.py) or a case file (.toml), nor a model "
        "file (.mps, .lp, .nl, .cor, .smps). "
        + suggestion(str(path), [*BUNDLED, *_files_named_like(path)])
    )


def _files_named_like(path: Path) -> list[str]:
    try:
        files = sorted(path.parent.iterdir())
    except (OSError, ValueError):
        return []
    return [
        str(f) for f in files if f.suffix in (".py", ".toml", *MODEL_FILES) and f.stem == path.stem
    ]
