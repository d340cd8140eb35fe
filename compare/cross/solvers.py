"""Run a solver on a model as it was written, in a process of its own, and take down its answer."""

import io
import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from ...core import deadline
from ...core.errors import InputError
from ...core.status import Status
from ...formats.answers import Answer, denials_in
from ...solvers import plugin
from ...solvers.backends import child
from ...solvers.backends.external import (
    find,
    program_on_path,
    takes_integers,
    without_stray_options,
)
from ...solvers.backends.interface import SolverFaultError

#: Those that are tried unasked, and whether each takes more than linear rows.
KNOWN = {"highs": False, "scip": True, "embedded": True, "ipopt": True, "cbc": False}
KNOWN |= {"glpk": False, "gurobi": True, "cplex": True, "xpress": True, "mosek": True}
#: By default these stop within 0.01% of their bound, and call that optimal.
_NO_GAP = {
    "highs": {"mip_rel_gap": 0},
    "gurobi": {"MIPGap": 0},
    "cplex": {"mip_tolerances_mipgap": 0},
}
_WITHOUT_SETS = ("highs", "glpk")
_OPTIMAL = ("optimal", "locallyOptimal", "globallyOptimal")
_LIMITS = ("maxTimeLimit", "maxIterations", "maxEvaluations", "feasible")


@dataclass(frozen=True)
class Run:
    """How a solver ended. Only a run that reached a conclusion has an `answer`."""

    status: Status
    seconds: float
    answer: Answer | None = None
    message: str = ""


def solver_named(name: str) -> Any:
    """Return Pyomo's interface to a solver, or raise InputError if it is not installed."""
    if name == "embedded":
        return pyo.SolverFactory(plugin.NAME)
    return find("scip_direct" if name == "scip" and not program_on_path(name) else name)


def suitable(is_linear: bool, has_integers: bool, has_sets: bool) -> list[str]:
    """Return the installed solvers that take such a model."""
    found = []
    for name, takes_curves in KNOWN.items():
        is_beyond = (not is_linear and not takes_curves) or (has_sets and name in _WITHOUT_SETS)
        if not is_beyond and (takes_integers(name) or not has_integers):
            try:
                solver_named(name)
            except InputError:
                continue
            found.append(name)
    return found


def run(name: str, build: Callable[[], Any], options: Mapping[str, Any], seconds: float) -> Run:
    """Return the solver's run. A crash, or a run of more than so many seconds, is one too."""
    started = time.perf_counter()
    try:
        with deadline.until(min(deadline.end(), deadline.after(seconds))):
            return child.call(name, _run, name, build, options)
    except deadline.OutOfTimeError:
        spent = time.perf_counter() - started
        return Run(Status.LIMIT, spent, message=f"It was stopped after {spent:.3g} seconds.")
    except SolverFaultError as fault:
        return Run(
            Status.ERROR, time.perf_counter() - started, message=" ".join(str(fault).split())[:300]
        )


def _run(name: str, build: Callable[[], Any], options: Mapping[str, Any]) -> Run:
    model, solver = build(), solver_named(name)
    chosen = without_stray_options(name, {**_NO_GAP.get(name, {}), **options})
    # Ending this process would leave a solver's own program running.
    limit = {"timelimit": int(deadline.remaining()) + 1} if hasattr(solver, "executable") else {}
    started = time.perf_counter()
    with LoggingIntercept(io.StringIO(), "pyomo", logging.WARNING):
        try:
            results = solver.solve(model, options=chosen, load_solutions=False, **limit)
        except InputError as error:
            raise SolverFaultError(str(error)) from None
        seconds, word = time.perf_counter() - started, str(results.solver.termination_condition)
        if denials := denials_in(word):
            return Run(denials[0], seconds, Answer(name, denials=denials))
        if word not in _OPTIMAL or not len(results.solution):
            status = Status.LIMIT if word in _LIMITS else Status.ERROR
            return Run(status, seconds, message=f"It ended with the status {word}.")
        model.solutions.load_from(results)
    values = {}
    for x in model.component_data_objects(pyo.Var, active=True):
        if x.value is None:  # it stands in no row, so the solver was never told of it
            lower, upper = x.bounds
            x.set_value(lower if lower is not None else min(upper or 0, 0), skip_validation=True)
        values[x.name] = float(x.value)
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    answer = Answer(name, values, float(pyo.value(objective)), rounding=5e-8 * (name == "cbc"))
    return Run(Status.OPTIMAL, seconds, answer)
