"""Start points. They come from the model's data and the solver's earlier work, never a claim."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from ...core.arrays import Floats, Indices, Mask
from ...core.scenarios import Scenarios
from ..compile.program import Program
from ..compile.task import Task
from ..tolerances import HUGE_INTERVAL
from .scaling import Units

_CORNERS, _STRATA = 4, 4
#: Where a variable has no bound, starts go this many times its size out.
_REACH = 8.0
_MOST_DIMENSIONS = 8  # beyond this a tree is no faster than trying all pairs


def cold(program: Program, scales: Units) -> Floats:
    """Return the model's own start values, and a point inside the bounds where it has none."""
    lower, upper = program.limits.lower, program.limits.upper
    step = np.minimum(scales.sizes, upper - lower) / 2
    inside = np.where(lower >= 0, lower + step, np.where(upper <= 0, upper - step, 0.0))
    inside = np.where(scales.origins, scales.origins + scales.sizes, inside)
    given = program.starts if scales.heed_starts else inside
    x = np.clip(np.where(np.isnan(given), inside, given), lower + step / 50, upper - step / 50)
    if not _is_smooth(program, x).all():
        x = np.clip(np.where(x == 0, step, x), lower, upper)
    for other in chain(*(scattered(program, scales, 12, spread) for spread in (1, 3, 8))):
        undefined = ~_is_smooth(program, x)
        if not undefined.any():
            break
        x[undefined] = other[undefined]
    return x


def scattered(program: Program, scales: Units, count: int, spread: float) -> Iterator[Floats]:
    """Yield points inside the bounds, within about e^±spread of the variables' sizes.

    They form a Latin hypercube. From a spread of 1 they also cover both signs, and the whole
    of a bounded interval.
    """
    lower, upper = program.limits.lower - scales.origins, program.limits.upper - scales.origins
    width, wide = upper - lower, spread >= 1
    generator = np.random.default_rng([count, int(100 * spread)])
    strata = generator.permuted(np.tile(np.arange(count), (len(scales.sizes), 1)), axis=1)
    for share in ((strata + generator.uniform(0.1, 0.9, strata.shape)) / count).T:
        step = scales.sizes * np.exp(spread * (2 * share - 1))
        either = scales.sizes * np.sinh(2 * spread * (2 * share - 1)) if wide else step
        x = np.where(lower >= 0, lower + step, np.where(upper <= 0, upper - step, either))
        redraw = (x <= lower) | (x >= upper) | (wide & (width < HUGE_INTERVAL * scales.sizes))
        with np.errstate(invalid="ignore"):
            redrawn = np.where(np.isinf(width), np.clip(-x, lower, upper), lower + share * width)
        yield scales.origins + np.where(redraw, redrawn, x)


def spread_out(task: Task, scales: Units, x: Floats, moving: Mask) -> Iterator[Floats]:
    """Yield starts that differ from x in the `moving` variables.

    Up to four are corners of their box, four a Latin hypercube in it, and four one in the
    logarithms of their sizes. Where the box has no side, a multiple of the size stands in.
    """
    lower, upper = task.bounds()
    low, high = span(task, scales)
    generator, width = np.random.default_rng(0), len(moving)
    alternate = np.cumsum(moving) % 2 == 0
    corners = [np.zeros(width), np.ones(width), alternate, ~alternate][
        : min(_CORNERS, 2 * moving.sum())
    ]
    ends = np.where(np.isfinite(lower), lower, low), np.where(np.isfinite(upper), upper, high)
    strata = generator.permuted(np.tile(np.arange(_STRATA), (width, 1)), axis=1).T
    shares = (strata + generator.uniform(0.3, 0.7, strata.shape)) / _STRATA
    for start in chain(
        (np.where(corner, *ends[::-1]) for corner in corners),
        (low + share * (high - low) for share in shares),
        scattered(task.program, scales, _STRATA, np.log(_REACH) * 1.5),
    ):
        yield np.where(moving, np.clip(start, lower, upper), x)


def span(task: Task, scales: Units) -> tuple[Floats, Floats]:
    """Return each variable's bounds, or where they are far off, a range that suits its size."""
    lower, upper = task.bounds()
    origin = np.clip(0.0, lower, upper)
    sizes = scales.sizes + np.abs(scales.origins)  # a nearer origin never narrows the search
    far, near = HUGE_INTERVAL * sizes, _REACH * sizes
    low = np.where(origin - lower <= far, lower, origin - near)
    return low, np.where(upper - origin <= far, upper, origin + near)


def is_defined(program: Program, x: Floats) -> Mask:
    """Which scenarios have a finite objective and finite rows at x."""
    objectives, rows = program.values(x)
    defined: Mask = np.isfinite(objectives) & np.isfinite(rows).all(axis=1)
    return defined


def _is_smooth(program: Program, x: Floats) -> Mask:
    """Which scenarios are defined at x, with a slope in each variable that can move."""
    gradients, jacobian = program.derivatives(x)
    steep = ~np.isfinite(gradients)
    steep.flat[program.jacobian_pattern[1][~np.isfinite(jacobian)]] = True
    steep &= program.limits.lower < program.limits.upper
    return is_defined(program, x) & ~steep.any(axis=1)


def nearest(solved: Scenarios, wanted: Scenarios) -> Indices:
    """Return, for each wanted scenario, the solved one with the closest random values."""
    known, new = solved.numeric(), wanted.numeric()
    names = [name for name in known if name in new and np.ptp(known[name]) > 0][:_MOST_DIMENSIONS]
    if not names:
        return np.arange(len(wanted)) % len(solved)
    old, asked = (
        np.column_stack([columns[name] / known[name].std() for name in names])
        for columns in (known, new)
    )
    return np.asarray(KDTree(old).query(asked)[1], dtype=np.intp)


def has_neighbours(solved: Scenarios) -> bool:
    """Whether `nearest` heeds every value that varies. If not, the nearest may be anywhere."""
    varying = [name for name, column in solved.numeric().items() if np.ptp(column) > 0]
    return len(varying) <= _MOST_DIMENSIONS


def representatives(scenarios: Scenarios, count: int) -> tuple[Indices, Floats]:
    """Return about `count` scenarios spread evenly in probability, and their weights."""
    picked = scenarios.quantile_rows((np.arange(count) + 0.5) / count)
    chosen, times = np.unique(picked, return_counts=True)
    return chosen, times.astype(float)
