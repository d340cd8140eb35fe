"""Keep big-M rows from leaking through an integer solver's tolerances.

In x ≤ M·b a solver takes b = 1/M for 0, or lets the row miss by a share of M. So each row is scaled
by its other terms, and M is cut down to what those can reach at any point that is worth having.
"""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Indices, Mask, total
from ..tolerances import BIG_M, ROUNDING
from .algebra import Algebra
from .bounds import boxed, implied_bounds


def rescaled(algebra: Algebra) -> Algebra:
    """Divide each row by its largest continuous term, or if it has none by a middling one."""
    count, sizes = len(algebra.row_lower), np.abs(algebra.entries)
    largest = np.zeros(count)
    np.maximum.at(largest, algebra.rows, np.where(_is_whole(algebra), 0.0, sizes))
    ordered, starts = np.append(sizes[np.lexsort((sizes, algebra.rows))], 1.0), algebra.row_starts
    middling = ordered[(starts[:-1] + np.maximum(starts[1:] - 1, starts[:-1])) // 2]
    units = np.where(largest > 0, largest, np.where(middling > 0, middling, 1.0))
    return replace(
        algebra,
        entries=algebra.entries / units[algebra.rows],
        row_lower=algebra.row_lower / units,
        row_upper=algebra.row_upper / units,
    )


def largest_shares(algebra: Algebra) -> Floats:
    """Return each column's cost, or its largest entry beside another continuous term if more."""
    terms = np.bincount(algebra.rows, ~_is_whole(algebra), len(algebra.row_lower))
    shares = np.abs(algebra.cost)
    np.maximum.at(shares, algebra.columns, np.abs(algebra.entries) * (terms[algebra.rows] > 1))
    return shares


def has_big_m(algebra: Algebra) -> bool:
    """Whether an integer variable dwarfs the rest of a `rescaled` inequality."""
    return bool(_big(algebra).any())


def biggest(algebra: Algebra) -> int | None:
    """Return the column of the free integer variable with the biggest M, if there is one."""
    is_free = np.append(algebra.lower < algebra.upper, np.zeros(len(algebra.atoms), dtype=bool))
    sizes = np.abs(algebra.entries) * (_big(algebra) & is_free[algebra.columns])
    return int(algebra.columns[sizes.argmax()]) if sizes.any() else None


def tightened(algebra: Algebra, cutoff: float = np.inf, box: float = np.inf) -> Algebra:
    """Cut each M down, keeping every point that costs at most `cutoff` and lies within ±`box`."""
    if not has_big_m(algebra):
        return algebra
    endless = np.full(len(algebra.atoms), np.inf)
    stated = np.append(algebra.lower, -endless), np.append(algebra.upper, endless)
    lower, upper = implied_bounds(algebra, cutoff, *boxed(*stated, box))
    entries = np.flatnonzero(_big(algebra))
    entries = entries[np.argsort(-np.abs(algebra.entries[entries]), kind="stable")]
    entries = entries[np.unique(algebra.rows[entries], return_index=True)[1]]
    rows, columns = algebra.rows[entries], algebra.columns[entries]
    # Each row is read as: the rest + m·b ≤ limit.
    signs = np.where(np.isfinite(algebra.row_upper), 1.0, -1.0)
    limits = np.where(signs > 0, algebra.row_upper, -algebra.row_lower)
    slopes = algebra.entries * signs[algebra.rows]
    m, slopes[entries] = slopes[entries], 0.0
    rest = total(algebra.rows, -_least(-slopes, algebra.columns, lower, upper), limits.shape)[rows]
    tightest = np.where(m > 0, algebra.upper[columns], algebra.lower[columns])
    with np.errstate(invalid="ignore"):
        room = limits[rows] - m * tightest
        room += ROUNDING * np.abs(m * tightest)
        needed = np.maximum(2 * (rest - room), 1.0)
        cut = np.isfinite(room) & (needed < np.abs(m))
    m = np.sign(m[cut]) * needed[cut]
    values, rows = algebra.entries.copy(), rows[cut]
    values[entries[cut]], limits[rows] = m * signs[rows], room[cut] + m * tightest[cut]
    return replace(
        algebra,
        entries=values,
        row_lower=np.where(signs > 0, algebra.row_lower, -limits),
        row_upper=np.where(signs > 0, limits, algebra.row_upper),
    )


def _is_whole(algebra: Algebra) -> Mask:
    return np.append(algebra.whole, np.zeros(len(algebra.atoms), dtype=bool))[algebra.columns]


def _big(algebra: Algebra) -> Mask:
    one_sided = np.isinf(algebra.row_lower) | np.isinf(algebra.row_upper)
    big: Mask = _is_whole(algebra) & one_sided[algebra.rows] & (np.abs(algebra.entries) > BIG_M)
    return big


def _least(slopes: Floats, columns: Indices, lower: Floats, upper: Floats) -> Floats:
    return slopes * np.where(slopes > 0, lower[columns], np.where(slopes < 0, upper[columns], 0.0))
