"""Duals need not be unique. Find the valid ones that come nearest to given values."""

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, finite
from ..compile.task import Task
from .evaluate import read
from .optimality import Point, examine
from .reach import resolution


def nearest_duals(task: Task, point: Point, row: int, wanted: Floats) -> Point | None:
    """Return the point with the duals whose entry for `row` is nearest `wanted`, rechecked.

    A linear program over the binding rows proposes them. If the scenarios share a first stage,
    there is one wanted value, for the mean.
    """
    from scipy.optimize import linprog

    program, x, (lower, upper) = task.program, point.x, task.bounds()
    count, height = program.row_shape
    # A variable that only rounding keeps off its bound is on a kink as much as one that is on it.
    blur = resolution(task, point)
    x = np.select([x - lower <= blur, upper - x <= blur], [lower, upper], x)
    with np.errstate(all="ignore"):
        at_lower, at_upper = (side.ravel() for side in read(task, x, point.duals).binding)
        gradients, entries = (finite(part) for part in program.derivatives(x))
    rows, columns = program.jacobian_pattern
    weights = task.weights / task.weights.sum() if task.shared else task.weights
    shares = (task.weights[:, None] / task.masses()).ravel()
    holders = np.arange(count * height).reshape(count, height)
    holders[:, task.averaged] = holders[0, task.averaged]
    forces = sparse.csr_array(
        (entries * shares[columns], (task.owners[columns], holders.flat[rows])),
        (x.size, count * height),
    )
    slopes = task.pooled(gradients).ravel()
    movable = (task.owners == np.arange(x.size)) & ((lower < upper) & ~program.integers).ravel()

    # In units of the forces themselves, so that the program's tolerances mean the same throughout.
    sizes = np.where(slopes, np.abs(slopes), point.forces.ravel())
    forces = sparse.diags_array(1 / np.where(sizes > 0, sizes, 1)) @ forces
    largest = (
        abs(forces[movable]).max(axis=0).toarray() if movable.any() else np.zeros(count * height)
    )
    units = 1 / np.where(largest > 0, largest, 1)
    forces, slopes = forces @ sparse.diags_array(units), slopes / np.where(sizes > 0, sizes, 1)
    own, lines = holders[:, row], np.arange(count) % len(wanted)
    unit = np.abs(wanted) + units[own][: len(wanted)]
    chosen = sparse.csr_array(
        (weights * units[own] / unit[lines], (lines, own)), (len(wanted), count * height)
    )

    distance = sparse.eye_array(len(wanted))
    rises, falls = (np.flatnonzero(movable & room.ravel()) for room in (x < upper, x > lower))
    found = linprog(
        np.append(np.zeros(count * height), np.ones(len(wanted))),
        sparse.block_array(
            [
                [-forces[rises], None],
                [forces[falls], None],
                [chosen, -distance],
                [-chosen, -distance],
            ]
        ),
        np.concatenate([slopes[rises], -slopes[falls], wanted / unit, -wanted / unit]),
        bounds=np.vstack(
            [
                np.column_stack([np.where(at_lower, -np.inf, 0), np.where(at_upper, np.inf, 0)]),
                np.tile([0, np.inf], (len(wanted), 1)),
            ]
        ),
    )
    if not found.success:
        return None
    duals = (found.x[: count * height] * units)[holders]
    found = examine(task, x, duals, point.errors, np.ones(x.shape, dtype=bool))
    found.passed[:] = task.jointly(found.passed)
    return found
