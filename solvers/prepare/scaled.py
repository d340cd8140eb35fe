"""The problem as the solver sees it. Each change of units stands here beside its inverse."""

import numpy as np

from ...core.arrays import Floats, Indices, Mask, finite, total
from ..tolerances import EPSILON, MINOR
from .presolve import Reduction
from .scaling import Units, row_sizes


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
        scales: Units,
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
        holders = np.arange(len(reduction.active)).reshape(program.row_shape)
        holders[:, task.averaged] = holders[0, task.averaged]
        self.rows = np.flatnonzero(reduction.active & (holders.ravel() == np.arange(holders.size)))
        row_of = np.full(holders.size, -1)
        row_of[self.rows] = np.arange(len(self.rows))
        #: For each of the model's rows: the solver's row or −1, and its share in that.
        self.row_of = row_of = row_of[holders.ravel()]
        self.row_shares = np.where(task.averaged, task.weights[:, None] / task.weights.sum(), 1.0)
        column_of = np.full(len(owners), -1)
        column_of[self.places] = np.arange(len(self.places))
        self.column_of = column_of[owners]

        self._reference = point = reduction.x.reshape(program.shape)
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
        # Units may come from a relaxation, whose origins would move a discrete domain.
        origins = np.where(
            program.integers, np.floor(scales.origins) * program.whole, scales.origins
        )
        self.origins = np.broadcast_to(origins, program.shape).flat[self.places]
        # Not powers of two: pivots would then cancel exactly, and MUMPS would put them all off.
        self.row_sizes = task.means(widths).flat[self.rows]
        # Beside a large constant, a line search would see nothing but rounding.
        self._from_reference = MINOR * np.abs(finite(program.values(point)[0])).mean() > self.unit
        self.lower = self.variables(np.where(loose, -np.inf, reduction.lower))
        self.upper = self.variables(np.where(loose, np.inf, reduction.upper))
        self.row_lower = reduction.row_lower[self.rows] / self.row_sizes - slack
        self.row_upper = reduction.row_upper[self.rows] / self.row_sizes + slack
        self.start = self.variables(reduction.x)
        weighted = reduction.multipliers(task.means(duals) / self.row_shares) / self.unit
        self.start_multipliers = weighted[self.rows] * self.row_sizes

        sources, columns = program.jacobian_pattern
        rows, columns = row_of[sources], self.column_of[columns]
        self._in_jacobian = (rows >= 0) & (columns >= 0)
        self.jacobian_pattern = rows, columns = rows[self._in_jacobian], columns[self._in_jacobian]
        self._jacobian_factors = self.sizes[columns] / self.row_sizes[rows]
        #: A shared variable stands many times in an averaged row. This says which entries add up.
        self._merged: Indices | None = None
        if task.averaged.any():
            self._jacobian_factors *= self.row_shares.flat[sources[self._in_jacobian]]
            places, self._merged = np.unique(rows * len(self.sizes) + columns, return_inverse=True)
            self.jacobian_pattern = np.divmod(places, max(len(self.sizes), 1))
        rows, columns = (self.column_of[places] for places in program.hessian_pattern)
        self._in_hessian = (rows >= 0) & (columns >= 0)
        rows, columns = rows[self._in_hessian], columns[self._in_hessian]
        self.hessian_pattern = np.minimum(rows, columns), np.maximum(rows, columns)
        self._hessian_factors = self.sizes[rows] * self.sizes[columns]

    def point(self, z: Floats) -> Floats:
        """Return the model's variables for the solver's."""
        moved = np.append(self.origins + z * self.sizes, 0.0)[self.column_of]
        return np.where(self.reduction.free, moved, self.reduction.x).reshape(self._program.shape)

    def variables(self, x: Floats) -> Floats:
        """Return the solver's variables for the model's."""
        return np.asarray((x.ravel()[self.places] - self.origins) / self.sizes)

    def multipliers(self, scaled: Floats) -> Floats:
        """Return the multipliers of the weighted objective, in the model's units, for all rows."""
        return self._for_all_rows(scaled) * self.unit

    def values(self, z: Floats) -> tuple[float, Floats]:
        """Return the objective and the rows."""
        x = self.point(z)
        objectives, rows = self._program.values(x)
        if self._from_reference:
            objectives = self._program.changes(self._reference, x)[0] + 0 * objectives
        return float(self.weights @ objectives), self._own(rows)

    def bodies(self, z: Floats) -> Floats:
        """Return the rows alone."""
        return self._own(self._program.values(self.point(z))[1])

    def derivatives(self, z: Floats) -> tuple[Floats, Floats]:
        """Return the gradient, and the Jacobian's entries in `jacobian_pattern`."""
        gradients, jacobian = self._program.derivatives(self.point(z))
        entries = jacobian[self._in_jacobian] * self._jacobian_factors
        if self._merged is not None:
            entries = total(self._merged, entries, self.jacobian_pattern[0].shape)
        return self.per_column(gradients), entries

    def magnitudes(self, z: Floats, multipliers: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the variables' gradient terms, and the terms of their slopes and of the rows."""
        duals = self._for_all_rows(multipliers).reshape(self._program.row_shape)
        terms = self._program.magnitudes(self.point(z), duals / self.weights[:, None])
        rows = self._own(finite(terms.rows))
        return (
            self.per_column(finite(terms.gradient_terms)),
            self.per_column(finite(terms.slopes)),
            rows,
        )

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

    def _own(self, by_row: Floats) -> Floats:
        return self.reduction.task.means(by_row).ravel()[self.rows] / self.row_sizes

    def _for_all_rows(self, scaled: Floats) -> Floats:
        each: Floats = np.append(scaled / self.row_sizes, 0.0)[self.row_of]
        return each * self.row_shares.ravel()


def _binary(sizes: Floats) -> Floats:
    return np.asarray(np.ldexp(1.0, np.frexp(sizes)[1] - 1))
