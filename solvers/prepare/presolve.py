"""Take out the rows that trouble an interior-point method, and recover their duals afterwards.

A row in one variable becomes a bound, so that 0 ≤ u ≤ 0·r fixes u and does not leave a feasible
set without interior. So does a row that its variables can meet only on their bounds. A first-stage
row that every scenario repeats is kept once. Each step is exact up to rounding, in any units.
"""

from copy import copy
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Indices, Mask, finite, total
from ..compile.task import Task
from ..tolerances import ROUNDING
from ..verify.evaluate import read
from .pinches import Pinches, pinches

_MOST_ROUNDS = 8


@dataclass(frozen=True)
class _Bounds:
    """The rows that gave variables their bounds on one side, in one round."""

    side: int  # -1 for lower, 1 for upper
    rows: Indices
    variables: Indices
    coefficients: Floats
    values: Floats


class Reduction:
    """A task's free variables and remaining rows. All arrays are flattened program matrices."""

    def __init__(self, task: Task, start: Floats) -> None:
        self.task = task
        program, limits = task.program, task.limits
        self.lower, self.upper = (bound.ravel() for bound in task.bounds())
        x = np.clip(task.pooled(start).ravel(), self.lower, self.upper)
        gradients, jacobian = program.derivatives(x.reshape(program.shape))
        self.active: Mask = (np.isfinite(limits.row_lower) | np.isfinite(limits.row_upper)).ravel()
        #: By how much each row, and each variable's bounds, are sure to be missed.
        self.missed_rows = np.zeros(len(self.active))
        self.missed_bounds = (self.lower - self.upper).clip(0)
        self.missed_bounds[self.missed_bounds <= ROUNDING * np.abs(self.lower)] = 0
        self.upper = np.maximum(self.lower, self.upper)
        #: The rounding error of the lower and of the upper bounds that come from rows.
        self.blur = np.zeros((2, len(x)))

        self._rows, places = program.jacobian_pattern
        self._variables, self._entries = task.owners[places], finite(jacobian)
        self._curved = program.curved_rows.ravel()
        self._averaged = np.tile(task.averaged, len(task.weights))
        self._matters = self._curved[self._rows] | (self._entries != 0)
        #: The weight of each row's scenario, or of all that repeat it.
        self.row_weights = np.repeat(task.weights, len(program.constraints))
        self.row_lower, self.row_upper = limits.row_lower.ravel(), limits.row_upper.ravel()
        self._pinches: Pinches | None = None
        self._history: list[list[_Bounds]] = []
        self._copies = self._originals = np.empty(0, dtype=np.intp)

        if task.shared and len(task.weights) > 1:
            self._merge_repeats(x)
        used = total(task.owners, (gradients != 0) | program.curved_variables, x.shape) > 0
        used[self._variables[self._matters]] = True
        #: The variables that stand in no row and not in the objective.
        self.unused: Mask = ~used[task.owners] & (self.lower < self.upper)
        constants = finite(program.values(np.zeros(program.shape))[1]).ravel()
        for _ in range(_MOST_ROUNDS):
            if not self._tighten(constants):
                break
        self.x = np.clip(x, self.lower, self.upper)
        self.free: Mask = (self.lower < self.upper) & ~self.unused
        self._check_constant_rows()

    @property
    def is_infeasible(self) -> bool:
        """Whether the bounds and simple rows already contradict each other."""
        return bool(self.missed_rows.any() or self.missed_bounds.any())

    def with_equations(self) -> "Reduction":
        """Make one equation of each two rows that pinch. It is for solves that are rechecked."""
        live, rows = self._counts(self.free)[0], self.active & ~self._averaged
        tags = np.random.default_rng(0).integers(1, 2**32, len(self.x))[self._variables[live]]
        marks = total(self._rows[live], tags.astype(float), rows.shape) * rows
        if (found := pinches(self.task, self.x, self.free, marks)) is None:
            return self
        other, kept = copy(self), found.rows
        other._pinches, other.active = found, self.active.copy()
        other.active[found.opposites] = False
        other.row_lower, other.row_upper = self.row_lower.copy(), self.row_upper.copy()
        limits = np.where(found.sides > 0, self.row_upper[kept], self.row_lower[kept])
        other.row_lower[kept] = other.row_upper[kept] = limits
        return other

    def multipliers(self, duals: Floats) -> Floats:
        """Return the weights of the rows that were kept, for each scenario's own duals."""
        weighted = duals.ravel() * self.row_weights
        return self._pinches.netted(weighted) if self._pinches else weighted

    def complete_duals(self, x: Floats, multipliers: Floats) -> Floats:
        """Add the removed rows to `multipliers`, which weigh the rows that were kept."""
        task, program = self.task, self.task.program
        multipliers = multipliers.copy()
        if self._history:
            gradients, jacobian = (finite(matrix) for matrix in program.derivatives(x))
            base = total(task.owners, (gradients * task.weights[:, None]).ravel(), (x.size,))
        for round_ in reversed(self._history):
            slopes = base + total(self._variables, jacobian * multipliers[self._rows], (x.size,))
            raised, lowered = np.zeros((2, len(multipliers)))
            for bounds in round_:
                pressing = (-bounds.side * slopes[bounds.variables]).clip(0)
                pressing *= (
                    bounds.side * (x.flat[bounds.variables] - bounds.values)
                    >= -(self.blur.sum(axis=0)[bounds.variables])
                )
                np.maximum.at(raised, bounds.rows, bounds.side * pressing / bounds.coefficients)
                np.minimum.at(lowered, bounds.rows, bounds.side * pressing / bounds.coefficients)
            multipliers += raised + lowered
        return self.spread_duals(multipliers)

    def spread_duals(self, multipliers: Floats) -> Floats:
        """Return each scenario's own duals. The copies of a first-stage row share theirs."""
        multipliers = self._pinches.split(multipliers) if self._pinches else multipliers
        duals = multipliers / self.row_weights
        duals[self._copies] = duals[self._originals]
        return duals.reshape(self.task.program.row_shape)

    def moved(self, x: Floats) -> "Reduction":
        """Return the same reduction with another start."""
        other = copy(self)
        other.x = np.clip(x.ravel(), self.lower, self.upper)
        return other

    def _counts(self, free: Mask) -> tuple[Mask, Indices]:
        live = self._matters & free[self._variables]
        return live, np.bincount(self._rows[live], minlength=len(self.active))

    def _merge_repeats(self, x: Floats) -> None:
        program, limits = self.task.program, self.task.limits
        own = np.tile(~self.task.tied, program.shape[0])
        rows = np.flatnonzero(self.active & ~self._averaged & (self._counts(own)[1] == 0))
        if not len(rows):
            return
        # Two rows of one name that agree at two unrelated points are the same row.
        shift = np.where(x, np.abs(x), 1) * np.random.default_rng(0).uniform(0.1, 0.2, len(x))
        bodies, moved = (
            program.values(point[self.task.owners].reshape(program.shape))[1]
            for point in (x, x + shift)
        )
        marks = [(rows % len(program.constraints)).astype(float)]
        marks += [m.ravel()[rows] for m in (bodies, moved, limits.row_lower, limits.row_upper)]
        _, first, kinds = np.unique(
            np.column_stack(marks), axis=0, return_index=True, return_inverse=True
        )
        self._copies, self._originals = rows, rows[first][kinds.ravel()]
        self.row_weights[rows[first]] = total(kinds.ravel(), self.row_weights[rows], first.shape)
        self.active[rows] = self._copies == self._originals

    def _tighten(self, constants: Floats) -> bool:
        """Turn rows into bounds where that loses nothing. Return whether there were any."""
        implied = self._implied(constants)
        if implied is None:
            return False
        entries, ends, blur = implied
        rows, variables, slopes = (
            self._rows[entries],
            self._variables[entries],
            self._entries[entries],
        )
        before = self.lower.copy(), self.upper.copy()
        np.maximum.at(self.lower, variables, ends[0])
        np.minimum.at(self.upper, variables, ends[1])
        round_ = []
        for side, bound in enumerate((self.lower, self.upper)):
            end = ends[side]
            binding = np.flatnonzero((end == bound[variables]) & (end != before[side][variables]))
            binding = binding[np.unique(variables[binding], return_index=True)[1]]
            self.blur[side, variables[binding]] = blur[binding]
            chosen = rows[binding], variables[binding], slopes[binding], end[binding]
            round_.append(_Bounds(2 * side - 1, *chosen))
        crossed, allowed = self.lower - self.upper, self.blur.sum(axis=0)
        for bounds in round_:
            broken = crossed[bounds.variables] > allowed[bounds.variables]
            amounts = crossed[bounds.variables] * np.abs(bounds.coefficients)
            self.missed_rows[bounds.rows[broken]] = amounts[broken]
        self._history.append(round_)
        self.active[rows] = False
        pinched = crossed >= -allowed
        surer = np.clip(np.where(self.blur[0] <= self.blur[1], self.lower, self.upper), *before)
        self.lower[pinched] = self.upper[pinched] = surer[pinched]
        owners = self.task.owners
        self.lower, self.upper, self.blur = (
            self.lower[owners],
            self.upper[owners],
            self.blur[:, owners],
        )
        return True

    def _implied(self, constants: Floats) -> tuple[Indices, Floats, Floats] | None:
        """Return entries of linear rows, the two bounds that each implies, and their rounding."""
        fixed = self.lower == self.upper
        simple = self.active & ~self._curved & ~self._averaged
        linear = np.flatnonzero(simple[self._rows] & self._matters)
        rows, variables, slopes = self._rows[linear], self._variables[linear], self._entries[linear]
        live = ~fixed[variables]
        corners = slopes * np.array([self.lower[variables], self.upper[variables]])
        least, most = corners.min(axis=0), corners.max(axis=0)

        def by_row(entries: Floats) -> Floats:
            return total(rows, entries, constants.shape)[rows]

        limits = [
            side.ravel()[rows] for side in (self.task.limits.row_lower, self.task.limits.row_upper)
        ]
        rest = constants[rows] + by_row(np.where(live, 0.0, least))
        inherited = np.abs(slopes) * self.blur.min(axis=0)[variables]
        blur = by_row(np.where(live, 0.0, ROUNDING * np.abs(least) + inherited))
        blur += ROUNDING * (np.abs(constants[rows]) + np.minimum(*np.abs(limits)))
        ends = (limits - rest) / slopes
        single = live & (by_row(live.astype(float)) == 1)
        chosen = single.copy()
        for side, extreme in enumerate((most, least)):
            reached = np.where(live, extreme, 0.0)
            with np.errstate(invalid="ignore"):
                beyond = (2 * side - 1) * (rest + by_row(reached) - limits[side])
            rounding = blur + ROUNDING * by_row(np.abs(finite(reached)))
            forcing = live & ~single & (beyond >= -rounding)
            broken = forcing & (beyond > rounding)
            self.missed_rows[rows[broken]] = beyond[broken]
            at_lower = (slopes > 0) == bool(side)
            ends[side, forcing] = np.where(at_lower, self.lower[variables], self.upper[variables])[
                forcing
            ]
            ends[1 - side, forcing] = np.where(at_lower, -np.inf, np.inf)[forcing]
            blur[forcing], chosen = 0.0, chosen | forcing
        if not chosen.any():
            return None
        ordered = np.where(slopes > 0, ends, ends[::-1])
        return linear[chosen], ordered[:, chosen], (blur / np.abs(slopes))[chosen]

    def _check_constant_rows(self) -> None:
        program = self.task.program
        counts = self._counts(self.free)[1].reshape(program.row_shape)
        constant = self.active & (self.task.means(counts.astype(float)).ravel() == 0)
        if constant.any():
            x, none = self.x.reshape(program.shape), np.zeros(program.row_shape)
            with np.errstate(all="ignore"):
                missed = read(self.task, x, none).misses.ravel()
            blur = np.abs(self._entries) * self.blur.max(axis=0)[self._variables]
            broken = constant & (missed > total(self._rows, blur, missed.shape))
            self.missed_rows[broken] = missed[broken]
            self.active &= ~constant
