"""Units for the variables, rows and objective, taken from the model's own numbers.

They are guesses, and only steer the solver. Whether its point is accepted, and what counts as
close to it, is decided without them.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, Indices, Mask, finite, total
from ..compile.program import Program
from ..compile.task import Task
from ..tolerances import FAR_ORIGIN, ROUNDING, SETTLED_UNITS, UNSEEN
from ..verify.point import Candidate
from ..verify.reach import on_bound
from .landmarks import landmarks
from .origins import far_origins

_Hints = tuple[Indices, Floats]  # variables, and a size suggested for each
#: The multiples of a first guess at which a variable's slope is read, to find where it turns.
_DECADES = 10.0 ** np.arange(-24, 25)


@dataclass(frozen=True)
class Units:
    """Typical magnitudes."""

    #: Of each variable.
    sizes: Floats
    #: Of one variable's part in one scenario's objective.
    objective: float
    #: Whether the model's own start values are heeded.
    heed_starts: bool = True
    #: From where the sizes are measured.
    origins: Floats | float = 0.0

    def is_like(self, other: "Units") -> bool:
        """Whether a solve in these units would show all that one in the other's does."""
        ratios = np.append(self.sizes / other.sizes, self.objective / other.objective)
        return bool(np.maximum(ratios, 1 / ratios).max() < SETTLED_UNITS)

    def at(self, x: Floats) -> Floats:
        """Return the sizes by scenario, raised where the point itself is larger."""
        return np.maximum(self.sizes, np.abs(x - self.origins))

    def extended(self, sizes: Floats, objective: float) -> "Units":
        """Return the units of a program with more variables, and with another objective."""
        origins = np.append(self.origins * np.ones(len(self.sizes)), 0 * sizes)
        return Units(np.append(self.sizes, sizes), objective, origins=origins)


def row_sizes(program: Program, jacobian: Floats, sizes: Floats) -> Floats:
    """Return the largest term of each row, when variables have these sizes by scenario."""
    rows, columns = program.jacobian_pattern
    largest = np.zeros(program.row_shape).ravel()
    np.maximum.at(largest, rows, np.abs(finite(jacobian)) * sizes.ravel()[columns])
    limits = program.limits
    constant = np.maximum(np.abs(finite(limits.row_lower)), np.abs(finite(limits.row_upper)))
    largest = np.where(largest > 0, largest, constant.ravel()).reshape(program.row_shape)
    return np.where(largest > 0, largest, 1.0)


def estimate(program: Program, heed_starts: bool = True) -> Units:
    """Guess the scales before any solve, from bounds, starts, right-hand sides and curvature."""
    limits, count = program.limits, len(program.variables)
    origin = np.clip(0.0, limits.lower, limits.upper)
    columns = np.arange(count)

    def inside(sizes: Floats) -> Floats:
        point = origin + np.where(limits.upper > origin, 0.5, -0.5) * np.where(sizes, sizes, 1.0)
        return np.asarray(np.clip(point, (origin + limits.lower) / 2, (origin + limits.upper) / 2))

    with np.errstate(all="ignore"):
        # A bound on the side of zero, such as 1e-9 under a logarithm, tells nothing of the size.
        far = np.maximum(finite(limits.upper), finite(-limits.lower)).clip(0)
        hints = [(columns, _typical(far)), (columns, heed_starts * _typical(program.starts))]
        hints += [_to_limits(program, origin), _to_landmarks(program)]
        origins, spans = far_origins(program, origin)
        hints = [(at, np.where(spans[at] > 0, spans[at], hint)) for at, hint in hints]
        turns = (spans == 0) * _turning_points(program, origin, inside(_lower_median(hints, count)))
        hints += [(columns, turns)] * 2
        point = inside(_lower_median(hints, count))
        sizes = np.maximum(_spread(program, program.derivatives(point)[1], hints), _typical(origin))
        sizes = np.select([spans > 0, sizes > 0], [spans, sizes], 1.0)
        effects = _typical(_costs(program, inside(sizes), sizes)) * sizes
    unit = float(np.quantile(effects[effects > 0], 0.5, method="lower")) if effects.any() else 1.0
    return Units(sizes, unit, heed_starts, origins)


