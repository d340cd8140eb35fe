"""Say why a task was not solved: a broken row, a ray, or a term that is undefined."""

from itertools import pairwise

import numpy as np

from ...core.arrays import Floats, finite
from ...core.scenarios import describe
from ...core.status import Failure, Status
from ..compile.program import Program, as_written
from ..compile.tape import CONSTANT
from ..compile.task import Task
from ..prepare.presolve import Reduction
from ..tolerances import KINK, POLE, ROUNDING, UNFADING
from ..verify.evaluate import is_feasible, read

_NAMED_ROWS = 3
#: A ray is followed to these multiples of its direction, and must be measurable at the first few.
_RAY, _LEAST_DECADES = 10.0 ** np.arange(1, 150), 3
#: For each operation with a pole, an edge or a kink at zero, which argument it concerns.
_SINGULAR = {"log": 0, "log10": 0, "sqrt": 0, "**": 0, "/": 1, "fabs": 0}


def contradiction(reduction: Reduction) -> Failure:
    """Report what presolve found to be infeasible."""
    program = reduction.task.program
    missed = reduction.missed_bounds.reshape(program.shape)
    if not missed.any():
        return broken_rows(program, reduction.x, reduction.missed_rows)
    scenario, column = np.argwhere(missed)[0]
    return Failure(
        Status.INFEASIBLE,
        f"'{as_written(program.variables[column])}' misses its bounds or domain by "
        f"{missed[scenario, column]:.6g}{in_scenario(program, scenario)}",
        _named_first(scenario, missed),
        reduction.x.reshape(program.shape),
    )


def broken_rows(program: Program, x: Floats, missed: Floats) -> Failure:
    """Report the rows that are missed by so much at x, the nearest point to a feasible one."""
    x, missed = x.reshape(program.shape), missed.reshape(program.row_shape)
    with np.errstate(all="ignore"):
        terms = finite(program.magnitudes(x, np.zeros_like(missed)).rows)
        relative = finite(missed / (terms + missed))
    scenario = int(relative.max(axis=1).argmax())
    order = np.argsort(-relative[scenario], kind="stable")[:_NAMED_ROWS]
    amounts = program.means(missed)[scenario]
    named = [
        f"'{as_written(program.constraints[row])}' (by {amounts[row]:.6g})"
        for row in order
        if missed[scenario, row] > 0
    ]
    where = " in expectation" if order[0] in program.averaged else in_scenario(program, scenario)
    return Failure(
        Status.INFEASIBLE,
        f"the nearest point breaks {' and '.join(named)}{where}",
        _named_first(scenario, missed),
        x,
    )


def along_ray(task: Task, x: Floats, direction: Floats) -> Failure | Floats:
    """Report a ray that stays feasible while its gains never fade. Else return its best point.

    It is followed for as long as floating point can tell the gain from rounding.
    """
    none, best, gains = np.zeros(task.program.row_shape), x, [0.0]
    with np.errstate(all="ignore"):
        for near, far in pairwise(x + (multiple - 1) * direction for multiple in (1, *_RAY)):
            reading = read(task, far, none)
            if task.weights @ reading.objectives == -np.inf:
                break
            if not is_feasible(task, far, reading).all():
                return best
            gain = -float(task.weights @ task.program.changes(near, far)[0])
            terms = task.weights @ (reading.terms.gradient_terms * np.abs(far - near)).sum(axis=1)
            if abs(gain) * (1 - UNFADING) < ROUNDING * terms:
                break
            if not gain > UNFADING * gains[-1]:
                return far if gain > 0 else best
            best, gains = far, [*gains, gain]
    if len(gains) <= _LEAST_DECADES:
        return best
    name = as_written(task.program.variables[int(direction.any(axis=0).argmax())])
    said = f"the objective improves without limit as '{name}' grows"
    return Failure(Status.UNBOUNDED, said, ray=(task, x, x + (_RAY[0] - 1) * direction))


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
                share = KINK if operation == "fabs" else POLE
                bad |= np.abs(values[edge]) < share * np.abs(before[edge])
            if bad.any():
                member = int(np.argmax(bad))
                own = [np.broadcast_to(value, part.members.shape)[member] for value in values]
                names = [program.variables[column] for column in part.columns]
                term = tape.text(place, ["…" if n in program.added else n for n in names], own)
                where = in_scenario(program, part.members[member])
                if operation == "fabs":
                    return f"the term {term} is at its kink{where}, which needs the default solver"
                return f"the term {term} is undefined or infinitely steep{where}"
    return None


def in_scenario(program: Program, scenario: int) -> str:
    """Return the words that place a fault in a scenario, if there are random values."""
    values = program.scenarios.row(scenario)
    return f" in the scenario {describe(values)}" if values else ""


def _named_first(scenario: int, missed: Floats) -> tuple[int, ...]:
    return tuple(dict.fromkeys([int(scenario), *np.flatnonzero(missed.any(axis=1)).tolist()]))
