"""The extensive form as an ordinary Pyomo model, to print, extend or give to any solver."""

from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from ..core.errors import InputError
from ..core.scenarios import Scenarios, describe
from .compile.names import first_stage_variables
from .compile.reformulate import Model, unshared
from .compile.translate import only_objective


def extensive_form(
    model: Model, first_stage: Sequence[str], scenarios: Scenarios, total_weight: float = 1.0
) -> Any:
    """Return one model with `scenario[k]`, `first_stage[name]`, `link` and `objective`.

    The objective is `total_weight` times the expectation. An interior-point solver that does not
    scale for itself does far better when that is the number of scenarios.
    """
    model = unshared(model)
    form = pyo.ConcreteModel("extensive form")
    form.scenario = pyo.Block(range(len(scenarios)))
    copies: list[dict[str, Any]] = []
    objectives = []
    for index, block in form.scenario.items():
        built = model(scenarios.row(index))
        objectives.append(only_objective(built))
        copies.append(first_stage_variables(built, first_stage))
        if copies[-1].keys() != copies[0].keys() or objectives[-1].sense != objectives[0].sense:
            where = describe(scenarios.row(index))
            raise InputError(f"the first stage or the objective's sense differs for {where}")
        objectives[-1].deactivate()
        block.transfer_attributes_from(built)

    form.first_stage = pyo.Var(
        list(copies[0]), initialize={n: v.value for n, v in copies[0].items()}
    )

    @form.Constraint(range(len(scenarios)), list(copies[0]))
    def link(form: Any, index: int, name: str) -> Any:
        return copies[index][name] == form.first_stage[name]

    weights = (total_weight * scenarios.probabilities).tolist()
    form.objective = pyo.Objective(
        expr=pyo.quicksum(w * o.expr for w, o in zip(weights, objectives, strict=True)),
        sense=objectives[0].sense,
    )
    return form
