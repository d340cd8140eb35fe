"""Give the scaled extensive form to any Pyomo solver."""

import io
import logging
import os
import shutil
import sysconfig
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.core.expr.visitor import replace_expressions
from pyomo.opt import TerminationCondition

from ...core.errors import InputError, suggestion
from ..compile.translate import only_objective
from ..prepare.building import Model
from ..prepare.scaled import Scaled
from ..status import Failure, Status
from .ipopt import PRECISE, Run

_OPTIONS: Mapping[str, Mapping[str, Any]] = {
    "ipopt": PRECISE,
    "pounce": PRECISE,
    "highs": {
        "mip_rel_gap": 0.0,
        "mip_abs_gap": 0.0,
        "mip_feasibility_tolerance": 1e-9,
        "dual_feasibility_tolerance": 1e-9,
        "primal_feasibility_tolerance": 1e-9,
    },
}
_LIMITS = (TerminationCondition.maxIterations, TerminationCondition.maxTimeLimit)


class ExternalSolver:
    """A solver from Pyomo's factory, or a program that reads NL files.

    It gets the user's own Pyomo expressions, so it also checks the translation to CasADi.
    """

    def __init__(self, name: str, model: Model, options: Mapping[str, Any]) -> None:
        self._name, self._model, self._solver = name, model, _find(name)
        words = Path(name).stem.split("_")
        defaults = next((_OPTIONS[word] for word in words if word in _OPTIONS), {})
        self._options = {**defaults, **options}

    def __call__(self, scaled: Scaled) -> Run | Failure:
        """Solve, and return the point in the same terms as the embedded solver does."""
        form = self._scaled_form(scaled)
        log = io.StringIO()
        try:
            with LoggingIntercept(log, "pyomo", logging.WARNING):
                results = self._solver.solve(form, options=self._options, load_solutions=False)
                if len(results.solution) and results.solver.status != "error":
                    form.solutions.load_from(results)
        except Exception as error:
            said = " ".join(f"{error} {log.getvalue()}".split())[:600]
            return Failure(Status.ERROR, f"the solver '{self._name}' failed: {said}")
        ending = results.solver.termination_condition
        word = f"{self._name}: {ending}"
        z = np.array([variable.value for variable in form.z.values()], dtype=float)
        if not scaled.integers.any():
            duals = np.array([-form.dual.get(row, 0.0) for row in form.rows.values()], dtype=float)
            return Run(z, duals, word, ending in _LIMITS)
        if ending == TerminationCondition.infeasible:
            return Failure(Status.INFEASIBLE, f"no point has whole numbers where needed ({word})")
        gap = abs((results.problem.upper_bound or 0.0) - (results.problem.lower_bound or 0.0))
        gap = gap * scaled.unit if np.isfinite(gap) else np.inf
        solved = ending == TerminationCondition.optimal
        return Run(z, np.zeros(len(scaled.rows)), word, ending in _LIMITS, gap if solved else None)

    def _scaled_form(self, scaled: Scaled) -> Any:
        program = scaled.reduction.task.program
        form = pyo.ConcreteModel()
        form.z = pyo.Var(range(len(scaled.start)))
        for column, variable in form.z.items():
            variable.domain = pyo.Integers if scaled.integers[column] else pyo.Reals
            variable.bounds = (float(scaled.lower[column]), float(scaled.upper[column]))
            variable.set_value(float(scaled.start[column]), skip_validation=True)
        form.rows = pyo.ConstraintList()
        if not scaled.integers.any():
            form.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        owners, names = np.divmod(scaled.rows, max(len(program.constraints), 1))
        terms = []
        for index in range(len(program.scenarios)):
            model = self._model(program.scenarios.row(index))
            swaps = _substitutions(model, form, scaled, index)
            objective = replace_expressions(only_objective(model).expr, swaps)
            terms.append(float(program.sense * scaled.weights[index]) * objective)
            rows = {c.name: c for c in model.component_data_objects(pyo.Constraint, active=True)}
            for row in range(*np.searchsorted(owners, [index, index + 1])):
                body = replace_expressions(rows[program.constraints[names[row]]].body, swaps)
                body /= float(scaled.row_sizes[row])
                lower, upper = float(scaled.row_lower[row]), float(scaled.row_upper[row])
                form.rows.add(body == lower if lower == upper else (lower, body, upper))
        form.objective = pyo.Objective(expr=pyo.quicksum(terms))
        return form


def _substitutions(model: Any, form: Any, scaled: Scaled, index: int) -> dict[int, Any]:
    names = scaled.reduction.task.program.variables
    variables = {v.name: v for v in model.component_data_objects(pyo.Var)}
    swaps: dict[int, Any] = {}
    for place, name in enumerate(names, index * len(names)):
        if name in variables:
            column = int(scaled.column_of[place])
            fixed = float(scaled.reduction.x[place])
            swap = fixed if column < 0 else float(scaled.sizes[column]) * form.z[column]
            swaps[id(variables[name])] = swap
    return swaps


def _find(name: str) -> Any:
    # A program that pip installed is found even when its environment is not activated.
    folders = os.pathsep.join([os.environ.get("PATH", ""), sysconfig.get_path("scripts")])
    program = shutil.which(name, path=folders)
    with LoggingIntercept(io.StringIO(), "pyomo"):
        if program and (name == "ipopt" or name not in pyo.SolverFactory):
            like_ipopt = Path(name).stem in ("ipopt", "pounce")
            return pyo.SolverFactory("ipopt" if like_ipopt else "asl", executable=program)
        if name not in pyo.SolverFactory:
            hint = suggestion(name, sorted(n for n in pyo.SolverFactory if not n.startswith("_")))
            raise InputError(f"Pyomo has no solver '{name}', and no program has that name. {hint}")
        solver = pyo.SolverFactory(name)
        if not solver.available(exception_flag=False):
            raise InputError(
                f"the solver '{name}' is not installed, or not on PATH. "
                "Without --solver, the embedded IPOPT is used"
            )
    return solver
