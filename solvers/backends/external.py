"""Any solver of Pyomo's, or any program that reads NL files."""

import io
import logging
import math
import os
import shutil
import sysconfig
from collections.abc import Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.opt import TerminationCondition

from ...core import deadline
from ...core.errors import InputError, suggestion
from ...core.status import Status
from ..compile.classify import Kind
from ..compile.internals import MaxExpression, MinExpression, SystemCallSolver
from ..prepare.algebra import Algebra
from ..prepare.export import export
from . import child, ipopt
from .interface import Request, Run, SolverFaultError
from .native import highs
from .native.options import check

#: Pyomo's functions, under the names that a tape has for them.
PYOMO = SimpleNamespace(
    **vars(pyo),
    fabs=abs,
    if_else=pyo.Expr_if,
    fmax=lambda *both: MaxExpression(both),
    fmin=lambda *both: MinExpression(both),
)
_OPTIONS: Mapping[str, Mapping[str, Any]] = {
    "ipopt": ipopt.PRECISE,
    "pounce": ipopt.PRECISE,
    "highs": highs.PRECISE,
}
_CONTINUOUS = {"ipopt", "pounce", "stochcheck.ipopt", ipopt.EMBEDDED}
_ENDINGS = {
    TerminationCondition.optimal: Status.OPTIMAL,
    TerminationCondition.infeasible: Status.INFEASIBLE,
    TerminationCondition.unbounded: Status.UNBOUNDED,
    TerminationCondition.infeasibleOrUnbounded: Status.UNBOUNDED,
    TerminationCondition.maxIterations: Status.LIMIT,
    TerminationCondition.maxEvaluations: Status.LIMIT,
    TerminationCondition.maxTimeLimit: Status.LIMIT,
}


class External:
    """It gives multipliers and a bound if it has them. Which models it takes is up to it."""

    def __init__(self, name: str, options: Mapping[str, Any]) -> None:
        self.name, self.options, self._solver = name, options, find(name)
        self._words = {name, *Path(name).stem.split("_")}
        self._defaults = next((_OPTIONS[word] for word in self._words if word in _OPTIONS), {})

    def refusal(self, kind: Kind) -> str | None:
        """Say why it cannot take this class of problem, or return None."""
        if kind.integer and not takes_integers(self.name):
            return ipopt.relaxes(kind.integer, self.name)
        if self.options and "highs" in self._words:
            child.call("HiGHS", check, highs.configured, self.options)
        elif self.options and (said := self._fails(self.options)) and not self._fails({}):
            names = [name for name, value in self.options.items() if self._fails({name: value})]
            return f"'{self.name}' refuses the option {', '.join(names or self.options)}: {said}"
        return None

    def solve(self, request: Request) -> Run:
        """Run once."""
        problem = request.problem
        algebra = request.branching.algebra if request.branching else export(problem)
        return self._run(algebra, problem.start, self.options)

    def _run(self, algebra: Algebra, start: Any, options: Mapping[str, Any]) -> Run:
        options = without_stray_options(self.name, {**self._defaults, **options})
        solver, given = self._solver, (algebra, start, options)
        title, is_program = f"the solver '{self.name}'", isinstance(solver, SystemCallSolver)
        # The child knows only Pyomo's own solvers, and a program is a process of its own already.
        if not is_program and type(solver).__module__.startswith("pyomo."):
            return child.call(title, _solve_by_name, self.name, *given)
        is_timed = is_program and math.isfinite(deadline.end())
        limit: Any = {"timelimit": math.ceil(deadline.remaining())} if is_timed else {}
        try:
            return _solve(solver, self.name, *given, **limit)
        except SolverFaultError as error:
            raise SolverFaultError(f"{title} failed: {error}") from None
        finally:
            deadline.check()

    def _fails(self, options: Mapping[str, Any]) -> str | None:
        """Try the options on a problem that any solver can take."""
        one, first = np.ones(1), np.zeros(1, dtype=np.intp)
        problem = Algebra(0 * one, 2 * one, one < 0, (), one, first, first, one, one, 3 * one)
        try:
            run = self._run(problem, one, options)
        except SolverFaultError as error:
            return str(error)
        return run.word if run.status is Status.ERROR and run.z is None else None


