"""Stand-ins for missing bounds, from which a big M is taken, and the test that none was reached."""

import numpy as np

from ...core.arrays import Floats
from ..compile.program import Program
from ..compile.task import Task
from ..prepare.scaling import estimate
from ..tolerances import BEYOND_REACH

#: The guessed sizes differ a little from one restatement to the next.
_NEARLY = 1e-2


def finite_bounds(program: Program, reach: float = BEYOND_REACH) -> tuple[Floats, Floats]:
    """Return the variables' bounds, with one far beyond reach where there is none."""
    limits, far = program.limits, reach * estimate(program).sizes
    inside = np.clip(0.0, limits.lower, limits.upper)
    return (
        np.where(np.isfinite(limits.lower), limits.lower, inside - far),
        np.where(np.isfinite(limits.upper), limits.upper, inside + far),
    )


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
