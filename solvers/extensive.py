"""The extensive form as an ordinary Pyomo model, to print, extend or give to any solver."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ..core.errors import InputError
from ..core.scenarios import Scenarios, describe
from ..core.tree import nodes
from .compile.names import first_stage_variables
from .compile.reformulate import Model, refuse_suffixes, unshared
from .compile.translate import only_objective
from .restate.structure import Structure, members


def extensive_form(
    model: Model,
    first_stage: Sequence[str],
    scenarios: Scenarios,
    total_weight: float = 1.0,
    structure: Structure | None = None,
) -> Any:
    """Return one model with `scenario[k]`, `first_stage[name]`, `link` and `objective`.

    The objective is `total_weight` times the expectation. An interior-point solver that does not
    scale for itself does far better when that is the number of scenarios. A tree adds
    `node_link`, and rows that hold in expectation are replaced by `in_expectation`.
    """
    model, structure = unshared(model), structure or Structure()
    if structure.chance:
        raise InputError("extensive_form cannot be combined with `chance`")
    form = pyo.ConcreteModel("extensive form")
    form.scenario = pyo.Block(range(len(scenarios)))
    copies: list[dict[str, Any]] = []
    objectives, later, rows = [], [], []
    for index, block in form.scenario.items():
        built = model(scenarios.row(index))
        objectives.append(only_objective(built))
        refuse_suffixes(built)
        copies.append(first_stage_variables(built, first_stage))
        if copies[-1].keys() != copies[0].keys() or objectives[-1].sense != objectives[0].sense:
            where = describe(scenarios.row(index))
            raise InputError(f"the first stage or the objective's sense differs for {where}")
        later.append([first_stage_variables(built, s.decides) for s in structure.stages[:-1]])
        rows.append(_rows(built, structure.in_expectation))
        objectives[-1].deactivate()
        block.transfer_attributes_from(built)

    form.first_stage = pyo.Var(
        list(copies[0]), initialize={n: v.value for n, v in copies[0].items()}
    )

    @form.Constraint(range(len(scenarios)), list(copies[0]))
    def link(form: Any, index: int, name: str) -> Any:
        return copies[index][name] == form.first_stage[name]

    if len(structure.stages) > 1:
        form.node_link = pyo.ConstraintList()
        for stage, node in enumerate(nodes(scenarios, structure.stages[:-1])):
            firsts = np.unique(node, return_index=True)[1][node]
            for index in np.flatnonzero(firsts != np.arange(len(node))):
                for name, variable in later[index][stage].items():
                    form.node_link.add(variable == later[firsts[index]][stage][name])
    if rows[0]:
        shares = scenarios.probabilities.tolist()
        form.in_expectation = pyo.Constraint(
            list(rows[0]), rule=lambda _, name: _mean([own[name] for own in rows], shares)
        )
    weights = (total_weight * scenarios.probabilities).tolist()
    form.objective = pyo.Objective(
        expr=pyo.quicksum(w * o.expr for w, o in zip(weights, objectives, strict=True)),
        sense=objectives[0].sense,
    )
    return form


def _rows(model: Any, names: Sequence[str]) -> dict[str, Any]:
    every = {row.name: row for row in model.component_data_objects(pyo.Constraint, active=True)}
    flat = list(every)
    return {flat[k]: every[flat[k]] for k in members(flat, names, "IN_EXPECTATION")}


def _mean(rows: Sequence[Any], shares: Sequence[float]) -> tuple[Any, ...]:
    """Deactivate the rows, and return their mean as (lower, body, upper)."""
    for row in rows:
        row.deactivate()
    sides = zip(*((row.lb, row.body, row.ub) for row in rows), strict=True)
    return tuple(
        None if side[0] is None else sum(w * term for w, term in zip(shares, side, strict=True))
        for side in sides
    )
