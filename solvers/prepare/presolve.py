"""Take out the rows that trouble an interior-point method, and recover their duals afterwards.

A row in one variable becomes a bound, so that 0 ≤ u ≤ 0·r fixes u and does not leave a feasible
set without interior. A first-stage row that every scenario repeats is kept once.
"""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Indices, Mask, finite, total
from .scaling import row_sizes
from .task import Task

#: How far a row or bound may be missed, relative to its size.
FEASIBILITY = 1e-8
_PINCHED = 1e-11
_MOST_ROUNDS = 8


@dataclass(frozen=True)
class _Bounds:
    """The rows that gave variables their bounds on one side, in one round."""

    side: int  # -1 for lower, 1 for upper
    rows: Indices
    variables: Indices
    coefficients: Floats


class Reduction:
    """A task's free variables and remaining rows. All arrays are flattened program matrices."""

    def __init__(self, task: Task, start: Floats) -> None:
        self.task = task
        program, limits = task.program, task.limits
        self.lower, self.upper = (bound.ravel() for bound in task.bounds())
        x = np.clip(task.pooled(start).ravel(), self.lower, self.upper)
        self.sizes = task.scales.at(x.reshape(program.shape)).ravel()
        gradients, jacobian = program.derivatives(x.reshape(program.shape))
        self.row_sizes = row_sizes(program, jacobian, self.sizes).ravel()
        self.active: Mask = (np.isfinite(limits.row_lower) | np.isfinite(limits.row_upper)).ravel()
        #: By how much each row, and each variable's bounds, are sure to be missed.
        self.missed_rows = np.zeros(len(self.active))
        self.missed_bounds = (self.lower - self.upper).clip(0)
        self.missed_bounds[self.missed_bounds <= FEASIBILITY * self.sizes] = 0
        self.upper = np.maximum(self.lower, self.upper)

        self._rows, places = program.jacobian_pattern
        self._variables, self._entries = task.owners[places], finite(jacobian)
        self._curved = program.curved_rows.ravel()
        self._matters = self._curved[self._rows] | (self._entries != 0)
        self._row_weights = np.repeat(task.weights, len(program.constraints))
        self._history: list[list[_Bounds]] = []
        self._copies = self._originals = np.empty(0, dtype=np.intp)

        bodies = program.values(x.reshape(program.shape))[1].ravel()
        if task.shared and len(task.weights) > 1:
            self._merge_repeats(x, bodies)
        used = total(task.owners, (gradients != 0) | program.curved_variables, x.shape) > 0
        used[self._variables[self._matters]] = True
        #: The variables that stand in no row and not in the objective.
        self.unused: Mask = ~used[task.owners] & (self.lower < self.upper)
        constants = finite(bodies) - total(self._rows, self._entries * x[places], bodies.shape)
        for _ in range(_MOST_ROUNDS):
            if not self._bound_singletons(constants):
                break
        self.x = np.clip(x, self.lower, self.upper)
        self.free: Mask = (self.lower < self.upper) & ~self.unused
        self._check_constant_rows()

    @property
    def is_infeasible(self) -> bool:
        """Whether the bounds and simple rows already contradict each other."""
        return bool(self.missed_rows.any() or self.missed_bounds.any())

    def complete_duals(self, x: Floats, multipliers: Floats) -> Floats:
        """Add the removed rows to `multipliers`, which weigh the rows that were kept."""
        task, program = self.task, self.task.program
        multipliers = multipliers.copy()
        if self._history:
            gradients, jacobian = (finite(matrix) for matrix in program.derivatives(x))
            base = total(task.owners, (gradients * task.weights[:, None]).ravel(), (x.size,))
        for round_ in reversed(self._history):
            slopes = base + total(self._variables, jacobian * multipliers[self._rows], (x.size,))
            for bounds in round_:
                pressing = (-bounds.side * slopes[bounds.variables]).clip(0)
                multipliers[bounds.rows] += bounds.side * pressing / bounds.coefficients
        duals = multipliers / self._row_weights
        duals[self._copies] = duals[self._originals]
        return duals.reshape(program.row_shape)

    def _counts(self, free: Mask) -> tuple[Mask, Indices]:
        live = self._matters & free[self._variables]
        return live, np.bincount(self._rows[live], minlength=len(self.active))

    def _merge_repeats(self, x: Floats, bodies: Floats) -> None:
        program, limits = self.task.program, self.task.limits
        own = np.arange(len(x)) % program.shape[1] >= self.task.shared
        rows = np.flatnonzero(self.active & (self._counts(own)[1] == 0))
        if not len(rows):
            return
        # Two rows of one name that agree at two unrelated points are the same row.
        shift = self.sizes * np.random.default_rng(0).uniform(0.1, 0.2, len(x))
        moved = program.values((x + shift)[self.task.owners].reshape(program.shape))[1]
        marks = [(rows % len(program.constraints)).astype(float)]
        marks += [m.ravel()[rows] for m in (bodies, moved, limits.row_lower, limits.row_upper)]
        _, first, kinds = np.unique(
            np.column_stack(marks), axis=0, return_index=True, return_inverse=True
        )
        self._copies, self._originals = rows, rows[first][kinds.ravel()]
        self._row_weights[rows[first]] = total(kinds.ravel(), self._row_weights[rows], first.shape)
        self.active[rows] = self._copies == self._originals

    def _bound_singletons(self, constants: Floats) -> bool:
        limits, owners = self.task.limits, self.task.owners
        fixed = self.lower == self.upper
        live, counts = self._counts(~fixed)
        single = live & (self.active & ~self._curved & (counts == 1))[self._rows]
        if not single.any():
            return False
        rows, variables, slopes = self._rows[single], self._variables[single], self._entries[single]
        known = self._entries * np.where(fixed, self.lower, 0.0)[self._variables]
        rest = (constants + total(self._rows, known, constants.shape))[rows]
        ends = [
            (limit.ravel()[rows] - rest) / slopes for limit in (limits.row_lower, limits.row_upper)
        ]
        low, high = np.where(slopes > 0, ends, ends[::-1])
        before = self.lower.copy(), self.upper.copy()
        np.maximum.at(self.lower, variables, low)
        np.minimum.at(self.upper, variables, high)
        crossed = (self.lower - self.upper)[variables] * np.abs(slopes)
        round_ = []
        for side, end, bound, old in zip(
            (-1, 1), (low, high), (self.lower, self.upper), before, strict=True
        ):
            binding = np.flatnonzero((end == bound[variables]) & (end != old[variables]))
            binding = binding[np.unique(variables[binding], return_index=True)[1]]
            round_.append(_Bounds(side, rows[binding], variables[binding], slopes[binding]))
            broken = binding[crossed[binding] > FEASIBILITY * self.row_sizes[rows[binding]]]
            self.missed_rows[rows[broken]] = crossed[broken]
        self._history.append(round_)
        self.active[rows] = False
        pinched = self.upper - self.lower < _PINCHED * self.sizes
        self.lower[pinched] = self.upper[pinched] = np.clip(self.lower, *before)[pinched]
        self.lower, self.upper = self.lower[owners], self.upper[owners]
        return True

    def _check_constant_rows(self) -> None:
        program, limits = self.task.program, self.task.limits
        constant = self.active & (self._counts(self.free)[1] == 0)
        if constant.any():
            bodies = program.values(self.x.reshape(program.shape))[1]
            missed = np.fmax(limits.row_lower - bodies, bodies - limits.row_upper).ravel()
            broken = constant & (missed > FEASIBILITY * self.row_sizes)
            self.missed_rows[broken] = missed[broken]
            self.active &= ~constant
