"""Units for the variables, rows and objective, taken from the model's own numbers.

Every rule here is homogeneous, so a change of units in the model changes nothing that
the solver sees.
"""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Indices, finite, total
from ..compile.program import Program

_Hints = tuple[Indices, Floats]  # variables, and a size suggested for each


@dataclass(frozen=True)
class Scales:
    """Typical magnitudes."""

    #: Per variable, for the solver.
    sizes: Floats
    #: Per variable, the least that the data suggest, or 0. A huge bound cannot inflate it.
    least: Floats
    #: Of one variable's part in one scenario's objective.
    objective: float
    #: Of the smallest such part.
    least_objective: float
    #: Whether the model's own start values are heeded.
    heed_starts: bool = True

    def far_above(self, other: "Scales") -> bool:
        """Whether a solve in these units would miss detail that the other's show."""
        return (
            bool((self.sizes > 1e3 * other.sizes).any()) or self.objective > 1e3 * other.objective
        )

    def at(self, x: Floats) -> Floats:
        """Return the sizes by scenario, raised where the point itself is larger."""
        return np.maximum(self.sizes, np.abs(x))


def row_sizes(program: Program, jacobian: Floats, sizes: Floats) -> Floats:
    """Return the largest term of each row, when variables have these sizes by scenario."""
    rows, columns = program.jacobian_pattern
    largest = np.zeros(program.row_shape).ravel()
    np.maximum.at(largest, rows, np.abs(finite(jacobian)) * sizes.ravel()[columns])
    limits = program.limits
    constant = np.maximum(np.abs(finite(limits.row_lower)), np.abs(finite(limits.row_upper)))
    largest = np.where(largest > 0, largest, constant.ravel()).reshape(program.row_shape)
    return np.where(largest > 0, largest, 1.0)


def estimate(program: Program, heed_starts: bool = True) -> Scales:
    """Guess the scales before any solve, from bounds, starts, right-hand sides and curvature."""
    limits, count = program.limits, len(program.variables)
    origin = np.clip(0.0, limits.lower, limits.upper)
    columns = np.arange(count)
    with np.errstate(all="ignore"):
        # A bound on the side of zero, such as 1e-9 under a logarithm, tells nothing of the size.
        far = np.maximum(finite(limits.upper), finite(-limits.lower)).clip(0)
        hints = [(columns, _typical(far)), (columns, heed_starts * _typical(program.starts))]
        hints += _hints_at(program, origin)
        sizes = _lower_median(hints, count)
        point = origin + np.where(sizes > 0, sizes, 1.0) / 2
        point = np.where(point < limits.upper, point, (origin + limits.upper) / 2)
        gradients, jacobian = program.derivatives(point)
        sizes, through_rows = _spread(program, jacobian, hints)
        least = np.full(count, np.inf)
        for variables, values in [*hints, through_rows]:
            np.minimum.at(least, variables[values > 0], values[values > 0])
        sizes = np.maximum(sizes, _typical(origin))
        sizes = np.where(sizes > 0, sizes, 1.0)
        bends = program.curvatures(point, np.ones(len(point)), np.zeros(program.row_shape))
        pulls = _typical(gradients) + _typical(bends) * sizes
    terms = (pulls * sizes)[pulls > 0]
    smallest = (pulls * finite(least))[pulls * finite(least) > 0]
    unit = float(np.quantile(terms, 0.5, method="lower")) if len(terms) else 1.0
    return Scales(
        sizes,
        finite(least),
        unit,
        float(smallest.min()) if len(smallest) else unit / 100,
        heed_starts,
    )


def measured(program: Program, scales: Scales, x: Floats, pulls: Floats, slopes: Floats) -> Scales:
    """Improve the scales from a solved point.

    A variable that came out next to nothing is sized by the terms it stands beside, so that a
    big-M bound on it, or a big-M penalty, does not set the units for the rest.
    """
    in_use = np.abs(x) > 1e-4 * scales.sizes
    seen = _typical(np.where(in_use, x, 0.0))
    with np.errstate(all="ignore"):
        gradients, jacobian = program.derivatives(x)
        beside = _spread(program, jacobian, [(np.arange(len(seen)), seen)])[0]
    unseen = np.where(beside > 0, np.minimum(beside, scales.sizes), scales.sizes)
    sizes = np.where(seen > 0, seen, unseen)
    held = np.abs(slopes) > 1e-4 * pulls.mean(axis=0)
    terms = _typical(np.where(in_use & ~held, pulls, 0.0)) * sizes
    costs = _typical(gradients) * sizes
    costs = costs[(costs > 0) & ~program.curved_variables]
    floor = float(costs.min()) if len(costs) else 1e-4 * scales.objective
    if not terms.any():
        terms = np.array(
            [np.quantile(costs, 0.5, method="lower") if len(costs) else scales.objective]
        )
    unit = max(float(terms[terms > 0].mean()), floor)
    least = np.minimum(scales.least, 10 * sizes)
    return Scales(sizes, least, unit, min(scales.least_objective, unit), scales.heed_starts)


def _hints_at(program: Program, x: Floats) -> list[_Hints]:
    """How far each variable must move from x to meet a row's limit, or to bend a function."""
    limits = program.limits
    gradients, jacobian = program.derivatives(x)
    _, bodies = program.values(x)
    reach = np.maximum(
        np.abs(finite(limits.row_lower - bodies)), np.abs(finite(limits.row_upper - bodies))
    )
    rows, columns, coefficients = _by_name(program, jacobian)
    ones, zeros = np.ones(len(x)), np.zeros(program.row_shape)
    slopes = total(program.jacobian_pattern[1], np.abs(finite(jacobian)), program.shape)
    every = np.arange(len(program.variables))
    return [
        (columns, _typical(reach)[rows] / coefficients),
        (every, _typical(gradients / program.curvatures(x, ones, zeros))),
        (every, _typical(slopes / program.curvatures(x, 0 * ones, zeros + 1))),
    ]


def _spread(program: Program, jacobian: Floats, hints: list[_Hints]) -> tuple[Floats, _Hints]:
    """Pass sizes along the rows: a variable is about as large as the terms it must balance."""
    count = len(program.variables)
    rows, columns, coefficients = _by_name(program, jacobian)
    sizes, known = _lower_median(hints, count), -1
    while True:
        terms = coefficients * sizes[columns]
        others = total(rows, terms, (len(program.constraints),))[rows] - terms
        through_rows = (columns, np.where(others > 1e-12 * terms, others, 0.0) / coefficients)
        sizes = _lower_median([*hints, through_rows], count)
        if np.count_nonzero(sizes) == known:
            return sizes, through_rows
        known = int(np.count_nonzero(sizes))


def _by_name(program: Program, jacobian: Floats) -> tuple[Indices, Indices, Floats]:
    """Return the Jacobian's mean magnitudes over scenarios, as (row, variable, magnitude)."""
    rows, columns = program.jacobian_pattern
    width, magnitudes = len(program.variables), np.abs(finite(jacobian))
    used = magnitudes > 0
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
