"""The embedded IPOPT as the Pyomo solver `stochcheck.ipopt`, for any continuous model."""

from collections.abc import Mapping
from typing import Any, Self

import pyomo.environ as pyo
from pyomo.common.collections import Bunch
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from ..core.scenarios import Scenarios
from .problem import Problem
from .solution import Solution
from .status import Failure, Status

NAME = "stochcheck.ipopt"
_ENDINGS = {
    Status.OPTIMAL: (SolverStatus.ok, TerminationCondition.optimal),
    Status.INFEASIBLE: (SolverStatus.warning, TerminationCondition.infeasible),
    Status.UNBOUNDED: (SolverStatus.warning, TerminationCondition.unbounded),
    Status.LIMIT: (SolverStatus.warning, TerminationCondition.maxIterations),
    Status.ERROR: (SolverStatus.error, TerminationCondition.error),
}


@pyo.SolverFactory.register(NAME, doc="The IPOPT inside CasADi, with scaling and a recheck")
class EmbeddedIpopt:
    """Scales the model, solves it, and loads values only if they pass the recheck.

    `options` are IPOPT's own. Import suffixes `dual` and `rc` are filled if the model has them.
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

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        options: Mapping[str, Any] | None = None,
        timelimit: float | None = None,
        **_: Any,
    ) -> Any:
        """Solve a Pyomo model, and return Pyomo's results object."""
        chosen: dict[str, Any] = {"print_level": 5} if tee else {}
        chosen |= {"max_wall_time": float(timelimit)} if timelimit else {}
        chosen |= {**self.options, **(options or {})}
        problem = Problem(lambda _: model, [], options=chosen, plain=True, explore=False)
        outcome = problem.solve(Scenarios({}))

        results = SolverResults()
        status = outcome.status if isinstance(outcome, Failure) else Status.OPTIMAL
        results.solver.name = NAME
        results.solver.status, results.solver.termination_condition = _ENDINGS[status]
        if isinstance(outcome, Failure):
            results.solver.message = outcome.message
            return results
        _record(results, model, outcome)
        if load_solutions:
            model.solutions.load_from(results)
            results.solution.clear()
        return results


def _record(results: Any, model: Any, solution: Solution) -> None:
    results.problem.sense = pyo.minimize if solution.sense == 1 else pyo.maximize
    # The objective bounds the optimum from the other side too only if the optimum is global.
    reached, beyond = ("upper_bound", "lower_bound")[:: solution.sense]
    setattr(results.problem, reached, solution.objective)
    if solution.is_global:
        setattr(
            results.problem, beyond, solution.objective - solution.sense * solution.objective_error
        )
    entry = results.solution.add()
    entry.status = SolutionStatus.optimal
    entry._cuid = False
    results._smap = symbols = SymbolMap()
    for variable in model.component_data_objects(pyo.Var):
        column = solution.variable_index.get(variable.name)
        if column is not None and not variable.fixed:
            entry.variable[symbols.getSymbol(variable, lambda _, c=column: f"v{c}")] = {
                "Value": float(solution.value_matrix[0, column]),
                "Rc": float(solution.sense * solution.point.slopes[0, column]),
            }
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        row = solution.constraint_index[constraint.name]
        symbol = symbols.getSymbol(constraint, lambda _, r=row: f"c{r}")
        entry.constraint[symbol] = {"Dual": float(solution.dual_matrix[0, row])}
