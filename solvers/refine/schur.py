"""Go from a neighbour's optimum to that of a large smooth problem, a chunk at a time.

These are the steps of `binding.track`. But the scenarios' systems are solved apart, and only the
first stage's Schur complement joins them, so no array spans the whole extensive form but the point.
"""

import logging
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ...core.arrays import Floats, Indices, Mask, finite
from ..compile.task import Task
from ..prepare.scaling import Units
from ..tolerances import BALANCED, CONVERGED, EPSILON, LEAST_SIZE, ROUNDING, STEPS_TO_GO
from ..verify.optimality import Point, examine, joined_up
from .blocks import Blocks, Layout

_log = logging.getLogger(__name__)

#: The arrays of so many variables stay in the processor's cache. Smaller tasks gain nothing.
_CHUNK_VARIABLES, _FEWEST_VARIABLES = 25_000, 5_000
_MOST_STEPS = 10


def track_apart(task: Task, scales: Units, guess: Point, convex: bool) -> Point | None:
    """Return a point whose lines may have passed, or None if this method does not suit or fails."""
    program, (count, width) = task.program, task.program.shape
    if (
        count * width < _FEWEST_VARIABLES
        or not program.curved_variables.any()
        or program.integers.any()
        or task.is_coupled
    ):
        return None
    if (layout := Layout.of(program, task.shared)) is None:
        return None
    size = max(_CHUNK_VARIABLES // width, 2)
    pieces = [np.arange(first, min(first + size, count)) for first in range(0, count, size)]
    point = guess.with_room(count)
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        for together in [pieces] if task.shared else [[piece] for piece in pieces]:
            _converge(
                task,
                [_Chunk(task, layout, scales, guess, rows) for rows in together],
                point,
                convex,
            )
        _log.info("%d scenarios, Newton's method on each apart: %d pass", count, point.passed.sum())
        return point if point.passed.any() else None
    return None


class _Chunk:
    """Some scenarios, where they stand, and which of their limits bind."""

    def __init__(self, task: Task, layout: Layout, scales: Units, guess: Point, rows: Indices):
        self.rows, self.task, self._layout, self._scales = rows, task.take(rows), layout, scales
        self.shares = task.program.scenarios.probabilities[rows]
        limits, first = self.task.limits, task.shared
        self.lower, self.upper = limits.lower, limits.upper
        if first and (task.limits.lower.strides[0] or task.limits.upper.strides[0]):
            self.lower, self.upper = limits.lower.copy(), limits.upper.copy()
            self.lower[:, :first] = task.limits.lower[:, :first].max(axis=0)
            self.upper[:, :first] = task.limits.upper[:, :first].min(axis=0)
        self.x, self.y = guess.x[rows], guess.duals[rows]
        self.x[:, :first] = guess.x[0, :first]
        self.x = self.x.clip(self.lower, self.upper)
        self.held: Mask = (self.x <= self.lower) | (self.x >= self.upper)
        self._equal = limits.row_lower == limits.row_upper
        #: −1 for a row at its lower limit, 1 at its upper one or for an equation, else 0.
        self._sides = np.where(self._equal, 1.0, np.sign(self.y))
        self.blocks: Blocks

    def read(self, is_first: bool) -> None:
        """Evaluate the slopes and the rows."""
        program, layout = self.task.program, self._layout
        gradients, entries = program.derivatives(self.x)
        self._jacobian = np.zeros((*self.y.shape, self.x.shape[1]))
        self._jacobian[:, *layout.jacobian] = entries.reshape(len(self.x), -1)
        magnitudes = np.abs(self._jacobian)
        if is_first:
            # A row whose variables are all held has many duals, and only the least will do.
            moving = (magnitudes @ ~self.held[:, :, None])[:, :, 0] > 0
            self.y = self.y * (moving | self._equal)
        self.slopes = gradients + (self.y[:, None] @ self._jacobian)[:, 0]
        self.gradient_terms = np.abs(gradients) + (np.abs(self.y)[:, None] @ magnitudes)[:, 0]
        self._widths = magnitudes @ self._scales.sizes
        self._bodies = program.values(self.x)[1]
        self._terms = (magnitudes @ np.abs(self.x)[:, :, None])[:, :, 0] + np.abs(self._bodies)

    def exchange(self) -> bool:
        """Free what pulls away from its limit, and hold what has crossed one. Say if any has."""
        limits, before = self.task.limits, (self.held, self._sides)
        level = np.abs(self.slopes) <= 4 * EPSILON * self.gradient_terms
        level[:, : self._layout.shared] = False
        self.slopes[level] = 0
        self.held = (self.x <= self.lower) & ~(before[0] & (self.slopes < 0))
        self.held |= (self.x >= self.upper) & ~(before[0] & (self.slopes > 0))
        rounding = 2 * EPSILON * self._terms
        crossed = 1.0 * (self._bodies - limits.row_upper > rounding)
        crossed -= limits.row_lower - self._bodies > rounding
        stays = self._sides * (self.y * self._sides >= 0)
        self._sides = np.where(self._equal, 1.0, np.where(self._sides, stays, crossed))
        dropped = self.y * (self._sides == 0)
        if dropped.any():
            self.slopes -= (dropped[:, None] @ self._jacobian)[:, 0]
            self.y = self.y - dropped
        return not all(map(np.array_equal, before, (self.held, self._sides)))

    def factorise(self) -> tuple[Floats, Floats]:
        """Set up the systems, and return their right-hand sides."""
        layout, usual = self._layout, self._scales
        hessian = self.task.program.hessian(self.x, np.ones(len(self.x)), self.y)
        stiffness = usual.objective / usual.sizes[layout.kept] ** 2
        entries = self._jacobian, hessian.reshape(len(self.x), -1)
        self.blocks = Blocks(layout, *entries, stiffness, ~self.held, self._sides != 0)
        slopes = self.slopes
        del self._jacobian, self.gradient_terms, self.slopes
        return slopes, self.misses(self._bodies, self._terms)

    def move(self, step: Floats, step_y: Floats) -> None:
        """Take a step. A value that only tends to zero would never be small beside itself."""
        x, y = self.x - step, self.y - step_y
        x[np.abs(x) <= EPSILON * self._scales.sizes] = 0
        y[np.abs(y) * self._widths < ROUNDING * self._scales.objective * (self._widths > 0)] = 0
        self.x, self.y = x.clip(self.lower, self.upper), y

    def misses(self, bodies: Floats, terms: Floats) -> Floats:
        """Return how far the binding rows are from their limits, beyond rounding."""
        limits = self.task.limits
        misses = bodies - np.where(self._sides > 0, limits.row_upper, limits.row_lower)
        return np.where((np.abs(misses) > 2 * EPSILON * terms) & (self._sides != 0), misses, 0.0)

    def sizes(self) -> Floats:
        return np.asarray(np.maximum(np.abs(self.x), LEAST_SIZE * self._scales.sizes))


def _converge(task: Task, chunks: Sequence[_Chunk], point: Point, convex: bool) -> None:
    """Take Newton steps until they are small, and put what they have reached into the point."""
    rows, first = np.concatenate([chunk.rows for chunk in chunks]), task.shared
    point.passed[rows] = False
    for number in range(_MOST_STEPS):
        changed, length = False, 0.0
        for chunk in chunks:
            chunk.read(number == 0)
        pooled = sum(chunk.shares @ chunk.slopes[:, :first] for chunk in chunks)
        sides = []
        for chunk in chunks:
            chunk.slopes[:, :first] = pooled
            # A neighbour's slopes say little of this problem's limits, until a step is taken.
            changed |= number == 0 or chunk.exchange()
            sides.append(chunk.factorise())
        for chunk, (step, step_y) in zip(chunks, _solve(chunks, sides, first), strict=True):
            length = max(length, float(np.abs(finite(step / chunk.sizes())).max()))
            chunk.move(step, step_y)
        if (length < CONVERGED / 4 and not changed) or (number == _MOST_STEPS - 1 and not first):
            _judge(task, chunks, point, convex)
            if point.passed[rows].all() or length < BALANCED:
                return


def _solve(
    chunks: Sequence[_Chunk], sides: Sequence[tuple[Floats, Floats]], first: int
) -> list[tuple[Floats, Floats]]:
    parts = [chunk.blocks.forward(*side) for chunk, side in zip(chunks, sides, strict=True)]
    shared, free = np.zeros(first), np.flatnonzero(~chunks[0].held[0, :first])
    if len(free):
        matrix = sum(np.tensordot(c.shares, c.blocks.complement, 1) for c in chunks)
        side = sum(chunk.shares @ part[0] for chunk, part in zip(chunks, parts, strict=True))
        shared[free] = np.linalg.solve(
            np.asarray(matrix)[np.ix_(free, free)], np.asarray(side)[free]
        )
    return [chunk.blocks.back(shared, part[1]) for chunk, part in zip(chunks, parts, strict=True)]


def _judge(task: Task, chunks: Sequence[_Chunk], point: Point, convex: bool) -> None:
    """Recheck the point. One more step, and the response to rounding, bound its error."""
    first, sides = task.shared, []
    for chunk in chunks:
        x, own = chunk.x, chunk.task.frozen(chunk.x) if first else chunk.task
        lines = examine(own, x, chunk.y, np.zeros(x.shape), np.zeros(x.shape, dtype=bool))
        lines.passed[:] &= ~(chunk.blocks.is_level if convex else chunk.blocks.may_be_saddles())
        point.put(chunk.rows, lines)
    if first:
        joined_up(task, point)
    for chunk in chunks:
        slopes, terms = point.slopes[chunk.rows], point.row_terms[chunk.rows]
        slopes *= np.abs(slopes) > BALANCED / 2 * point.gradient_terms[chunk.rows]
        sides.append((slopes, chunk.misses(chunk.task.program.values(chunk.x)[1], terms)))
    generator = np.random.default_rng(0)
    for factor in (STEPS_TO_GO + 1, 8 * EPSILON, 8 * EPSILON):
        for chunk, (step, _) in zip(chunks, _solve(chunks, sides, first), strict=True):
            moves = factor * np.abs(step)
            point.errors[chunk.rows] += moves
            point.objective_errors[chunk.rows] += (np.abs(point.slopes[chunk.rows]) * moves).sum(1)
            point.passed[chunk.rows] &= (moves <= CONVERGED * chunk.sizes()).all(axis=1)
        noise = [
            generator.uniform(0.5, 1.5, n) * generator.choice([-1, 1], n)
            for n in (point.x.shape[1], point.duals.shape[1])
        ]
        sides = [
            (point.slope_terms[c.rows] * noise[0], point.row_terms[c.rows] * noise[1])
            for c in chunks
        ]
    if first:
        point.passed[:] = point.passed.all()
