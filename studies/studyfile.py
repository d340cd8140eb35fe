"""Read a study from the names that a Python file defines."""

import difflib
import inspect
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..compare.study import Study
from ..core.errors import InputError
from .later_names import with_later_names
from .script import Function, Script

#: Each function that a file may define, with its arguments.
FUNCTIONS = {
    "uncertainty": ("p",),
    "model": ("p", "scenario"),
    "claim": ("p",),
    "recourse": ("p", "first_stage", "scenario"),
    "sampled_claim": ("p", "scenarios"),
    "conditions": ("p", "solution"),
    "report": ("p", "solution"),
}
CONSTANTS = ("FIRST_STAGE", "CASES", "RANGES", "SCALES", "FILES")
_REQUIRED = ("FIRST_STAGE", "CASES", "uncertainty", "model")
_PYOMO_MODELS = {
    "AbstractModel": "returns `abstract.create_instance(data)`, with that scenario's data",
    "ConcreteModel": "builds it for that scenario, and returns it",
}


def from_study_file(path: Path) -> Study:
    """Return the study that a study file or an mpi-sppy model module defines."""
    script = Script(path)
    names = vars(script.module)
    try:
        is_module = "scenario_creator" in names or "get_mpisppy_helper_object" in names
        if is_module and not all(name in names for name in _REQUIRED):
            from .sppy import from_module

            return from_module(script, _fields(script, ("claim", "recourse", "RANGES", "SCALES")))
        for name in ("model", *["FIRST_STAGE"] * ("uncertainty" in names)):
            if name not in names:
                raise InputError(_missing(name, script))
        return with_later_names(Study(**_fields(script, (*FUNCTIONS, *CONSTANTS))), script)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _fields(script: Script, wanted: Sequence[str]) -> dict[str, Any]:
    names = vars(script.module)
    fields: dict[str, Any] = {}
    for name in wanted:
        if name not in names:
            _refuse_misspelling(name, script)
        elif name in CONSTANTS:
            fields[name.lower()] = names[name]
        elif names[name] is not None or name in _REQUIRED:
            _require_function(name, names[name], is_random="uncertainty" in names)
            fields[name] = Function(script, name)
    fields["files"] = [*script.files, *_declared_files(script.path, names.get("FILES", ()))]
    return fields


def _require_function(name: str, value: Any, is_random: bool) -> None:
    expected = f"{name}({', '.join(FUNCTIONS[name])})"
    if name == "model" and type(value).__name__ in _PYOMO_MODELS:
        raise InputError(
            f"'model' is a Pyomo {type(value).__name__}; expected a function {expected} that "
            f"{_PYOMO_MODELS[type(value).__name__]}"
        )
    if not callable(value):
        raise InputError(f"'{name}' is a {type(value).__name__}; expected a function {expected}")
    try:
        signature = inspect.signature(value)
    except ValueError:  # compiled functions may have none
        return
    for arguments in [FUNCTIONS[name], *[("p",)] * (name == "model" and not is_random)]:
        with suppress(TypeError):
            signature.bind(*arguments)
            return
    raise InputError(f"it defines {name}{signature}; expected {expected}")


def _declared_files(path: Path, declared: Any) -> list[Path]:
    if not (
        isinstance(declared, list | tuple) and all(isinstance(f, str | Path) for f in declared)
    ):
        raise InputError(f"FILES is {declared!r}; expected a list of file names")
    files = [path.parent / name for name in declared]
    for file in files:
        if not file.is_file():
            raise InputError(f"FILES names {file}, which is not a file")
    return files


def _missing(name: str, script: Script) -> str:
    near = _near(name, script, 0.7)
    if near:
        return f"it defines '{near}' but not '{name}'. Did you mean '{name}'?"
    return (
        f"it does not define '{name}'. A study needs model, and with uncertainty also "
        "FIRST_STAGE; `stochcheck new study.py` writes an example."
    )


def _refuse_misspelling(name: str, script: Script) -> None:
    """An optional name with a slip in it would leave a part of the claim unchecked, in silence."""
    near = _near(name, script, 0.8)
    if near is None or name not in ("claim", "recourse", "RANGES", "SCALES", *_REQUIRED):
        return
    same_kind = callable(getattr(script.module, near)) == (name in FUNCTIONS)
    if same_kind and not script.uses(near):
        raise InputError(
            f"it defines '{near}' and never uses it. Did you mean '{name}'? "
            f"If not, call it '_{near}'."
        )


def _near(name: str, script: Script, cutoff: float) -> str | None:
    others = {
        other.casefold(): other
        for other in vars(script.module)
        if other not in (*FUNCTIONS, *CONSTANTS) and not other.startswith("_")
    }
    near = difflib.get_close_matches(name.casefold(), others, n=1, cutoff=cutoff)
    return others[near[0]] if near else None
