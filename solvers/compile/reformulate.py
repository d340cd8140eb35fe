"""From a Pyomo model as it was written to one of variables, rows and an objective alone."""

from collections.abc import Callable, Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.gdp import Disjunct

from ...core.errors import InputError
from .internals import ActiveComponent, KernelBlock
from .logic import ADDED, LOGICAL, with_binaries

Model = Callable[[Mapping[str, Any]], Any]

#: Where a model's variables may stand.
BLOCKS = (pyo.Block, Disjunct)
_UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix, *LOGICAL)
#: The suffixes by which Pyomo's writers tell a solver of other rules, and what to write for each.
#: All others are hints (BigM, scaling_factor, priority, dual), on which no optimum depends.
_RULE_SUFFIXES = {
    "sosno": "an SOSConstraint",
    "sos": "an SOSConstraint",
    "constraint_types": "only the constraints that must hold",
}


def require_model(model: Any) -> None:
    """Refuse anything but a constructed model of Pyomo's usual kind."""
    if isinstance(model, KernelBlock):
        raise InputError("the model is a block of pyomo.kernel; write it as a ConcreteModel")
    if isinstance(model, pyo.AbstractModel) and not model.is_constructed():
        raise InputError(
            "the model is an AbstractModel, which has no data yet. End model(p, s) with "
            "`return m.create_instance(data)`, or write it as a ConcreteModel"
        )
    if not (hasattr(model, "component_data_objects") and model.parent_component().is_constructed()):
        raise InputError(f"the model is {type(model).__name__}; expected a Pyomo ConcreteModel")


def algebraic(model: Any) -> Any:
    """Return the model, or if it has disjunctions or SOS, a copy that has binaries for them."""
    require_model(model)
    refuse_suffixes(model)
    kinds = model.collect_ctypes(active=True, descend_into=BLOCKS)
    for kind in kinds:
        if kind.__module__.startswith("pyomo.dae") and kind.__name__ != "ContinuousSet":
            name = next(model.component_objects(kind, descend_into=BLOCKS)).name
            raise InputError(
                f"'{name}' is a {kind.__name__} that was never discretised. End the model with "
                "pyo.TransformationFactory('dae.finite_difference').apply_to(m, nfe=20)"
            )
        if issubclass(kind, ActiveComponent) and kind not in _UNDERSTOOD:
            for component in _active(model, kind):
                raise InputError(
                    f"'{component.name}' is a {kind.__name__}, which cannot be checked; "
                    "restate it as ordinary constraints"
                )
    is_logical = not kinds.isdisjoint(LOGICAL) and model.component(ADDED) is None
    return with_binaries(model) if is_logical and _active(model, LOGICAL) else model


def refuse_suffixes(model: Any) -> None:
    """Refuse a Suffix that changes the problem."""
    for suffix in model.component_objects(pyo.Suffix, active=True, descend_into=BLOCKS):
        if suffix.local_name in _RULE_SUFFIXES and suffix.export_enabled() and any(suffix.values()):
            raise InputError(
                f"the Suffix '{suffix.name}' changes the problem for some solvers, and cannot be "
                f"checked. Write {_RULE_SUFFIXES[suffix.local_name]}"
            )


def unshared(model: Model) -> Model:
    """Return a model function whose results may be changed, even if this one reuses an object."""
    is_reused: bool | None = None

    def fresh(scenario: Mapping[str, Any]) -> Any:
        nonlocal is_reused
        built = model(scenario)
        if is_reused is None:
            is_reused = model(scenario) is built
        return built.clone() if is_reused else built

    return fresh


def _active(model: Any, kinds: Any) -> list[Any]:
    return list(model.component_data_objects(kinds, active=True, descend_into=BLOCKS))
