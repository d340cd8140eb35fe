"""PuLP's models."""

import math
from typing import Any

from ...core.errors import InputError
from ..matrix import OBJECTIVE, Matrix
from ..to_pyomo import NamedModel, to_pyomo


def converted(problem: Any) -> NamedModel:
    """Return the model of an LpProblem."""
    if problem.sos1 or problem.sos2:
        raise InputError("PuLP's ordered sets are not supported; restate them with binaries")
    matrix = Matrix(sense=int(problem.sense))
    for x in problem.variables():
        if x.name in matrix.columns:
            raise InputError(f"the model has two variables called '{x.name}'")
        lower = -math.inf if x.lowBound is None else float(x.lowBound)
        k = matrix.column(x.name, lower, math.inf if x.upBound is None else float(x.upBound))
        matrix.integer.update([k] * (x.cat != "Continuous"))

    def entries(terms: Any) -> dict[int, float]:
        return {matrix.columns[x.name]: float(value) for x, value in terms.items()}

    if problem.objective is not None:
        matrix.add_entries(OBJECTIVE, entries(problem.objective))
        matrix.constant = float(problem.objective.constant)
    for name, row in problem.constraints.items():
        side = -float(row.constant)
        limits = -math.inf if row.sense < 0 else side, math.inf if row.sense > 0 else side
        matrix.add_entries(matrix.add_row(name, *limits), entries(row))
    return to_pyomo(matrix)