def takes_integers(name: str) -> bool:
    """Whether a solver heeds them. IPOPT would solve the relaxation."""
    return _CONTINUOUS.isdisjoint({name, *Path(name).stem.split("_")})


def without_stray_options(name: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The program `ipopt` reads any ipopt.opt in the working folder, unless it is given another."""
    is_ipopt = Path(name).stem == "ipopt"
    return {**({"option_file_name": os.devnull} if is_ipopt else {}), **options}


def program_on_path(name: str) -> str | None:
    """Return a program's path. One that pip installed is found in an inactive environment too."""
    folders = os.pathsep.join([os.environ.get("PATH", ""), sysconfig.get_path("scripts")])
    return shutil.which(name, path=folders)


def _solve_by_name(name: str, *given: Any) -> Run:
    return _solve(pyo.SolverFactory(name), name, *given)


def _solve(
    solver: Any, name: str, algebra: Algebra, start: Any, options: Mapping[str, Any], **more: Any
) -> Run:
    form, log = _pyomo_model(algebra, start), io.StringIO()
    try:
        with LoggingIntercept(log, "pyomo", logging.WARNING):
            results = solver.solve(form, options=options, load_solutions=False, **more)
            if has_point := len(results.solution) and results.solver.status != "error":
                form.solutions.load_from(results)
    except deadline.OutOfTimeError:
        raise
    except Exception as error:
        raise SolverFaultError(" ".join(f"{error} {log.getvalue()}".split())[:600]) from None
    ending, duals = results.solver.termination_condition, getattr(form, "dual", {})
    rows = dict(form.rows.items())
    multipliers = [
        -duals.get(rows[k], 0.0) if k in rows else 0.0 for k in range(len(algebra.row_lower))
    ]
    bound = results.problem.lower_bound
    return Run(
        np.array([z.value for z in form.z.values()], dtype=float) if has_point else None,
        np.array(multipliers) if duals or not rows else None,
        f"{name}: {ending}",
        _ENDINGS.get(ending, Status.ERROR),
        float(bound) if isinstance(bound, float | int) and math.isfinite(bound) else None,
        timed_out=ending == TerminationCondition.maxTimeLimit,
    )


def _pyomo_model(algebra: Algebra, start: Any) -> Any:
    form = pyo.ConcreteModel()
    form.z = pyo.Var(range(len(algebra.lower)))
    for column, variable in form.z.items():
        variable.domain = pyo.Integers if algebra.whole[column] else pyo.Reals
        variable.bounds = float(algebra.lower[column]), float(algebra.upper[column])
        variable.set_value(float(start[column]) if column < len(start) else 0, skip_validation=True)
    columns = algebra.expand(list(form.z.values()), PYOMO, pyo.quicksum)
    form.rows = pyo.Constraint(range(len(algebra.row_lower)))
    for row, (lower, terms, upper) in enumerate(algebra.row_terms()):
        if terms:
            body = pyo.quicksum(value * columns[column] for column, value in terms)
            form.rows[row] = body == lower if lower == upper else (lower, body, upper)
    costs = zip(algebra.cost.tolist(), columns, strict=True)
    form.objective = pyo.Objective(expr=pyo.quicksum(c * column for c, column in costs if c))
    if not algebra.whole.any():
        form.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return form


def find(name: str) -> Any:
    """Return Pyomo's interface to a solver, or say that it is not installed."""
    program = program_on_path(name)
    with LoggingIntercept(io.StringIO(), "pyomo"):
        if program and (name in ("ipopt", "scip") or name not in pyo.SolverFactory):
            stem = Path(name).stem
            interface = {"ipopt": "ipopt", "pounce": "ipopt", "scip": "scip"}.get(stem, "asl")
            return pyo.SolverFactory(interface, executable=program)
        if name not in pyo.SolverFactory:
            known = ["embedded", *sorted(n for n in pyo.SolverFactory if not n.startswith("_"))]
            hint = suggestion(name, known)
            raise InputError(f"Pyomo has no solver '{name}', and no program has that name. {hint}")
        solver = pyo.SolverFactory(name)
        if not solver.available(exception_flag=False):
            raise InputError(
                f"the solver '{name}' is not installed, or not on PATH. "
                "Without --solver, one that comes with stochcheck is chosen"
            )
    return solver
