"""One run of HiGHS."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....core.status import Status
from ...prepare.algebra import Algebra
from ..interface import Branching, Run
from .options import set_options

#: For any HiGHS, also one that Pyomo calls.
PRECISE: Mapping[str, Any] = {
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "primal_feasibility_tolerance": 1e-9,
}
_OPTIONS: Mapping[str, Any] = {
    "output_flag": False,
    "small_matrix_value": 1e-12,
    "large_matrix_value": 1e19,
    **PRECISE,
}
#: From this many variables, its interior point beats its simplex on an extensive form.
_INTERIOR = 50_000
_ENDINGS = {
    "kOptimal": Status.OPTIMAL,
    "kInfeasible": Status.INFEASIBLE,
    "kUnbounded": Status.UNBOUNDED,
    "kUnboundedOrInfeasible": Status.UNBOUNDED,
}


def configured(options: Mapping[str, Any]) -> Any:
    """Return HiGHS with these options, or name the one that it refuses."""
    import highspy

    highs = highspy.Highs()

    def assign(name: str, value: Any) -> None:
        if highs.getOptionType(name)[0] != highspy.HighsStatus.kOk:
            raise LookupError
        if isinstance(value, str) and type(highs.getOptionValue(name)[1]) in (int, float):
            float(value)  # HiGHS itself would read a word as 0
        text = str(value).lower() if isinstance(value, bool) else str(value)
        if highs.setOptionValue(name, text) != highspy.HighsStatus.kOk:
            raise ValueError

    known = (name for name in dir(highspy.HighsOptions) if not name.startswith("_"))
    set_options("HiGHS", {**_OPTIONS, **options}, assign, lambda: known)
    return highs


def solve(algebra: Algebra, branching: Branching | None, options: Mapping[str, Any]) -> Run:
    """Solve a linear problem."""
    import highspy

    own: dict[str, Any] = {"solver": "ipm"} if len(algebra.lower) >= _INTERIOR else {}
    if branching:
        own = {"mip_abs_gap": branching.gap, "mip_max_nodes": branching.nodes}
    highs, problem = configured({**own, **options}), highspy.HighsLp()
    problem.num_col_, problem.num_row_ = len(algebra.lower), len(algebra.row_lower)
    problem.col_cost_ = algebra.cost
    problem.col_lower_, problem.col_upper_ = algebra.lower, algebra.upper
    problem.row_lower_, problem.row_upper_ = algebra.row_lower, algebra.row_upper
    matrix = problem.a_matrix_
    matrix.format_, matrix.start_ = highspy.MatrixFormat.kRowwise, algebra.row_starts
    matrix.index_, matrix.value_ = algebra.columns, algebra.entries
    if has_integers := algebra.whole.any():
        problem.integrality_ = [highspy.HighsVarType(int(whole)) for whole in algebra.whole]
    if highs.passModel(problem) == highspy.HighsStatus.kError:
        return Run(None, None, "HiGHS: the model's numbers are out of its range", Status.ERROR)
    highs.run()
    ending, solution, facts = highs.getModelStatus(), highs.getSolution(), highs.getInfo()
    if ending.name == "kSolveError" and "presolve" not in options:
        # Undoing its presolve can leave a big-M row missed by more than the tolerance.
        return solve(algebra, branching, {**options, "presolve": "off"})
    status = _ENDINGS.get(ending.name, Status.LIMIT if "Limit" in ending.name else Status.ERROR)
    bound = facts.mip_dual_bound if has_integers else facts.objective_function_value
    is_bounded = status is Status.OPTIMAL or (status is Status.LIMIT and has_integers)
    return Run(
        np.array(solution.col_value) if solution.value_valid else None,
        -np.array(solution.row_dual) if solution.dual_valid else np.zeros(problem.num_row_),
        f"HiGHS: {highs.modelStatusToString(ending).lower()}",
        status,
        bound if is_bounded else None,
        timed_out=ending.name == "kTimeLimit",
    )
