"""A whole point, evaluated on the model as it was written. The work is linear in the entries."""

import numpy as np

from ...core.arrays import Floats
from ...formats.matrix import OBJECTIVE, Matrix
from ..tolerances import AS_INTEGER, CANCELLED, FEASIBLE
from ..verdict.audited import Audit, Miss, Sum


def audit(matrix: Matrix, given: Floats, rounding: float, rtol: float, curved: set[int]) -> Audit:
    """Round the integers, and measure every limit. The `curved` rows are tangents at the point."""
    is_whole = np.zeros(len(given), dtype=bool)
    is_whole[list(matrix.integer)] = True
    x = rounded(matrix, given)
    rows, columns = np.asarray(matrix.entry_rows), np.asarray(matrix.entry_columns)
    values, count = np.asarray(matrix.entry_values), len(matrix.rows)
    terms, slopes = values * x[columns], np.abs(values) * ~is_whole[columns]
    activity, sizes, moving, total = (
        np.bincount(rows, weights, count).astype(float)
        for weights in (terms, np.abs(terms), slopes * np.abs(x[columns]), slopes)
    )
    steepest = np.zeros(count)
    np.maximum.at(steepest, rows, slopes)
    exact, share = CANCELLED * sizes, min(rtol, FEASIBLE) + rounding
    noise = share * moving + FEASIBLE * np.minimum(steepest, 1) + exact
    reach = (rtol + rounding) * moving + FEASIBLE * total + exact
    reach[list(curved)] = np.inf
    own_noise = (share * np.abs(x) + FEASIBLE) * ~is_whole + CANCELLED * np.abs(x)
    own_reach = own_noise + rtol * np.abs(x) * ~is_whole
    outside = _outside(x, matrix.lower, matrix.upper)
    semi = list(matrix.semi)
    outside[semi] = np.minimum(outside[semi], np.abs(x[semi]))
    names, broken = list(matrix.columns), _outside(activity, matrix.row_lower, matrix.row_upper)
    whole = np.maximum(AS_INTEGER, rounding * np.abs(x))
    misses = [
        _worst("the row", matrix.rows, broken, noise, reach),
        _worst("the bounds of", names, outside, own_noise, own_reach),
        _worst("the integrality of", names, np.abs(given - x), whole, whole),
    ]
    for ordered in matrix.sets:
        held = np.abs(x[sorted(ordered.weights, key=ordered.weights.__getitem__)])
        # The least that has to go, for all the rest to be neighbours.
        kept = np.convolve(np.append(held, 0), np.ones(ordered.level)).max()
        room = FEASIBLE * len(held) + CANCELLED * held.sum()
        misses.append(Miss(f"the ordered set {ordered.name}", held.sum() - kept, room, room))
    at = OBJECTIVE
    rounds = exact[at] + CANCELLED * abs(matrix.constant)
    objective = Sum(activity[at] + matrix.constant, noise[at] + rounds, reach[at] + rounds, rounds)
    point = dict(zip(names, x.tolist(), strict=True))
    return Audit(point, tuple(misses), objective, matrix.sense, float(np.abs(given - x).max()))


def rounded(matrix: Matrix, given: Floats) -> Floats:
    """Return the point with its integers rounded."""
    x, whole = given.copy(), list(matrix.integer)
    x[whole] = np.round(x[whole]) + 0.0
    return x


def _outside(values: Floats, lower: list[float], upper: list[float]) -> Floats:
    with np.errstate(invalid="ignore"):
        found = np.maximum(np.maximum(np.array(lower) - values, values - np.array(upper)), 0)
    return np.where(np.isfinite(values), found, np.inf)


def _worst(what: str, names: list[str], by: Floats, noise: Floats, reach: Floats) -> Miss:
    """The worst is one that surely fails, or else one beyond the noise, or else the largest."""
    among = next((mask for mask in (by > reach, by > noise) if mask.any()), True)
    k = int(np.argmax(np.where(among, by, -1)))
    return Miss(f"{what} {names[k]}", float(by[k]), float(noise[k]), float(reach[k]))
