"""The embedded IPOPT as the Pyomo solver `stochcheck.ipopt`, for any continuous model."""

import math
import shlex
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from types import SimpleNamespace
from typing import Any, Self

import pyomo.environ as pyo
from pyomo.common.collections import Bunch
from pyomo.opt import SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from ..core import deadline
from ..core.errors import InputError
from ..core.scenarios import Scenarios
from ..core.status import Failure, Status
from .backends import ipopt
from .compile.internals import add_solution, solutions_of
from .compile.reformulate import algebraic
from .compile.translate import Translation, translate
from .problem import Problem
from .solution import Solution
from .strategy.attempt import Solver
from .strategy.second_opinion import with_defaults
from .strategy.warm_start import whole

NAME = "stochcheck.ipopt"
#: The share of a time limit that our own solve may use, before plain IPOPT has its turn.
_OWN_TIME = 0.6
#: Options of the program `ipopt` that concern only its files.
_FOR_AMPL = ("halt_on_ampl_error", "wantsol", "solver")
_NO_OBJECTIVE = SimpleNamespace(expr=0.0, sense=pyo.minimize)
_UNCONFIRMED = "It meets IPOPT's own tolerances, but not the stricter recheck."
_ENDINGS = {
    Status.OPTIMAL: (SolverStatus.ok, TerminationCondition.optimal),
    Status.INFEASIBLE: (SolverStatus.warning, TerminationCondition.infeasible),
    Status.UNBOUNDED: (SolverStatus.warning, TerminationCondition.unbounded),
    Status.LIMIT: (SolverStatus.warning, TerminationCondition.maxIterations),
    Status.ERROR: (SolverStatus.error, TerminationCondition.error),
}


@pyo.SolverFactory.register(NAME, doc="The IPOPT inside CasADi, with scaling and a recheck")
class EmbeddedIpopt:
    """A stand-in for `SolverFactory("ipopt")` that scales the model and rechecks the answer.

    `options` are IPOPT's own. It fills the import suffixes `dual`, `rc`, `ipopt_zL_out` and
    `ipopt_zU_out`, if the model has them.
    """

    name = NAME

    def __init__(self, options: Mapping[str, Any] | None = None, **_: Any) -> None:
        self.options = Bunch(**(options or {}))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        return None

    def available(self, exception_flag: bool = True) -> bool:
        """It needs no program, so it is always there."""
        return True

    def license_is_valid(self) -> bool:
        """It needs no licence."""
        return True

    def warm_start_capable(self) -> bool:
        """It always starts from the variables' values, and takes no `warmstart` argument."""
        return False

    def version(self) -> tuple[int, ...]:
        """Return the version of the IPOPT inside."""
        return ipopt.version()

    def set_options(self, options: str | Mapping[str, Any]) -> None:
        """Keep these options for every later solve."""
        self.options.update(_parsed(options) if isinstance(options, str) else dict(options))

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        options: Mapping[str, Any] | None = None,
        options_string: str = "",
        timelimit: float | None = None,
        **_: Any,
    ) -> Any:
        """Solve a Pyomo model or one of its Blocks, and return Pyomo's results object."""
        started = time.perf_counter()
        given = {**self.options, **(options or {}), **_parsed(options_string)}
        chosen: dict[str, Any] = {"print_level": 5} if tee else {}
        chosen |= {n.removeprefix("OF_"): _typed(v) for n, v in given.items() if n not in _FOR_AMPL}
        has_objective = any(True for _ in model.component_data_objects(pyo.Objective, active=True))
        translation = translate(algebraic(model), (), None if has_objective else _NO_OBJECTIVE)
        outcome = _solve(translation, chosen, timelimit or None)

        results = SolverResults()
        status = outcome.status if isinstance(outcome, Failure) else Status.OPTIMAL
        results.solver.name, results.solver.time = NAME, time.perf_counter() - started
        results.solver.status, results.solver.termination_condition = _ENDINGS[status]
        results.problem.number_of_variables = len(translation.variables)
        results.problem.number_of_constraints = len(translation.constraints)
        if isinstance(outcome, Failure):
            results.solver.message = outcome.message
            if outcome.timed_out:
                results.solver.termination_condition = TerminationCondition.maxTimeLimit
            return results
        is_confirmed = outcome.point.passed.all()
        results.solver.message = "Optimal Solution Found" if is_confirmed else _UNCONFIRMED
        _record(results, translation, outcome)
        solutions = solutions_of(model)
        if load_solutions:
            solutions.load_from(results)
            results.solution.clear()
        return results


def _solve(
    translation: Translation, options: Mapping[str, Any], seconds: float | None
) -> Solution | Failure:
    scenarios = Scenarios({})
    problem = Problem(
        lambda _: translation, [], solver=ipopt.EMBEDDED, options=options, plain=True, explore=False
    )
    late = Failure(Status.LIMIT, deadline.MESSAGE, timed_out=True)
    outcome: Solution | Failure = late
    with suppress(deadline.OutOfTimeError), deadline.within(seconds):
        task = whole(problem.program(scenarios))
        # Some of the time is kept for plain IPOPT, which may be content with less.
        with suppress(deadline.OutOfTimeError), deadline.within(deadline.remaining() * _OWN_TIME):
            outcome = problem.solve(scenarios)
        convex = getattr(outcome, "is_convex", False)
        assert problem.route is not None
        found = outcome if isinstance(outcome, Failure) else outcome.point
        found = replace(late, timed_out=False) if found is late else found
        best = with_defaults(Solver(problem.route, convex), task, found)
        if best is not found:
            outcome = best if isinstance(best, Failure) else Solution(task, best, False, False)
    deadline.check()
    return outcome


def _parsed(text: str) -> dict[str, str]:
    pairs = [word.partition("=") for word in shlex.split(text)]
    for name, equals, _ in pairs:
        if not equals:
            raise InputError(f"the options hold '{name}'; expected NAME=VALUE, with no spaces")
    return {name: value for name, _, value in pairs}


def _typed(value: Any) -> Any:
    """The program `ipopt` is given text, so "1e-8" is a number to it."""
    for kind in (int, float) if isinstance(value, str) else ():
        with suppress(ValueError):
            return kind(value)
    return value


def _record(results: Any, translation: Translation, solution: Solution) -> None:
    sense = solution.sense
    results.problem.sense = pyo.minimize if sense == 1 else pyo.maximize
    # The objective bounds the optimum from the other side too only if the optimum is global.
    reached, beyond = ("upper_bound", "lower_bound")[::sense]
    setattr(results.problem, reached, solution.objective)
    if solution.is_global:
        setattr(results.problem, beyond, solution.objective - sense * solution.objective_error)
    entry, symbols = add_solution(results)
    entry.status = SolutionStatus.optimal
    own = slice(len(translation.variables))
    lines = solution.value_matrix[0, own].tolist(), solution.point.slopes[0, own].tolist()
    for column, (variable, value, slope) in enumerate(
        zip(translation.variables, *lines, strict=True)
    ):
        if not variable.fixed:
            slope = slope if math.isfinite(slope) else 0.0
            symbols.addSymbol(variable, f"v{column}")
            entry.variable[f"v{column}"] = {
                "Value": value,
                "Rc": sense * slope,
                "ipopt_zL_out": sense * max(slope, 0.0),
                "ipopt_zU_out": sense * min(slope, 0.0),
            }
    for row, constraint in enumerate(translation.constraints):
        symbols.addSymbol(constraint, f"c{row}")
        entry.constraint[f"c{row}"] = {"Dual": float(solution.dual_matrix[0, row])}