def at_optimum(task: Task, scales: Units, point: Candidate) -> Units:
    """Take the scales from a verified point, whose free values mean what they say however small."""
    exact = ~on_bound(task, point) & (np.abs(point.x) > point.errors / UNSEEN)
    origins, spans = far_origins(task.program, point.x, point.errors)
    stays = np.abs(point.x[0] - scales.origins) < 2 * FAR_ORIGIN * np.abs(point.x[0])
    origins = np.where(spans > 0, origins, scales.origins * stays)
    scales = replace(scales, sizes=np.where(spans > 0, spans, scales.sizes), origins=origins)
    return as_seen(task, scales, point.x, point.duals, exact)


def as_seen(task: Task, scales: Units, x: Floats, duals: Floats, trusted: Mask) -> Units:
    """Take the scales from a point, and the `trusted` values as sizes however small they are."""
    sizes = _typical(np.where(trusted, x - scales.origins, 0.0))
    return measured(task, replace(scales, sizes=np.where(sizes > 0, sizes, scales.sizes)), x, duals)


def measured(task: Task, scales: Units, x: Floats, duals: Floats) -> Units:
    """Take the scales from a point that a solve has reached.

    A variable that came out next to nothing is sized by the terms it stands beside, so that a
    big-M bound on it, or a big-M penalty, does not set the units for the rest.
    """
    program, (lower, upper) = task.program, task.bounds()
    offsets = np.abs(x - scales.origins)
    in_use = offsets > UNSEEN * scales.sizes
    seen = _typical(np.where(in_use, offsets, 0.0))
    # At a norm's tip, the terms of its rows are next to nothing in any units.
    rows, columns = program.jacobian_pattern
    is_polar = np.isin(rows % max(len(program.constraints), 1), program.polar)
    with np.errstate(all="ignore"):
        entries = np.where(is_polar, 0.0, program.derivatives(x)[1])
        beside = _spread(program, entries, [(np.arange(len(seen)), seen)])
        unseen = np.where(beside > 0, np.minimum(beside, scales.sizes), scales.sizes)
        if not seen.any() or (program.curved_variables & (seen == 0)).any():
            tiny = np.maximum(_typical(offsets), UNSEEN * scales.sizes) * offsets.any(axis=0)
            unseen = np.where(tiny > 0, np.minimum(tiny, unseen), unseen)
        in_norms = np.isin(np.arange(len(seen)), columns[is_polar] % len(seen))
        sizes = np.select([seen > 0, in_norms], [seen, scales.sizes], unseen)
        free = (np.minimum(x - lower, upper - x) > UNSEEN * offsets) & in_use
        gradient_terms = np.maximum(
            _costs(program, x, sizes), finite(program.magnitudes(x, duals).gradient_terms)
        )
    effects = _typical(np.where(free, gradient_terms, 0.0)) * sizes
    if effects.any():
        return replace(scales, sizes=sizes, objective=float(effects[effects > 0].mean()))
    effects = _typical(np.where(lower < upper, gradient_terms, 0.0)) * sizes
    unit = (
        np.quantile(effects[effects > 0], 0.5, method="lower")
        if effects.any()
        else scales.objective
    )
    return replace(scales, sizes=sizes, objective=float(unit))


def effects_at(task: Task, scales: Units, x: Floats, duals: Floats) -> Floats:
    """Return how much of the weighted objective hangs on each variable in each scenario."""
    sizes = scales.at(x)
    with np.errstate(all="ignore"):
        gradient_terms = np.maximum(
            _costs(task.program, x, sizes), finite(task.program.magnitudes(x, duals).gradient_terms)
        )
    effects = task.pooled(gradient_terms * sizes)
    weights = task.masses() if task.is_coupled else np.broadcast_to(task.weights[:, None], x.shape)
    effects[:, task.shared :] *= weights[:, task.shared :]
    return effects


def _costs(program: Program, x: Floats, sizes: Floats) -> Floats:
    """Return the objective's steepness in each variable, within its size of x."""
    bends = program.curvatures(x, np.ones(len(x)), np.zeros(program.row_shape))
    reach = np.where(x, np.minimum(sizes, np.abs(x)), sizes)
    return np.abs(finite(program.derivatives(x)[0])) + bends * reach


