"""The names by which a study may speak of its model's variables and rows."""

from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from ...core.errors import InputError, suggestion
from ...core.tree import EVERY_VARIABLE
from .logic import ADDED, flat_name
from .reformulate import BLOCKS, require_model


def first_stage_variables(
    model: Any, names: Sequence[str], label: str = "FIRST_STAGE"
) -> dict[str, Any]:
    """Return the variables that `names` stand for, by flat name."""
    if tuple(names) == EVERY_VARIABLE:
        return {flat_name(v): v for v in model.component_data_objects(pyo.Var, active=True)}
    found: dict[str, Any] = {}
    for name in names:
        component = _find(model, name)
        if getattr(component, "ctype", None) not in (pyo.Var, pyo.BooleanVar):
            known = [v.name for v in model.component_objects(pyo.Var) if ADDED not in v.name]
            raise InputError(
                f"{label} names '{name}', which is no Var of the model. " + suggestion(name, known)
            )
        members = component.values() if component.is_indexed() else [component]
        found.update((flat_name(member), member) for member in map(_numeric, members))
    return found


def count_variables(model: Any) -> int:
    """Return how many variables a model has."""
    require_model(model)
    return sum(1 for _ in model.component_data_objects(pyo.Var, descend_into=BLOCKS))


def aliases(model: Any) -> dict[str, str]:
    """Map other spellings to Pyomo's flat names.

    A Reference has names of its own, an index such as St. Ives is written without Pyomo's quotes,
    and a truth value stands for its binary variable.
    """
    found = {}
    kinds = (pyo.Var, pyo.BooleanVar, pyo.Constraint)
    for component in model.component_objects(kinds, descend_into=BLOCKS):
        for index, member in component.items():
            parts = index if isinstance(index, tuple) else (index,)
            spelt = component.name + ("" if index is None else f"[{','.join(map(str, parts))}]")
            if member.ctype is not pyo.BooleanVar or member.get_associated_binary() is not None:
                found[spelt] = flat_name(_numeric(member))
    return {spelt: name for spelt, name in found.items() if spelt != name and ADDED not in spelt}


def _find(model: Any, name: str) -> Any:
    try:
        component = model.find_component(name)
    except (OSError, ValueError):  # Pyomo's parser of names raises both
        component = None
    if component is None and name in (known := aliases(model)):
        return model.find_component(known[name])
    return component


def _numeric(member: Any) -> Any:
    if member.ctype is not pyo.BooleanVar:
        return member
    if member.get_associated_binary() is None:
        raise InputError(f"the BooleanVar '{member.name}' stands in no LogicalConstraint")
    return member.get_associated_binary()
