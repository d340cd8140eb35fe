"""Find out why a task was not solved: infeasible, unbounded, or a term that is undefined."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.scenarios import describe
from ..backends import ipopt
from ..compile.program import Limits, Program
from ..compile.tape import CONSTANT
from ..prepare.presolve import FEASIBILITY, Reduction
from ..prepare.scaled import Elastic, Scaled
from ..prepare.task import Task
from ..solution import Failure, Status
from ..verify.audit import audit

_NAMED_ROWS = 3
_REACHES = (1e2, 1e5, 1e8)
#: Far out a logarithm's slope is below any usual tolerance, and IPOPT must still follow it.
_PERSISTENT = {"tol": 1e-14, "acceptable_iter": 0, "max_iter": 150}
#: For each operation with a pole, an edge or a kink at zero, which argument it concerns.
_SINGULAR = {"log": 0, "log10": 0, "sqrt": 0, "**": 0, "/": 1, "fabs": 0}


def contradiction(reduction: Reduction) -> Failure:
    """Report what presolve found to be infeasible."""
    program = reduction.task.program
    missed = reduction.missed_bounds.reshape(program.shape)
    if not missed.any():
        return _infeasible(reduction, reduction.missed_rows)
    scenario, column = np.argwhere(missed)[0]
    return Failure(
        Status.INFEASIBLE,
        f"'{program.variables[column]}' misses its bounds or domain by "
        f"{missed[scenario, column]:.6g}{_where(program, scenario)}",
        tuple(np.flatnonzero(missed.any(axis=1)).tolist()),
    )


def infeasibility(task: Task, starts: Iterable[Floats]) -> Failure | None:
    """Minimise the rows' violation from each start, and report it if none reaches zero."""
    program, found = task.program, None
    suspects = np.ones(len(program.scenarios), dtype=bool)
    for start in starts:
        reduction = Reduction(task, start)
        scaled = _cold(reduction)
        if not len(scaled.rows):
            return None
        elastic = Elastic(scaled)
        run = ipopt.run(elastic, {})
        if "Solve" not in run.word:
            continue
        missed = np.zeros(program.row_shape)
        shortfalls = np.abs(elastic.shortfalls(run.z))
        missed.flat[scaled.rows] = (shortfalls > 10 * FEASIBILITY) * shortfalls * scaled.row_sizes
        suspects &= missed.any() if task.shared else missed.any(axis=1)
        if not suspects.any():
            return None
        found = _infeasible(reduction, (missed * suspects[:, None]).ravel())
    return found


def unboundedness(task: Task, start: Floats) -> Failure | None:
    """Report an objective that keeps improving as a box around the variables grows."""
    objectives, limits = [], task.limits
    for reach in _REACHES:
        box = reach * task.scales.at(start)
        lower, upper = np.maximum(limits.lower, -box), np.minimum(limits.upper, box)
        boxed = replace(task, limits=Limits(lower, upper, limits.row_lower, limits.row_upper))
        scaled = _cold(Reduction(boxed, start))
        if not len(scaled.start):
            return None
        x = scaled.point(ipopt.run(scaled, _PERSISTENT).z)
        point = audit(boxed, x, np.zeros(task.program.row_shape))
        if not point.feasible.all():
            return None
        objectives.append(float(task.weights @ point.objectives))
    first, second = -np.diff(objectives)
    growth = np.abs(x) / box
    if second < max(first / 2, 1e-3 * task.scales.objective) or growth.max() < 0.5:
        return None
    name = task.program.variables[int(np.argmax(growth.max(axis=0) >= 0.5))]
    return Failure(Status.UNBOUNDED, f"the objective improves without limit as '{name}' grows")


def troubled_term(program: Program, x: Floats, usual: Floats) -> str | None:
    """Name a term that is undefined at x, or whose argument has all but vanished since `usual`."""
    for part in program.parts:
        tape = part.kernel.tape
        values, before = part.node_values(x), part.node_values(usual)
        for place, (operation, *arguments) in enumerate(tape.nodes):
            if tape.degrees[place] == CONSTANT or operation == "x":
                continue
            bad = ~np.isfinite(values[place])
            edge = arguments[_SINGULAR[operation]] if operation in _SINGULAR else None
            if edge is not None and (operation != "**" or np.any(values[arguments[1]] < 1)):
                share = 1e-3 if operation == "fabs" else 1e-7
                bad |= np.abs(values[edge]) < share * np.abs(before[edge])
            if bad.any():
                member = int(np.argmax(bad))
                own = [np.broadcast_to(value, part.members.shape)[member] for value in values]
                term = tape.text(place, [program.variables[c] for c in part.columns], own)
                where = _where(program, part.members[member])
                if operation == "fabs":
                    return f"the term {term} is at its kink{where}; restate it as two inequalities"
                return f"the term {term} is undefined or infinitely steep{where}"
    return None


def _cold(reduction: Reduction) -> Scaled:
    program = reduction.task.program
    return Scaled(reduction, np.zeros(program.row_shape), np.zeros(program.shape, dtype=bool))


def _infeasible(reduction: Reduction, missed: Floats) -> Failure:
    program = reduction.task.program
    relative = (missed / reduction.row_sizes).reshape(program.row_shape)
    scenario = int(relative.max(axis=1).argmax())
    amounts = missed.reshape(program.row_shape)[scenario]
    named = [
        f"'{program.constraints[row]}' (by {amounts[row]:.6g})"
        for row in np.argsort(-relative[scenario], kind="stable")[:_NAMED_ROWS]
        if amounts[row] > 0
    ]
    return Failure(
        Status.INFEASIBLE,
        f"the nearest point breaks {' and '.join(named)}{_where(program, scenario)}",
        tuple(np.flatnonzero(relative.any(axis=1)).tolist()),
    )


def _where(program: Program, scenario: int) -> str:
    values = program.scenarios.row(scenario)
    return f" in the scenario {describe(values)}" if values else ""
