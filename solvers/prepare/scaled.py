"""The problem as the solver sees it. Each change of units stands here beside its inverse."""

import numpy as np

from ...core.arrays import Floats, Mask, finite, total
from .presolve import Reduction


class Scaled:
    """A reduced task in variables, rows and an objective of order 1.

    `released` marks variables whose bounds are left out, to be checked afterwards. Without a
    barrier on it, a variable that barely affects the objective is still solved exactly.
    `slack` widens every row, for feasible sets that have no interior.
    """

    def __init__(
        self, reduction: Reduction, duals: Floats, released: Mask, slack: float = 0.0
    ) -> None:
        self.reduction = reduction
        task = reduction.task
        self._program = program = task.program
        self.weights = task.weights / task.scales.objective
        owners = task.owners
        self.places = np.flatnonzero(reduction.free & (owners == np.arange(len(owners))))
        self.rows = np.flatnonzero(reduction.active)
        column_of = np.full(len(owners), -1)
        column_of[self.places] = np.arange(len(self.places))
        self.column_of = column_of[owners]

        sizes = reduction.sizes
        loose = released.ravel()
        if released.any():
            point = reduction.x.reshape(program.shape)
            bends = program.curvatures(point, np.ones(len(point)), duals).ravel()
            share = bends * sizes**2 / task.scales.objective
            sizes = np.where(loose & (share > 0), sizes / np.sqrt(share.clip(1e-16, 1)), sizes)
        self.sizes = np.where(program.integers, 1.0, sizes.reshape(program.shape)).flat[self.places]
        self.row_sizes = reduction.row_sizes[self.rows]
        self.lower = np.where(loose, -np.inf, reduction.lower)[self.places] / self.sizes
        self.upper = np.where(loose, np.inf, reduction.upper)[self.places] / self.sizes
        self.row_lower = task.limits.row_lower.ravel()[self.rows] / self.row_sizes - slack
        self.row_upper = task.limits.row_upper.ravel()[self.rows] / self.row_sizes + slack
        self.start = reduction.x[self.places] / self.sizes
        weighted = (duals * self.weights[:, None]).ravel()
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

    def multipliers(self, scaled: Floats) -> Floats:
        """Return the multipliers of the weighted objective, in the model's units, for all rows."""
        return self._for_all_rows(scaled) * self.reduction.task.scales.objective

    def values(self, z: Floats) -> tuple[float, Floats]:
        """Return the objective and the rows."""
        objectives, rows = self._program.values(self.point(z))
        return float(self.weights @ objectives), rows.ravel()[self.rows] / self.row_sizes

    def derivatives(self, z: Floats) -> tuple[Floats, Floats]:
        """Return the gradient, and the Jacobian's entries in `jacobian_pattern`."""
        gradients, jacobian = self._program.derivatives(self.point(z))
        weighted = (gradients * self.weights[:, None]).ravel()
        gradient = total(self.column_of + 1, weighted, (len(z) + 1,))[1:] * self.sizes
        return gradient, jacobian[self._in_jacobian] * self._jacobian_factors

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

    def _for_all_rows(self, scaled: Floats) -> Floats:
        every = np.zeros(len(self.reduction.active))
        every[self.rows] = scaled / self.row_sizes
        return every


class Elastic:
    """The least total violation of a scaled problem's rows: each gets a surplus and a shortfall."""

    def __init__(self, inner: Scaled) -> None:
        self._inner = inner
        self._width, extra = len(inner.start), 2 * len(inner.rows)
        self.lower = np.append(inner.lower, np.zeros(extra))
        self.upper = np.append(inner.upper, np.full(extra, np.inf))
        self.start = np.append(inner.start, np.ones(extra))
        self.row_lower, self.row_upper = inner.row_lower, inner.row_upper
        rows, columns = inner.jacobian_pattern
        self.jacobian_pattern = (
            np.append(rows, np.tile(np.arange(extra // 2), 2)),
            np.append(columns, self._width + np.arange(extra)),
        )
        self.hessian_pattern = inner.hessian_pattern

    def shortfalls(self, z: Floats) -> Floats:
        """Return what each row needs added to hold."""
        added, taken = np.split(z[self._width :], 2)
        return added - taken

    def values(self, z: Floats) -> tuple[float, Floats]:
        """Return the total violation and the rows."""
        rows = self._inner.values(z[: self._width])[1]
        return float(z[self._width :].sum()), rows + self.shortfalls(z)

    def derivatives(self, z: Floats) -> tuple[Floats, Floats]:
        """Return the gradient and the Jacobian's entries."""
        signs = np.repeat([1.0, -1.0], len(self.row_lower))
        jacobian = self._inner.derivatives(z[: self._width])[1]
        return np.append(np.zeros(self._width), np.abs(signs)), np.append(jacobian, signs)

    def hessian(self, z: Floats, weight: float, multipliers: Floats) -> Floats:
        """Return the Lagrangian's Hessian."""
        return self._inner.hessian(z[: self._width], 0.0, multipliers)
