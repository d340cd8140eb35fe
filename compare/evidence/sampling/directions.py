"""In which directions the random values matter, as far as a solved sample shows."""

import numpy as np

from ....core.arrays import Floats, Indices, finite
from ....solvers.solution import Solution
from ...tolerances import CARRIES, CLOSE_CALL, SAME_DIRECTION

_MOST_FITTED, _MOST_STARTS = 1024, 4


def slopes(solution: Solution, levels: Floats) -> Floats:
    """Fit planes in the levels to the objective, the rows' slacks and the variables.

    Return their unit normals. The objective's is first, then those of the tightest quantities.
    """
    chosen = np.unique(np.linspace(0, len(levels) - 1, _MOST_FITTED).astype(np.intp))
    part = solution.take(chosen)
    rooms = _rooms(part)
    with np.errstate(all="ignore"):
        order = np.argsort(np.nan_to_num(rooms.mean(axis=0) / rooms.std(axis=0), nan=np.inf))
    values = finite(np.column_stack([part.objectives, rooms[:, order], part.point.x]))
    values = values[:, np.ptp(values, axis=0) > 1e-9 * np.abs(values).max(axis=0)]
    given, fitted = [matrix - matrix.mean(axis=0) for matrix in (levels[chosen], values)]
    normals = np.vstack([np.linalg.lstsq(given, fitted, rcond=1e-9)[0].T, np.ones(levels.shape[1])])
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    return np.asarray((normals / np.where(lengths, lengths, 1))[lengths[:, 0] > 0])


def distinct(normals: Floats, most: int) -> Floats:
    """Return the first few normals that differ from each other, and from the axes."""
    normals = normals[np.abs(normals).max(axis=1) < SAME_DIRECTION]
    kept: list[Floats] = []
    while len(normals) and len(kept) < most:
        kept.append(normals[0])
        normals = normals[np.abs(normals @ normals[0]) < SAME_DIRECTION]
    return np.reshape(kept, (len(kept), normals.shape[1]))


def critical(solution: Solution) -> Indices:
    """Return scenarios near which a row may fail: they carry its dual, or nearly reach a limit."""
    shares = np.abs(solution.point.duals) * solution.scenarios.probabilities[:, None]
    carried = shares.max(axis=0) > CARRIES * shares.sum(axis=0)
    rooms = _rooms(solution)
    with np.errstate(all="ignore"):
        least = rooms.min(axis=0)
        closeness = least / (np.median(rooms, axis=0) - least)
    close = np.flatnonzero((closeness > 1e-9) & (closeness < CLOSE_CALL))
    found = (
        shares.argmax(axis=0)[carried],
        rooms.argmin(axis=0)[close[np.argsort(closeness[close])]],
    )
    chosen = [list(dict.fromkeys(each.tolist()))[:_MOST_STARTS] for each in found]
    return np.unique(np.array(chosen[0] + chosen[1], dtype=np.intp))


def _rooms(solution: Solution) -> Floats:
    """Return how far each row, and each linear variable, is from its nearer limit."""
    program, x = solution.task.program, solution.point.x
    limits, linear = program.limits, ~program.curved_variables
    bodies, own = program.values(x)[1], x[:, linear]
    rows = np.minimum(bodies - limits.row_lower, limits.row_upper - bodies)
    variables = np.minimum(own - limits.lower[:, linear], limits.upper[:, linear] - own)
    return finite(np.hstack([rows * ~solution.point.binding, variables]))
