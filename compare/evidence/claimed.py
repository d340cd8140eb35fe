"""What the evidence on the first stage, on the recourse and on a policy has in common."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ...core.arrays import Floats, Mask, finite, relative
from ...core.errors import InputError, suggestion
from ...core.scenarios import describe
from ...solvers.solution import Solution
from ..results import Gap
from ..settings import Basis
from ..tolerances import AS_WHOLE
from ..verdict.comparison import Comparison, Place, largest
from .contest import Measured, contest
from .floors import Floors
from .optimum import Optimum

Columns = dict[str, Floats]
#: From a solution at the claimed first stage: the claimed columns, and the errors of any of them.
Rule = Callable[[Solution], tuple[dict[str, Any], Columns]]


def require_known(solution: Solution, names: Iterable[str]) -> None:
    """Refuse a name that is neither a variable of the user's model nor the dual of a row."""
    added = solution.task.program.added
    known = [name for name in solution.variable_names if name not in added]
    known += [f"dual[{name}]" for name in solution.constraint_names if name not in added]
    for name in set(names).difference(known):
        hint = suggestion(name, known)
        raise InputError(f"recourse names '{name}', which is no variable of the model. {hint}")


def later_values(
    optimum: Optimum, solution: Solution, floors: Floors, given: Columns, doubts: Columns
) -> Comparison:
    """Compare claimed later decisions with a solution at the claimed first stage."""
    names, count = list(given), len(solution.scenarios)
    columns = [solution.variable_index[name] for name in names]
    claimed = as_matrix(given.values(), count)
    enclosure = optimum.enclosure(
        solution,
        names,
        solution.value_matrix[:, columns],
        solver=solution.point.errors[:, columns],
        floors=floors.recourse(solution, names, claimed),
    )
    own = as_matrix([doubts.get(name, np.zeros(count)) for name in names], count)
    return optimum.compared(enclosure, claimed, doubts=own, steps=steps(solution, columns, claimed))


def as_matrix(columns: Iterable[Floats], count: int) -> Floats:
    """Return columns side by side, with so many lines even if there are none."""
    return np.array(list(columns), dtype=float).reshape(-1, count).T


def steps(solution: Solution, columns: Any, claimed: Floats) -> Floats:
    """Where a member of a discrete domain is claimed, return the distance to the next; else ∞."""
    program = solution.task.program
    if not program.integers[columns].any():
        return np.full(claimed.shape, np.inf)
    x = solution.point.x.copy()
    x[:, columns] = finite(claimed)
    nearest = program.snap(x)
    step = np.minimum(*(np.abs(program.after(nearest, side) - nearest) for side in (1, -1)))
    is_whole = (step > 0) & (np.abs(x - nearest) <= AS_WHOLE * step)
    return np.where(is_whole, step, np.inf)[: len(claimed), columns]


def held_against(
    free: Solution, near: Solution, columns: Any, claimed: Floats, widths: Floats, off: Mask
) -> Measured:
    """Return the contest with the best point within these widths of the claimed columns."""
    shape = free.point.x.shape
    tolerances, differs = np.full(shape, np.inf), np.zeros(shape, dtype=bool)
    tolerances[:, columns], differs[:, columns] = np.where(np.isnan(claimed), np.inf, widths), off
    return contest(free, near, tolerances, differs)


def best_basis(near: Solution, columns: Any, claimed: Floats) -> Basis:
    """Return what it rests on that no point does better with these values, or close to them.

    If every nonlinear and integer variable is claimed, no other local optimum is left to miss.
    """
    program, (lower, upper) = near.task.program, near.task.bounds()
    is_free = lower < upper
    is_free[:, columns] &= np.isnan(claimed)
    is_hard = is_free[:, program.curved_variables | program.integers].any()
    return Basis.LOCAL if is_hard and not near.is_global else Basis.NUMERICAL


def in_scenario(solution: Solution, line: int, case: str | None = None) -> str:
    """Return the words that name a scenario and its operating case, if there are random values."""
    scenario = solution.scenarios.row(line)
    return f"In the scenario {describe(scenario)}" + f" ({case})" * bool(case) if scenario else ""


def about(compared: Comparison, at: Place) -> dict[str, Any]:
    """Return what a witness says of the claimed value that it speaks against."""
    return {
        "quantity": compared.optimum.names[at[1]],
        "claimed": float(compared.claimed[at]),
        "tolerance": float(compared.tolerances[at]),
    }


def worst_gaps(compared: Comparison, cases: Any = None) -> list[Gap]:
    """Return the worst gap of each variable, over its indices, in each operating case."""
    names = compared.optimum.names
    labels = np.array(cases if cases is not None else [None] * len(compared.claimed), dtype=object)
    families = np.array([_family(name) for name in names])
    shares, gaps = relative(compared.gaps, compared.scales), []
    for case in dict.fromkeys(labels.tolist()):
        for family in dict.fromkeys(families.tolist()):
            chosen = compared.compared & (labels == case)[:, None] & (families == family)
            if chosen.any():
                at = largest(np.where(chosen, shares, -1))
                gap = Gap(
                    quantity=names[at[1]],
                    scale=float(compared.scales[at]),
                    total=float(compared.gaps[at]),
                    kind="recourse",
                    operating_case=None if case is None else str(case),
                    solver_bound=float(compared.solver[at]),
                )
                gaps.append(gap)
    return gaps


def _family(name: str) -> str:
    return name.removeprefix("dual[").partition("[")[0]
