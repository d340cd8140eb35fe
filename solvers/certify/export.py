"""From a program, as it was written, to the model of a certificate."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.tree import nodes
from ..compile.domains import Choice
from ..compile.program import Part, Program
from ..restate.structure import Structure, members
from .numbers import StuckError

_RENAMED = {"fmax": "max", "fmin": "min", "fabs": "abs"}
_LACKING = ("asin", "acos", "asinh", "acosh", "atanh")


def size_of(program: Program) -> int:
    """Return how many operations the extensive form has."""
    return sum(len(part.members) * len(part.kernel.tape.nodes) for part in program.parts)


def model_of(program: Program, structure: Structure, law: tuple[str, Any] | None = None) -> Any:
    """Return the model. With a `law`, the random value of that name follows it."""
    if structure.chance:
        raise StuckError("the kernel has no theorem for a chance constraint")
    continuous = None if law is None else list(program.scenarios.numeric()).index(law[0])
    scenarios: list[Any] = [None] * len(program.scenarios)
    forms, weights = list[Any](), program.scenarios.probabilities.tolist()
    for part in program.parts:
        if part.kernel.tape.branches:
            raise StuckError(
                "the kernel takes no Disjunction, SOS, or condition or rounding of a variable"
            )
        form, data = _form(part, continuous)
        for member, own in zip(part.members.tolist(), data.tolist(), strict=True):
            scenarios[member] = [weights[member], len(forms), own]
        forms.append(form)
    if min(weights) <= 0:
        raise StuckError("a scenario has no probability; leave it out")
    return {
        "sense": program.sense,
        "variables": list(program.variables),
        "first_stage": program.first_stage,
        "discrete": _discrete(program),
        "constraints": list(program.constraints),
        "averaged": members(program.constraints, structure.in_expectation, "IN_EXPECTATION"),
        "forms": forms,
        "scenarios": scenarios,
        "nodes": _nodes(program, structure.stages),
        "law": law and law[1],
    }


def _form(part: Part, continuous: int | None) -> tuple[Any, Any]:
    """Numbers that all the part's scenarios share go on the tape, and the others are their data."""
    tape, count = part.kernel.tape, len(part.members)
    written: list[Any] = []
    places: dict[int, int | None] = {}  # None stands for an infinite number
    shared: dict[str, int] = {}
    data: list[Any] = []
    for place, (operation, *operands) in enumerate(tape.nodes):
        if operation == "x":
            node: list[Any] = ["variable", int(part.columns[operands[0]])]
        elif operation == "q" and operands[0] == continuous:
            node = ["random"]
        elif operation in ("c", "q", "literal"):
            source = part.constants if operation == "c" else part.randoms
            values = np.array(operands) if operation == "literal" else source[:, operands[0]]
            if len(values) == 1 or (values == values[0]).all():
                node = ["number", float(values[0])]
            elif np.isfinite(values).all():
                node = ["data", len(data)]
                data.append(values)
            else:
                raise StuckError("a number is infinite in some scenarios only")
            if node[0] == "number" and math.isinf(node[1]):
                places[place] = None
                continue
        elif operation in _LACKING:
            raise StuckError(f"the kernel has no {operation}")
        else:
            node = [_RENAMED.get(operation, operation), *(_finite(places[k]) for k in operands)]
        if (name := repr(node)) not in shared:
            shared[name] = len(written)
            written.append(node)
        places[place] = shared[name]
    variables = zip(part.columns.tolist(), tape.variable_limits, strict=True)
    rows = zip(part.rows.tolist(), tape.rows, tape.row_limits, strict=True)
    form = {
        "data": len(data),
        "tape": written,
        "objective": _finite(places[tape.objective]),
        "variables": [[v, places[low], places[high]] for v, (low, high) in sorted(variables)],
        "constraints": [
            [r, _finite(places[body]), places[low], places[high]]
            for r, body, (low, high) in sorted(rows)
        ],
    }
    return form, np.array(data).reshape(len(data), count).T


def _finite(place: int | None) -> int:
    if place is None:
        raise StuckError("a formula holds an infinite number")
    return place


def _discrete(program: Program) -> list[Any]:
    found: dict[int, Any] = {}
    for part in program.parts:
        own = {int(v): domain for domain, columns in part.domains.items() for v in columns}
        for v in part.columns.tolist():
            if found.setdefault(v, own.get(v)) != own.get(v):
                raise StuckError(f"the domain of '{program.variables[v]}' differs by scenario")
    return [
        [v, ["members", *d.members] if isinstance(d, Choice) else ["lattice", d.offset, d.step]]
        for v, d in sorted(found.items())
        if d is not None
    ]


def _nodes(program: Program, stages: Sequence[Any]) -> list[Any]:
    if len(stages) < 2:
        return []
    return sorted(
        [v, np.unique(node, return_inverse=True)[1].tolist()]
        for stage, node in zip(stages[:-1], nodes(program.scenarios, stages), strict=False)
        for v in members(program.variables, stage.decides, "stages")
    )
