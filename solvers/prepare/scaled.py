"""The problem as the solver sees it. Each change of units stands here beside its inverse."""

import numpy as np

from ...core.arrays import Floats, Mask, finite, total
from ..tolerances import EPSILON, MINOR
from .presolve import Reduction
from .scaling import Scales, row_sizes


class Scaled:
    """A reduced task in variables, rows and an objective of order 1.

    `released` marks variables whose bounds are left out, to be checked afterwards. Without a
    barrier on it, a variable that barely affects the objective is still solved exactly.
    `slack` widens every row, for feasible sets that have no interior. A variable's unit is a
    power of two, so that a value on its bound stays exactly there.
    """

    def __init__(
        self,
        reduction: Reduction,
        scales: Scales,
        duals: Floats,
        released: Mask | None = None,
        slack: float = 0.0,
    ) -> None:
        self.reduction = reduction
        task = reduction.task
        self._program = program = task.program
        self.unit = scales.objective
        self.weights = task.weights / self.unit
        owners = task.owners
        self.places = np.flatnonzero(reduction.free & (owners == np.arange(len(owners))))
        self.rows = np.flatnonzero(reduction.active)
        column_of = np.full(len(owners), -1)
        column_of[self.places] = np.arange(len(self.places))
        self.column_of = column_of[owners]

        self._origin = point = reduction.x.reshape(program.shape)
        sizes = scales.at(point)
        with np.errstate(all="ignore"):
            widths = row_sizes(
                program,
                program.derivatives(point)[1],
                sizes * reduction.free.reshape(program.shape),
            )
        loose = np.zeros(sizes.size, dtype=bool) if released is None else released.ravel()
        if loose.any():
            share = program.curvatures(point, np.ones(len(point)), duals) * sizes**2 / self.unit
            sizes = np.where(
                loose.reshape(share.shape) & (share > 0),
                sizes / np.sqrt(share.clip(EPSILON, 1)),
                sizes,
            )
        self.sizes = _binary(np.where(program.whole, 1.0, sizes).flat[self.places])
        # Not powers of two: pivots would then cancel exactly, and MUMPS would put them all off.
        self.row_sizes = widths.flat[self.rows]
        # Beside a large constant, a line search would see nothing but rounding.
        self._from_origin = MINOR * np.abs(finite(program.values(point)[0])).mean() > self.unit
        self.lower = np.where(loose, -np.inf, reduction.lower)[self.places] / self.sizes
        self.upper = np.where(loose, np.inf, reduction.upper)[self.places] / self.sizes
        self.row_lower = task.limits.row_lower.ravel()[self.rows] / self.row_sizes - slack
        self.row_upper = task.limits.row_upper.ravel()[self.rows] / self.row_sizes + slack
        self.start = reduction.x[self.places] / self.sizes
        weighted = duals.ravel() * reduction.row_weights / self.unit
        self.start_multipliers = weighted[self.rows] * self.row_sizes

        row_of = np.full(len(reduction.active), -1)
        row_of[self.rows] = np.arange(len(self.rows))
        rows, columns = program.jacobian_pattern
        rows, columns = row_of[rows], self.column_of[columns]
        self._in_jacobian = (rows >= 0) & (columns >= 0)
        self.jacobian_pattern = rows, columns = rows[self._in_jacobian], columns[self._in_jacobian]
        self._jacobian_factors = self.sizes[columns] / self.row_sizes[rows]
        rows, columns = (self.column_of[places] for places in program.hessian_pattern)
        self._in_hessian = (rows >= 0) & (columns >= 0)
        rows, columns = rows[self._in_hessian], columns[self._in_hessian]
        self.hessian_pattern = np.minimum(rows, columns), np.maximum(rows, columns)
        self._hessian_factors = self.sizes[rows] * self.sizes[columns]

    def point(self, z: Floats) -> Floats:
        """Return the model's variables for the solver's."""
        moved = np.append(z * self.sizes, 0.0)[self.column_of]
        return np.where(self.reduction.free, moved, self.reduction.x).reshape(self._program.shape)

    def variables(self, x: Floats) -> Floats:
        """Return the solver's variables for the model's."""
        return np.asarray(x.ravel()[self.places] / self.sizes)

    def multipliers(self, scaled: Floats) -> Floats:
        """Return the multipliers of the weighted objective, in the model's units, for all rows."""
        return self._for_all_rows(scaled) * self.unit

    def values(self, z: Floats) -> tuple[float, Floats]:
        """Return the objective and the rows."""
        x = self.point(z)
        objectives, rows = self._program.values(x)
        if self._from_origin:
            objectives = self._program.changes(self._origin, x)[0] + 0 * objectives
        return float(self.weights @ objectives), rows.ravel()[self.rows] / self.row_sizes

    def bodies(self, z: Floats) -> Floats:
        """Return the rows alone."""
        return self._program.values(self.point(z))[1].ravel()[self.rows] / self.row_sizes

    def derivatives(self, z: Floats) -> tuple[Floats, Floats]:
        """Return the gradient, and the Jacobian's entries in `jacobian_pattern`."""
        gradients, jacobian = self._program.derivatives(self.point(z))
        return self.per_column(gradients), jacobian[self._in_jacobian] * self._jacobian_factors

    def magnitudes(self, z: Floats, multipliers: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the forces on the variables, and the terms of their slopes and of the rows."""
        duals = self._for_all_rows(multipliers).reshape(self._program.row_shape)
        terms = self._program.magnitudes(self.point(z), duals / self.weights[:, None])
        rows = finite(terms.rows).ravel()[self.rows] / self.row_sizes
        return self.per_column(finite(terms.forces)), self.per_column(finite(terms.slopes)), rows

    def hessian(self, z: Floats, weight: float, multipliers: Floats) -> Floats:
        """Return the Lagrangian's Hessian in `hessian_pattern`, where places may repeat."""
        every = self._for_all_rows(multipliers).reshape(self._program.row_shape)
        entries = self._program.hessian(self.point(z), weight * self.weights, every)
        return np.asarray(entries[self._in_hessian] * self._hessian_factors)

    def start_bound_multipliers(self) -> Floats:
        """Return the bound multipliers that go with `start` and `start_multipliers`."""
        gradient, jacobian = self.derivatives(self.start)
        rows, columns = self.jacobian_pattern
        pulled = total(columns, jacobian * self.start_multipliers[rows], gradient.shape)
        return finite(-gradient - pulled)

    def per_column(self, slopes: Floats) -> Floats:
        """Return the weighted sum of slopes by scenario, per unit of the solver's variables."""
        weighted = (slopes * self.weights[:, None]).ravel()
        return total(self.column_of + 1, weighted, (len(self.sizes) + 1,))[1:] * self.sizes

    def _for_all_rows(self, scaled: Floats) -> Floats:
        every = np.zeros(len(self.reduction.active))
        every[self.rows] = scaled / self.row_sizes
        return every


def _binary(sizes: Floats) -> Floats:
    return np.asarray(np.ldexp(1.0, np.frexp(sizes)[1] - 1))
