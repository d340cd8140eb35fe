"""From a Pyomo model as it was written to one of variables, rows and an objective alone."""

import io
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException, PyomoException
from pyomo.common.log import LoggingIntercept
from pyomo.common.modeling import unique_component_name
from pyomo.contrib.fbbt.fbbt import fbbt
from pyomo.gdp import Disjunct, Disjunction, GDP_Error

from ...core.errors import InputError
from .internals import ActiveComponent, KernelBlock

Model = Callable[[Mapping[str, Any]], Any]

#: Where a model's variables may stand.
BLOCKS = (pyo.Block, Disjunct)
_UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)
_LOGICAL = (Disjunct, Disjunction, pyo.LogicalConstraint, pyo.SOSConstraint)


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
    if _active(model, _LOGICAL):
        model = model.clone()
        _restate_ordered_sets(model)
        _apply_big_m(model)
    for kind in model.collect_ctypes(active=True):
        if kind.__module__.startswith("pyomo.dae") and kind.__name__ != "ContinuousSet":
            name = next(model.component_objects(kind)).name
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
    return model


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


def _restate_ordered_sets(model: Any) -> None:
    """An SOS of level k is a disjunction over which k neighbours may differ from zero."""
    for ordered in _active(model, pyo.SOSConstraint):
        members = [member for member, _ in sorted(ordered.get_items(), key=lambda item: item[1])]
        level, block = ordered.level, ordered.parent_block()
        ordered.deactivate()
        if len(members) > level:
            options = [
                [member == 0 for member in members[:first] + members[first + level :]]
                for first in range(len(members) - level + 1)
            ]
            name = unique_component_name(block, f"{ordered.parent_component().local_name}_choice")
            block.add_component(name, Disjunction(expr=options))


def _apply_big_m(model: Any) -> None:
    """Pyomo takes each M from the bounds, so it is lent those that the rows imply."""
    variables = list(model.component_data_objects(pyo.Var, descend_into=BLOCKS))
    stated = [(variable.lower, variable.upper) for variable in variables]
    with LoggingIntercept(io.StringIO(), "pyomo"):
        with suppress(InfeasibleConstraintException):  # the solver will say where
            fbbt(model)
        for variable, bounds in zip(variables, stated, strict=True):
            if None not in bounds:
                variable.bounds = bounds
        try:
            pyo.TransformationFactory("gdp.bigm").apply_to(model)
        except (GDP_Error, PyomoException) as error:
            raise InputError(
                f"Pyomo cannot restate a Disjunction or SOS with binaries: "
                f"{' '.join(str(error).split())} Give every variable in it both bounds"
            ) from error
    for variable, bounds in zip(variables, stated, strict=True):
        variable.bounds = bounds
