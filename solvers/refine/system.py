"""The first-order conditions of a scaled problem, and the linear system of a Newton step.

Each finite limit of a row is one condition c(z) ≤ 0 with a multiplier y ≥ 0, or for an equation
c(z) = 0. The matrix is scaled by each variable's own gradient terms, so a step is as exact in a
minor decision as in a major one.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...core.arrays import Floats, Indices, Mask, finite, total
from ..prepare.scaled import Scaled
from ..tolerances import EPSILON, FLAT_CURVATURE, LEAST_SIZE, REGULARISATION

#: Which lower bounds, upper bounds and conditions hold as equations.
Binding = tuple[Mask, Mask, Mask]

#: A variable with a diagonal of this share, and in so few rows, is eliminated before the rest.
_SAFE_PIVOT, _FEW_ROWS = 0.1, 4


class Conditions:
    """The conditions of a scaled problem, and the scenario that each belongs to."""

    def __init__(self, scaled: Scaled) -> None:
        self.scaled = scaled
        task = scaled.reduction.task
        equal = scaled.row_lower == scaled.row_upper
        uppers = np.flatnonzero(np.isfinite(scaled.row_upper))
        lowers = np.flatnonzero(np.isfinite(scaled.row_lower) & ~equal)
        self.rows = np.append(uppers, lowers)
        self.signs = np.repeat([1.0, -1.0], [len(uppers), len(lowers)])
        self.equal = equal[self.rows]
        self._limits = np.append(scaled.row_upper[uppers], scaled.row_lower[lowers])
        rows, columns = scaled.jacobian_pattern
        numbers = np.full((2, len(equal)), -1)
        numbers[0, uppers], numbers[1, lowers] = np.split(np.arange(len(self.rows)), [len(uppers)])
        sides, self._entries = np.nonzero(numbers[:, rows] >= 0)
        self._last: tuple[Floats, Floats, Floats, Floats] | None = None
        #: Each entry of the Jacobian: its condition and its variable.
        self.pattern = numbers[sides, rows[self._entries]], columns[self._entries]
        self.is_curved = bool(len(scaled.hessian_pattern[0]))
        #: How many scenarios share each variable.
        self.sharing = np.bincount(scaled.column_of + 1, minlength=1)[1:]
        #: Scenarios that stand alone are separate problems. These say which each part is in.
        self.count = 1 if task.shared else len(task.weights)
        self.variable_groups = scaled.places // task.program.shape[1] % self.count
        self.row_groups = scaled.rows[self.rows] // max(task.program.row_shape[1], 1) % self.count

    def largest(self, values: Floats) -> Floats:
        """Return the largest of the variables' values in each group, or 0."""
        if self.count == 1:
            return np.array([np.fmax.reduce(values, initial=0.0)])
        found = np.zeros(self.count)
        np.fmax.at(found, self.variable_groups, values)
        return found

    def by_row(self, y: Floats) -> Floats:
        """Return the rows' multipliers for the conditions'."""
        return total(self.rows, self.signs * y, self.scaled.row_lower.shape)

    def by_condition(self, multipliers: Floats) -> Floats:
        """Return the conditions' multipliers for the rows'."""
        y = self.signs * multipliers[self.rows]
        return np.asarray(np.where(self.equal, y, y.clip(0)))

    def residuals(self, z: Floats, y: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the Lagrangian's slopes, c(z), the objective's slopes and the Jacobian."""
        rows, columns = self.pattern
        gradient, entries, misses = self._evaluated(z)
        pulls = y[rows]
        slopes = gradient + total(columns, np.where(pulls, entries * pulls, 0), z.shape)
        return slopes, misses, gradient, finite(entries)

    def _evaluated(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """Return all that needs no multipliers. A step's end is read again as the next's start."""
        if self._last is None or not np.array_equal(z, self._last[0]):
            gradient, jacobian = self.scaled.derivatives(z)
            misses = self.signs * (self.scaled.bodies(z)[self.rows] - self._limits)
            self._last = z, gradient, jacobian[self._entries] * self.signs[self.pattern[0]], misses
        return self._last[1:]

    def at(self, z: Floats, y: Floats, near: "State | None" = None) -> "State":
        """Return all that a step from this point needs. The terms' sizes may be those `near` it."""
        slopes, misses, gradient, jacobian = self.residuals(z, y)
        hessian = finite(self.scaled.hessian(z, 1.0, self.by_row(y)))
        if near is not None:
            return replace(near, slopes=slopes, misses=misses, jacobian=jacobian, hessian=hessian)
        gradient_terms, slope_terms, row_terms = self.scaled.magnitudes(z, self.by_row(y))
        sizes = np.maximum(np.abs(z), LEAST_SIZE)
        gradient_terms = np.maximum(
            gradient_terms, self._passed_on(gradient_terms * (gradient != 0), jacobian)
        )
        return State(
            slopes,
            misses,
            jacobian,
            hessian,
            sizes,
            gradient_terms,
            slope_terms,
            row_terms[self.rows],
        )

    def _passed_on(self, gradient_terms: Floats, jacobian: Floats) -> Floats:
        """Give a variable that costs nothing the least term that its rows could pass on to it."""
        used = jacobian != 0
        rows, columns, entries = *(part[used] for part in self.pattern), np.abs(jacobian[used])
        known = np.where(gradient_terms > 0, gradient_terms, np.inf)
        while np.isinf(known[columns]).any():
            prices, offered = np.full(len(self.rows), np.inf), np.full(len(known), np.inf)
            np.minimum.at(prices, rows, known[columns] / entries)
            np.minimum.at(offered, columns, prices[rows] * entries)
            reached = np.isinf(known) & np.isfinite(offered)
            if not reached.any():
                break
            known[reached] = offered[reached]
        return finite(known)


@dataclass(frozen=True)
class State:
    """The conditions at one point, with the sizes of their terms."""

    slopes: Floats
    misses: Floats
    jacobian: Floats
    hessian: Floats
    sizes: Floats
    gradient_terms: Floats
    slope_terms: Floats
    row_terms: Floats

    def beyond_rounding(self, slopes: Floats, misses: Floats) -> tuple[Floats, Floats]:
        """Drop what is only rounding, which a step would chase along any flat direction."""
        return (
            np.where(np.abs(slopes) > 2 * EPSILON * self.slope_terms, finite(slopes), 0.0),
            np.where(np.abs(misses) > 2 * EPSILON * self.row_terms, finite(misses), 0.0),
        )


class Matrix:
    """[H + D, Jᵀ; J, −E], factorised. An infinite D holds a variable; an infinite E drops a row."""

    def __init__(
        self, conditions: Conditions, state: State, d: Floats, e: Floats, regularisation: float
    ) -> None:
        self._conditions, width = conditions, len(d)
        (left, right), (rows, columns) = conditions.scaled.hessian_pattern, conditions.pattern
        on_diagonal = left == right
        bends = total(left[on_diagonal], state.hessian[on_diagonal], d.shape)
        stiffness = state.gradient_terms / state.sizes
        stiffness = np.where(stiffness + np.abs(bends) > 0, stiffness, 1.0)
        across = 1 / np.sqrt(stiffness + np.abs(bends) + d)
        reach = total(rows, (state.jacobian * across[columns]) ** 2, e.shape)
        down = finite(1 / np.sqrt(reach + e))
        self._scales = scales = np.append(across, down)
        self._diagonal = finite(np.append(bends + d, -e) * scales**2)
        first, second = (
            np.append(left[~on_diagonal], columns),
            np.append(right[~on_diagonal], width + rows),
        )
        entries = (
            np.append(state.hessian[~on_diagonal], state.jacobian) * scales[first] * scales[second]
        )
        kept = entries != 0
        self._off = first, second, entries = first[kept], second[kept], entries[kept]
        coupled = np.zeros(len(scales), dtype=bool)
        coupled[first[second < width]] = coupled[second[second < width]] = True
        few = np.bincount(first, minlength=len(scales)) <= _FEW_ROWS
        self._easy = (self._diagonal >= _SAFE_PIVOT) & ~coupled & few
        self._hard = np.flatnonzero(~self._easy & (scales > 0))
        pivots = self._diagonal + regularisation * np.append(stiffness, -reach) * scales**2
        self._inverses = np.where(self._easy, 1 / pivots, 0.0)
        self._border, matrix = self._reduced(pivots)
        self._factors = splu(matrix) if len(self._hard) else None

    @staticmethod
    def on(conditions: Conditions, state: State, held: Mask, active: Mask) -> "Matrix":
        """Return the matrix with these variables held, and these conditions as equations."""
        walls = np.where(held, np.inf, 0), np.where(active, 0, np.inf)
        return Matrix(conditions, state, *walls, REGULARISATION)

    def solve(self, top: Floats, bottom: Floats) -> tuple[Floats, Floats]:
        """Return the steps in the variables and in the multipliers, for this right-hand side."""
        given = finite(np.append(top, bottom) * self._scales)
        steps = given * self._inverses
        if self._factors is not None:
            rows, columns, entries = self._border
            passed = total(rows, entries * steps[columns], self._hard.shape)
            steps[self._hard] = hard = self._factors.solve(given[self._hard] - passed)
            steps -= total(columns, entries * hard[rows], steps.shape) * self._inverses
        steps *= self._scales
        return steps[: len(top)], steps[len(top) :]

    def saddles(self) -> Mask:
        """Return the groups in which the objective curves down along the binding rows.

        At a minimum the matrix has one negative pivot for each row, and no more.
        """
        conditions, width = self._conditions, len(self._conditions.variable_groups)
        first, second, entries = self._off
        inner = second < width
        spill = sum(total(end[inner], np.abs(entries[inner]), (width,)) for end in (first, second))
        if (self._diagonal[:width] - spill >= -FLAT_CURVATURE).all():
            return np.zeros(conditions.count, dtype=bool)
        is_row = np.arange(len(self._scales)) >= width
        matrix = self._reduced(self._diagonal + np.where(is_row, -1, 1) * FLAT_CURVATURE)[1]
        factors = splu(matrix, diag_pivot_thresh=0, options={"SymmetricMode": True})
        negative = factors.U.diagonal()[factors.perm_c] < 0
        groups: Indices = np.append(conditions.variable_groups, conditions.row_groups)[self._hard]
        return total(groups, 1.0 * negative - is_row[self._hard], (conditions.count,)) > 0

    def _reduced(self, diagonal: Floats) -> tuple[Any, Any]:
        """Return what joins the easy variables to the rest, and the rest's Schur complement."""
        first, second, entries = self._off
        count, easy = len(self._hard), self._easy[first]
        place = np.zeros(len(diagonal), dtype=np.intp)
        place[self._hard] = every = np.arange(count)
        border = rows, columns, joins = place[second[easy]], first[easy], entries[easy]
        one, other, rest = place[first[~easy]], place[second[~easy]], entries[~easy]
        own = diagonal[self._hard] - total(rows, joins**2 / diagonal[columns], (count,))
        parts = [(one, other, rest), (other, one, rest), (every, every, own)]
        several = np.flatnonzero(np.bincount(columns)[columns] > 1)
        order = several[np.argsort(columns[several], kind="stable")]
        rows, columns, joins = rows[order], columns[order], joins[order]
        for apart in range(1, _FEW_ROWS):  # each pair of entries in an easy variable's column
            at = np.flatnonzero(columns[apart:] == columns[: max(len(columns) - apart, 0)])
            products = -joins[at] * joins[at + apart] / diagonal[columns[at]]
            ends = rows[at], rows[at + apart]
            parts += [(*ends, products), (*ends[::-1], products)]
        one, other, values = map(np.concatenate, zip(*parts, strict=True))
        return border, _compressed(one, other, values, count)


def _compressed(rows: Indices, columns: Indices, values: Floats, count: int) -> Any:
    """Add up entries into a square matrix. SciPy's own way costs more than a small solve."""
    places, which = np.unique(columns * count + rows, return_inverse=True)
    starts = np.searchsorted(places, np.arange(count + 1) * count).astype(np.int32)
    indices = (places % max(count, 1)).astype(np.int32)
    sums = finite(total(which, values, places.shape))
    return sparse.csc_array((sums, indices, starts), shape=(count, count))