def _to_limits(program: Program, x: Floats) -> _Hints:
    """How far each variable must move from x to meet a row's limit."""
    limits, bodies = program.limits, program.values(x)[1]
    reach = np.maximum(
        np.abs(finite(limits.row_lower - bodies)), np.abs(finite(limits.row_upper - bodies))
    )
    reach[reach <= ROUNDING * np.abs(bodies)] = 0
    rows, columns, coefficients = _by_name(program, program.derivatives(x)[1])
    if program.added:
        each, places = program.jacobian_pattern
        each = each[program.added_integers[places % len(program.variables)]]
        reach.flat[each[~program.conditional[each % len(program.constraints)]]] = 0
    return columns, _typical(reach)[rows] / coefficients


def _to_landmarks(program: Program) -> _Hints:
    found = [
        np.column_stack([columns, _typical(np.abs(centres) + widths)])
        for _, columns, centres, widths in landmarks(program)
    ]
    pairs = np.unique(np.vstack([np.empty((0, 2)), *found]), axis=0)
    return pairs[:, 0].astype(np.intp), pairs[:, 1]


def _turning_points(program: Program, origin: Floats, guess: Floats) -> Floats:
    """Return about how far out the objective stops falling in each variable, or 0."""
    if not program.curved_variables.any():
        return np.zeros(origin.shape[1])
    limits, weights = program.limits, program.scenarios.probabilities
    step, turns = guess - origin, np.zeros(origin.shape)
    falling = np.zeros(origin.shape, dtype=bool)
    for factor in _DECADES:
        x = np.clip(origin + factor * step, limits.lower, limits.upper)
        slopes = program.derivatives(x)[0] * np.sign(step)
        slopes[:, : program.first_stage] = weights @ slopes[:, : program.first_stage]
        turns = np.where((turns == 0) & falling & (slopes > 0), x, turns)
        falling |= slopes < 0
    return _typical(turns) / 2


def _spread(program: Program, jacobian: Floats, hints: list[_Hints]) -> Floats:
    """Pass sizes along the rows: a variable is about as large as the terms it must balance."""
    count = len(program.variables)
    rows, columns, coefficients = _by_name(program, jacobian)
    sizes, known = _lower_median(hints, count), -1
    while True:
        terms = coefficients * sizes[columns]
        others = total(rows, terms, (len(program.constraints),))[rows] - terms
        through_rows = (columns, np.where(others > ROUNDING * terms, others, 0.0) / coefficients)
        sizes = _lower_median([*hints, through_rows], count)
        if np.count_nonzero(sizes) == known:
            return sizes
        known = int(np.count_nonzero(sizes))


def _by_name(program: Program, jacobian: Floats) -> tuple[Indices, Indices, Floats]:
    """Return the Jacobian's mean magnitudes over scenarios, as (row, variable, magnitude)."""
    rows, columns = program.jacobian_pattern
    width, magnitudes = len(program.variables), np.abs(finite(jacobian))
    used = magnitudes > 0
    used &= ~program.added_integers[columns % width]  # their big Ms say nothing of any size
    names = rows[used] % max(len(program.constraints), 1) * width + columns[used] % width
    pairs, which, counts = np.unique(names, return_inverse=True, return_counts=True)
    return pairs // width, pairs % width, total(which, magnitudes[used], pairs.shape) / counts


def _typical(matrix: Floats) -> Floats:
    """Return the upper median of each column's finite, nonzero magnitudes, or 0."""
    ordered = np.sort(np.abs(finite(matrix)), axis=0)
    middle = len(ordered) - 1 - (np.count_nonzero(ordered, axis=0) - 1).clip(0) // 2
    typical: Floats = ordered[middle, np.arange(ordered.shape[1])]
    return typical


def _lower_median(hints: list[_Hints], count: int) -> Floats:
    """Return each variable's lower median hint, or 0. The lower one resists big-M numbers."""
    variables, values = (np.concatenate(column) for column in zip(*hints, strict=True))
    variables, values = variables[values > 0], values[values > 0]
    ordered = np.append(values[np.lexsort((values, variables))], 0.0)
    counts = np.bincount(variables, minlength=count)
    return ordered[np.where(counts > 0, np.cumsum(counts) - counts + (counts - 1) // 2, -1)]
