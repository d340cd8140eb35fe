"""The names that a study file of release 0.1.0 was free to use for something else.

Each counts only if it has the right form and the file does not use it itself.
"""

import difflib
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from ..compare.forms import PLAYERS_FORM, RETURNS, is_names, is_players, is_trends
from ..compare.instance import Instance
from ..compare.settings import Settings
from ..compare.study import Study
from ..compare.usercode import blame
from ..core.errors import InputError
from .script import Function, Script

_FORMS = RETURNS | {
    "TRENDS": (is_trends, '[(quantity, "rises" or "falls", parameter), ...]'),
    "PLAYERS": (is_players, PLAYERS_FORM),
    "IN_EXPECTATION": (is_names, '["fill_rate"]'),
}
_NAME_ROWS = ("chance", "IN_EXPECTATION")


def with_later_names(study: Study, script: Script) -> Study:
    """Return the study with those of the names that count, and a note on each other one."""
    defined, notes = vars(script.module), []
    fields: dict[str, Any] = {}
    for name in _FORMS:
        if defined.get(name) is None:
            near = difflib.get_close_matches(name, defined, n=1, cutoff=0.8)
            if near and not _objection(name, near[0], study, script):
                notes.append(f"'{near[0]}' has no meaning here. Did you mean '{name}'?")
        elif objection := _objection(name, name, study, script):
            notes.append(
                f"'{name}' is the file's own, and has no effect here, because {objection}."
            )
        else:
            fields[name.lower()] = (
                Function(script, name) if name in RETURNS else _listed(defined[name])
            )
    return replace(study, **fields, notes=notes)


def _objection(name: str, spelt: str, study: Study, script: Script) -> str | None:
    (has_form, example), given = _FORMS[name], _listed(getattr(script.module, spelt))
    if given is None or script.uses(spelt):
        return "the file uses or imports it"
    if name in RETURNS:
        if not callable(given):
            return f"it is not a function {name}(p)"
        try:
            with blame(name):
                given = Function(script, spelt)(dict(next(iter(study.cases.values()))))
        except InputError as error:
            return f"it fails as {name}(p): {str(error).splitlines()[0]}"
    if given is not None and not has_form(given):
        return f"it does not have the form {example}"
    if name == "PLAYERS" and given and not _names_a(given[0], study, "Objective"):
        return "it names no objective of the model"
    if name in _NAME_ROWS and given and not _names_a(given, study, "Constraint"):
        return "it names no constraint of the model"
    return None


def _names_a(names: Collection[str], study: Study, kind: str) -> bool:
    """A misspelt name counts too, so that it is refused later on, and not passed over."""
    import pyomo.environ as pyo

    instance = Instance(study, next(iter(study.cases.values())), Settings())
    try:
        model: Any = instance.model(instance.uncertainty.sample(1, "mc", 0).row(0))
        rows = [row.name for row in model.component_objects(getattr(pyo, kind))]
    except (InputError, AttributeError):
        return True
    whole = (name.rpartition("[")[0] if name.endswith("]") else name for name in names)
    return any(difflib.get_close_matches(name, rows, n=1) for name in whole)


def _listed(given: Any) -> Any:
    return [given] if isinstance(given, str) else given
