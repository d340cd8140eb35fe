"""Record the points behind a `disagree`, in a form that JSON holds exactly."""

import base64
import zlib
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.scenarios import Scenarios
from ...solvers.compile.program import Program
from ...solvers.solution import Solution
from ..instance import Instance
from ..results import Column, Witness

#: More numbers than this in one point are packed, at a third of the length.
_MOST_LISTED = 2_000


def witness(
    instance: Instance, program: Program, point: Floats, rival: Floats | None = None, **facts: Any
) -> Witness:
    """Return the witness of these points. Of the rival, it keeps the variables that differ."""
    scenarios, pack = program.scenarios, point.size > _MOST_LISTED
    own = [k for k, name in enumerate(program.variables) if name not in program.added]
    names, point = [program.variables[k] for k in own], point[:, own]
    rival = None if rival is None else rival[:, own]
    return Witness(
        scenarios=_random_values(instance, scenarios, pack),
        probabilities=_column(scenarios.probabilities, pack),
        count=len(scenarios),
        point={name: _column(values, pack) for name, values in zip(names, point.T, strict=True)},
        rival=None
        if rival is None
        else {
            name: _column(values, pack)
            for name, values, near in zip(names, rival.T, point.T, strict=True)
            if not np.array_equal(values, near)
        },
        **facts,
    )


def solves(solution: Solution, what: str) -> str:
    """Say that `what` rests on a solve, and on what kind."""
    how = "local solves from many starts"
    if solution.is_global:
        how = "a bound" if solution.point.proved.all() else "a solve of a convex model"
    return f"That {what} rests on {how}."


def _column(values: Floats, pack: bool) -> Column:
    if (values == values[0]).all():
        return float(values[0])
    if pack:
        return base64.b64encode(zlib.compress(values.astype("<f8").tobytes())).decode()
    return [float(value) for value in values]


def _random_values(instance: Instance, scenarios: Scenarios, pack: bool) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, column in scenarios.columns.items():
        values = column.tolist()
        if column.dtype.kind == "f":
            found[name] = _column(column, pack)
        elif all(type(value) in (str, int, bool) for value in values):
            found[name] = values
        else:
            found[name] = {"index": instance.uncertainty.places(name, values)}
    return found
