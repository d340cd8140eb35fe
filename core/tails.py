"""Samples that hold rare events at their true small weights.

Directions are those of standard normal scores, in which the half-space beyond the distance r has
the probability Φ(−r) whichever way it faces (Hasofer and Lind, 1974).
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from .arrays import Floats, Mask
from .sampling import Draw, Uncertainty
from .strata import Strata

#: A stratum of at least so many points has tails of its own. Only the rarest few get them.
_FEWEST_POINTS, _MOST_STRATA = 8, 3
#: Lower tails are cut off sooner by this factor, so that two tails that never settle cannot cancel.
_LOPSIDED = 3
#: Keeps scores finite, and their levels short of 1.
_LAST_LEVEL = 1e-15


def trapezoids(count: int, reach: float) -> Draw:
    """Return the trapezoid rule with `count` slices, and its tails cut down to `reach`.

    For a convex integrand, or one with a jump, its distance from the midpoints bounds their error.
    """
    depths, shares = _slices(0.5 / count, 2, reach)
    inner = np.arange(1, count) / count
    draw = Draw(inner[:, None], np.full(count - 1, 1 / count), np.zeros(count - 1, dtype=np.intp))
    return draw.joined(np.append(depths, 1 - depths)[:, None], np.tile(shares, 2))


def with_tails(
    uncertainty: Uncertainty, draw: Draw, strata: Strata | None, slants: Floats, reach: float
) -> Draw:
    """Replace the outermost point in each direction by ever rarer ones, down to `reach`.

    The directions are both ways along each axis, and along each of the `slants`.
    """
    free = np.ones((1, uncertainty.dimension), bool) if strata is None else np.isnan(strata.ranks)
    scores = ndtri(uncertainty.levels(draw.points).clip(_LAST_LEVEL, 1 - _LAST_LEVEL))
    directions = np.vstack([slants, np.eye(uncertainty.dimension)])
    kept, finer = np.ones(len(scores), dtype=bool), draw
    for members, mass in _groups(draw, reach):
        room = int(members.sum()) // 2
        moving = directions * free[draw.cells[members]].all(axis=0)
        lengths = np.linalg.norm(moving, axis=1, keepdims=True)
        units = (moving / np.where(lengths, lengths, 1))[lengths[:, 0] > 0]
        units = units[np.sort(np.unique(units.round(6), axis=0, return_index=True)[1])]
        for way in [side * unit for unit in units for side in (-1, 1)][:room]:
            end = int(np.where(members & kept, scores @ way, -np.inf).argmax())
            depths, shares = _slices(draw.weights[end] / mass, 4, reach / mass)
            moved = uncertainty.points(ndtr(-ndtri(depths)[:, None] * way))
            kept[end] = False
            finer = finer.joined(np.where(way != 0, moved, draw.points[end]), shares * mass)
    for axis, table in uncertainty.tables.items():
        open_ = np.flatnonzero(free[draw.cells, axis])
        if len(missed := np.setdiff1d(table.notable, draw.points[open_, axis])) and len(open_):
            points = draw.points[np.resize(open_, len(missed))]
            points[:, axis] = missed
            finer = finer.joined(points, table.masses[missed] * draw.weights[open_].sum())
    return finer.take(np.append(kept, np.ones(len(finer.cells) - len(kept), dtype=bool)))


def cut_off(uncertainty: Uncertainty, draw: Draw, depth: float) -> Draw:
    """Return the draw with no level further than `depth` into an endless tail."""
    lowest, highest = np.where(
        uncertainty.bounded, [-np.inf, np.inf], [_LOPSIDED * depth, 1 - depth]
    ).T
    return replace(draw, points=draw.points.clip(lowest, highest))


def _groups(draw: Draw, reach: float) -> list[tuple[Mask, float]]:
    """Return the points that carry most of the probability, then those of the rarest strata."""
    heavy = draw.weights >= draw.weights.max() / 4
    sizes, masses = np.bincount(draw.cells), np.bincount(draw.cells, draw.weights)
    others = (sizes >= _FEWEST_POINTS) & (masses > reach * sizes)
    others[draw.cells[heavy]] = False
    rarest = sorted(np.flatnonzero(others), key=masses.__getitem__)[:_MOST_STRATA]
    likeliest = draw.cells == masses.argmax()
    first = likeliest if likeliest.sum() >= len(heavy) / 8 else heavy
    rest = [(draw.cells == cell, masses[cell]) for cell in rarest if cell != masses.argmax()]
    return [(first, 1.0), *rest]


def _slices(width: float, ratio: float, reach: float) -> tuple[Floats, Floats]:
    """Cut [0, width] into slices that shrink by `ratio`. Return their middles and widths."""
    count = max(2, math.ceil(math.log(width / reach, ratio)))
    edges = np.append(width / float(ratio) ** np.arange(count), 0.0)
    return (edges[:-1] + edges[1:]) / 2, -np.diff(edges)
