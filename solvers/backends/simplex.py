"""SciPy's dual simplex method, for the small linear programs of a decomposition."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from ...core.status import Status
from ..compile.classify import Kind
from .interface import Request, Run

_TIGHT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


class Simplex:
    """It needs no child process, and no wheel beyond SciPy."""

    name = "simplex"

    def __init__(self) -> None:
        self.options: Mapping[str, Any] = {}

    def refusal(self, kind: Kind) -> str | None:
        """It takes continuous linear programs."""
        return "it is not a linear program" if kind.operations or kind.integer else None

    def solve(self, request: Request) -> Run:
        """Run once."""
        from scipy.optimize import linprog

        problem = request.problem
        origin = np.zeros(len(problem.start))
        (costs, entries), offsets = problem.derivatives(origin), problem.bodies(origin)
        matrix = sparse.csr_array((entries, problem.jacobian_pattern), (len(offsets), len(origin)))
        limits = np.append(problem.row_upper - offsets, offsets - problem.row_lower)
        used, bounds = np.isfinite(limits), np.column_stack([problem.lower, problem.upper])
        sides = sparse.vstack([matrix, -matrix], format="csr")[used]
        found = linprog(
            costs, sides, limits[used], bounds=bounds, method="highs-ds", options=_TIGHT
        )
        if not found.success:
            return Run(None, None, found.message, Status.ERROR)
        multipliers = np.zeros(len(limits))
        multipliers[used] = -found.ineqlin.marginals
        return Run(found.x, np.subtract(*np.split(multipliers, 2)), "simplex", iterations=found.nit)
