"""A study's extensive form, for any solver."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

from ...core.errors import InputError
from ...formats.from_pyomo import Label, from_pyomo, own_name
from ...formats.matrix import Matrix
from ...formats.write import lp_text, mps_text, nl_texts
from ...formats.write_smps import smps_texts
from ...solvers.compile.names import first_stage_variables
from ...solvers.extensive import extensive_form
from ..answers.claim import FileModel
from ..instance import Instance

_WRITERS: dict[str, Callable[[Matrix], str]] = {".mps": mps_text, ".lp": lp_text}
#: Each format, with the files that are written beside it.
BESIDE = {".mps": (), ".lp": (), ".nl": (".col", ".row"), ".smps": (".cor", ".tim", ".sto")}


def files_of(path: Path) -> list[Path]:
    """Return all that is written for this name, which itself comes last."""
    if path.suffix.lower() not in BESIDE:
        raise InputError(f"{path} must end in one of {', '.join(BESIDE)}.")
    return [*map(path.with_suffix, BESIDE[path.suffix.lower()]), path]


def texts(instance: Instance, path: Path) -> dict[Path, str]:
    """Return the content of each of those files."""
    instance.require_ordinary("`export`")
    suffix, model, files = path.suffix.lower(), instance.study.model, files_of(path)
    if not isinstance(model, FileModel):
        row = {} if instance.study.is_deterministic else instance.sample().row(0)
        _refuse_extremes(instance.model(row))
    if suffix == ".smps":
        found = _smps(instance) | {suffix: "".join(f"{file.name}\n" for file in files[:-1])}
    elif suffix == ".nl":
        found = nl_texts(*whole_model(instance, is_merged=False))
    elif isinstance(model, FileModel) and not model.matrix.formulas:
        found = {suffix: _WRITERS[suffix](model.matrix)}
    else:
        found = {suffix: _WRITERS[suffix](from_pyomo(*whole_model(instance, is_merged=True)))}
    return {file: found[file.suffix.lower()] for file in files}


def whole_model(instance: Instance, is_merged: bool) -> tuple[Any, Label]:
    """Return one Pyomo model, and the labels of its parts: x in the first stage, and x@k later.

    If it `is_merged`, each scenario's copy of the first stage has the first stage's label.
    """
    instance.require_ordinary("`cross`")
    if instance.study.is_deterministic:
        return instance.model({}), own_name
    labels: dict[int, str] = {}
    scenarios, names = instance.sample(), instance.first_stage
    form = extensive_form(instance.model, names, scenarios, 1.0, instance.structure)
    for k, block in form.scenario.items():
        for part in block.component_data_objects((pyo.Var, pyo.Constraint, pyo.SOSConstraint)):
            labels[id(part)] = f"{part.name.removeprefix(f'{block.name}.')}@{k + 1}"
    for name, variable in form.first_stage.items():
        labels[id(variable)] = name
    for (_, name), link in form.link.items() if is_merged else ():
        labels |= {id(copy): name for copy in link.expr.args}
    return form, lambda part: labels.get(id(part)) or own_name(part)


def _refuse_extremes(model: Any) -> None:
    """Pyomo's writers know no maximum or minimum of variables."""
    for part in model.component_data_objects((pyo.Objective, pyo.Constraint), active=True):
        nodes, seen = [part.expr], set()
        while nodes:
            node = nodes.pop()
            if isinstance(node, MaxExpression | MinExpression) and not node.is_fixed():
                raise InputError(
                    f"'{part.name}' has a maximum or minimum, which `export` cannot write. "
                    "Give it a variable of its own, with a constraint for each side"
                )
            if id(node) not in seen:
                seen.add(id(node))
                nodes += getattr(node, "args", ())


def _smps(instance: Instance) -> dict[str, str]:
    instance.refuse("export as SMPS", "stages", "chance", "IN_EXPECTATION")
    if instance.study.is_deterministic:
        raise InputError("the model has no random values, so write it as .mps")
    scenarios = instance.sample()
    first = first_stage_variables(instance.model(scenarios.row(0)), instance.first_stage)
    matrices = [from_pyomo(instance.model(scenarios.row(k))) for k in range(len(scenarios))]
    return smps_texts(matrices, scenarios.probabilities.tolist(), first)
