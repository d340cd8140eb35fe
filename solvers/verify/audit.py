"""Recheck a point for feasibility and first-order optimality, whatever the solver said of it."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Indices, Mask, finite, total
from ..prepare.presolve import FEASIBILITY
from ..prepare.scaling import row_sizes
from ..prepare.task import Task

_STATIONARITY = 1e-6
_ROUNDING = 8 * np.finfo(float).eps


@dataclass(frozen=True)
class Point:
    """An audited point of a minimisation. Every field has one line per scenario."""

    x: Floats
    duals: Floats  # y in f + y·g
    objectives: Floats
    precisions: Floats
    pulls: Floats
    slopes: Floats  # of the Lagrangian; not 0 only where a bound holds a variable back
    row_sizes: Floats
    feasible: Mask
    passed: Mask

    def take(self, chosen: Indices | Mask) -> "Point":
        """Return a copy of some scenarios' lines."""
        return Point(*(lines[chosen] for lines in vars(self).values()))

    def put(self, chosen: Indices | Mask, other: "Point") -> None:
        """Overwrite some scenarios' lines with all of `other`."""
        for name, lines in vars(self).items():
            lines[chosen] = getattr(other, name)


def audit(task: Task, x: Floats, duals: Floats, gap: float | None = None) -> Point:
    """Measure what a first-order step could still gain, variable by variable and row by row.

    A step is at most the variable's own size, so the gain covers stationarity, the signs of the
    duals and complementarity at once. With integer variables there are no such conditions, and
    the solver's own `gap` stands in.
    """
    program, limits, unit = task.program, task.limits, task.scales.objective
    rows, columns = program.jacobian_pattern
    lower, upper = task.bounds()
    sizes = task.scales.at(x)
    with np.errstate(all="ignore"):
        objectives, bodies = program.values(x)
        # An infinite slope belongs to a variable that presolve fixed, as sqrt(u) with u = 0.
        gradients, jacobian = (finite(matrix) for matrix in program.derivatives(x))
        forces = jacobian * duals.ravel()[rows]
        slopes = task.pooled(gradients + total(columns, forces, x.shape))
        pulls = np.abs(gradients) + total(columns, np.abs(forces), x.shape)
        pulls += program.curvatures(x, np.ones(len(x)), duals) * sizes
        gains = np.abs(slopes) * np.clip(np.where(slopes > 0, x - lower, upper - x), 0, sizes)

        widths = row_sizes(program, jacobian, sizes)
        below, above = bodies - limits.row_lower, limits.row_upper - bodies
        missed = (-np.minimum(below, above)).clip(0)
        idle = np.abs(duals) * np.clip(np.where(duals > 0, above, below), 0, widths)
        bought = (np.abs(duals) * missed).sum(axis=1)

        mass = unit + np.abs(gradients * x).sum(axis=1)
        leeway = _STATIONARITY / np.minimum(task.weights, 1)[:, None]
        feasible = (missed <= FEASIBILITY * widths).all(axis=1) & np.isfinite(objectives)
        feasible &= (np.maximum(lower - x, x - upper) <= FEASIBILITY * sizes).all(axis=1)
        feasible &= (np.abs(x - np.round(x))[:, program.integers] <= 1e-6).all(axis=1)
        stationary = (gains <= leeway * (task.pooled(pulls) * sizes + unit / 10)).all(axis=1)
        stationary &= (idle <= leeway * mass[:, None]).all(axis=1)
        stationary &= bought <= 100 * leeway[:, 0] * mass
        precisions = gains.sum(axis=1) + idle.sum(axis=1) + bought
    if gap is not None:
        stationary[:], precisions = True, gap + FEASIBILITY * mass
    precisions += _ROUNDING * (np.abs(objectives) + mass)
    passed = feasible & stationary
    if task.shared:
        passed[:] = passed.all()
    return Point(x, duals, objectives, precisions, pulls, slopes, widths, feasible, passed)
