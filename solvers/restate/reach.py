"""Stand-ins for missing bounds, from which a big M is taken, and the test that none was reached."""

import numpy as np

from ...core.arrays import Floats, finite
from ..compile.program import Program
from ..compile.task import Task
from ..prepare.scaling import estimate
from ..tolerances import BEYOND_REACH

#: The guessed sizes differ a little from one restatement to the next.
_NEARLY = 1e-2
#: A stand-in is at least 10,000 times as far as any number in the rows would take the variable.
_PAST_THE_DATA = BEYOND_REACH / 1e4


def finite_bounds(program: Program, reach: float = BEYOND_REACH) -> tuple[Floats, Floats]:
    """Return the variables' bounds, with one far beyond reach where there is none."""
    limits = program.limits
    inside = np.clip(0.0, limits.lower, limits.upper)
    far = reach * np.maximum(estimate(program).sizes, _farthest(program, inside) / _PAST_THE_DATA)
    return (
        np.where(np.isfinite(limits.lower), limits.lower, inside - far),
        np.where(np.isfinite(limits.upper), limits.upper, inside + far),
    )


@np.errstate(all="ignore")
def _farthest(program: Program, x: Floats) -> Floats:
    """Return how far from x each variable, moving alone, meets the farthest limit of a row."""
    (rows, columns), limits = program.jacobian_pattern, program.limits
    bodies, slopes = program.values(x)[1], program.derivatives(x)[1]
    rooms = np.abs(finite(np.array([limits.row_lower, limits.row_upper]) - bodies)).max(axis=0)
    found = np.zeros(x.shape[1])
    np.maximum.at(found, columns % len(found), np.abs(finite(rooms.ravel()[rows] / slopes)))
    return found


def runaway(written: Program, task: Task, x: Floats, gradient_terms: Floats) -> str | None:
    """Say which variable has been driven so far that a big M may have stopped it, if one has."""
    restated = task.program
    if not restated.added_integers.any():
        return None
    own = restated.columns_of(written)
    values, (lower, upper) = x[:, own], (side[:, own] for side in task.bounds())
    sized = restated if restated.conditional.any() else written  # the one that gave the M
    low, high = (
        b[:, sized.columns_of(written)] for b in finite_bounds(sized, _NEARLY * BEYOND_REACH)
    )
    is_far = (values > high) & np.isinf(upper) | (values < low) & np.isinf(lower)
    for line, column in np.argwhere(is_far & (gradient_terms[:, own] > 0))[:1]:
        return (
            f"'{written.variables[column]}' runs off to {values[line, column]:.3g}, where a big M "
            "may be all that stops it, so the model may be unbounded. Give it a bound"
        )
    return None
