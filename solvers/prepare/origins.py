"""Find the variables that are large only because of where their zero lies, as a Unix time is.

Such a variable's value says nothing of how far it moves. The solver gets it from a nearer origin.
"""

import numpy as np

from ...core.arrays import Floats, finite
from ..compile.program import Program
from ..tolerances import FAR_ORIGIN, ROUNDING
from .landmarks import landmarks


@np.errstate(all="ignore")
def far_origins(program: Program, x: Floats, errors: Floats | float = 0.0) -> tuple[Floats, Floats]:
    """Return a nearer origin for each variable, and its size from there; or 0 and 0.

    A variable is far out if, from x, every row and every function that holds it turns within a
    small share of its value. A distant bound, such as t ≥ 0, says nothing against that.
    Nor does a distance count that is lost in the `errors` of x, or in rounding.
    """
    limits, width = program.limits, x.shape[1]
    near, sizes = FAR_ORIGIN * np.abs(x[0]), np.abs(x - x[0]).max(axis=0)
    for bound in (limits.lower, limits.upper):
        rooms = np.abs(x - bound)
        sizes = np.maximum(sizes, np.where(rooms < near, rooms, 0.0).max(axis=0))
    rows, columns = program.jacobian_pattern
    bodies, slopes = program.means(program.values(x)[1]), program.derivatives(x)[1]
    slacks = np.minimum(np.abs(bodies - limits.row_lower), np.abs(limits.row_upper - bodies))
    terms = program.magnitudes(x, np.zeros(program.row_shape)).rows
    slacks[slacks <= ROUNDING * terms] = 0
    np.maximum.at(sizes, columns % width, np.abs(finite(slacks.ravel()[rows] / slopes)))
    for members, curved, centres, widths in landmarks(program) if (sizes < near).any() else ():
        distances = finite(np.abs(centres - x[np.ix_(members, curved)]) + widths)
        np.maximum.at(sizes, curved, distances.max(axis=0))
    blur = (ROUNDING * np.abs(x) + errors).max(axis=0)
    is_far = (sizes < near) & (FAR_ORIGIN * sizes > blur)
    return np.where(is_far, x[0] - sizes, 0.0), sizes * is_far
