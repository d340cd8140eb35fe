"""The decisions of the middle stage, at many nodes of a tree at once.

Given the first stage x and what has been seen, the middle decisions y minimise a convex function
G(y), the expected cost of the last stage, within linear limits. Quadrature gives the slopes of G,
and their differences give its curvature. Each node then takes its own steps of Newton's method.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain, combinations

import numpy as np

from ....core.arrays import Floats, Indices
from ....core.quadrature.axes import UnsuitedError
from ....solvers.tolerances import ROUNDING

_MOST_STEPS = 40
#: The first steps are no longer than this, in the units of the decisions.
_TRUSTED = 0.25
#: The curvature that is added, as a share of the slopes' terms, so that every step has an end.
_LEAST_CURVATURE = 1e-8
#: Limits whose normals span less volume than this are taken to depend on each other.
_DEPENDENT = 1e-14

#: From the numbers of some nodes and y at each: the slopes in (y, x), their terms and their errors.
Slopes = Callable[[Indices, Floats], Floats]


@dataclass(frozen=True)
class Polytopes:
    """The limits A y + B x ≤ c, by node and limit. The normals are (A, B), the rooms c − B x."""

    normals: Floats
    rooms: Floats
    #: The bounds among them, by node and decision.
    lower: Floats
    upper: Floats


def best(slopes: Slopes, limits: Polytopes, start: Floats, tolerance: float) -> list[Floats]:
    """Return, by node: y, the multipliers, and what y's error adds to the cost and its slopes in x.

    The decisions are in units of their usual size. If the slopes in y are left unbalanced by r,
    those in x are wrong by (dy/dx)ᵀ r to first order. Twice that is returned.
    """
    count, width = start.shape
    normals, apart = limits.normals[:, :, :width], np.sqrt(tolerance) / 10

    def step(nodes: Indices, y: Floats, slope: Floats, curvature: Floats) -> list[Floats]:
        terms = np.abs(limits.rooms[nodes]) + times(np.abs(normals[nodes]), np.abs(y) + 1)
        slacks = limits.rooms[nodes] - times(normals[nodes], y)
        return _quadratic(slope, curvature, normals[nodes], slacks, ROUNDING * terms)

    nodes, unit = np.arange(count), np.eye(width)
    y = start + step(nodes, start, 0 * start, np.tile(unit, (count, 1, 1)))[0]
    moves, descents, radii = 0 * y, np.zeros(count), np.full(count, _TRUSTED)
    multipliers, errors = 0 * limits.rooms, np.zeros((count, 1 + limits.normals.shape[2] - width))
    for _ in range(_MOST_STEPS):
        lower, upper = limits.lower[nodes], limits.upper[nodes]
        trial = (y[nodes] + moves[nodes]).clip(lower, upper)
        own, terms, doubts, changes = _measured(slopes, nodes, trial, lower, upper, apart)
        curvature = _convex(changes[:, :, :width], terms)
        way, prices, inverse = step(nodes, trial, own, curvature)
        length, last = np.abs(way).max(axis=1), np.abs(moves[nodes]).max(axis=1)
        unbalanced = np.abs(times(curvature, way))
        is_done = (length <= apart) & (unbalanced <= tolerance / 10 * terms + doubts).all(axis=1)
        # A step that has gone well past the lowest point on its line is taken again, but shorter.
        is_past = ~is_done & (np.vecdot(own, moves[nodes]) > descents[nodes] / 2)
        radii[nodes] = np.where(is_past, last / 2, np.maximum(radii[nodes], 1.5 * last))
        shares = np.where(is_done, 1, radii[nodes] / np.maximum(length, radii[nodes]))
        y[nodes] = np.where(is_past[:, None], y[nodes], trial + way * is_done[:, None])
        moves[nodes] = np.where(is_past[:, None], moves[nodes] / 2, shares[:, None] * way)
        descents[nodes] = np.where(is_past, descents[nodes] / 2, shares * abs(np.vecdot(own, way)))
        effects = np.concatenate([changes[:, :, width:], limits.normals[nodes, :, width:]], axis=1)
        left = 2 * (unbalanced + doubts)
        off = np.minimum(times(np.abs(inverse[:, :width]), left), 1)
        of_slopes = times(np.abs(effects.mT @ inverse), left)
        multipliers[nodes], errors[nodes] = prices, np.c_[np.vecdot(left, off), of_slopes]
        if not len(nodes := nodes[~is_done]):
            return [y.clip(limits.lower, limits.upper), multipliers, errors]
    raise UnsuitedError("the decisions of the second stage do not settle, as on a kink")


def times(matrices: Floats, vectors: Floats) -> Floats:
    """Return each node's matrix times its vector."""
    return np.asarray((matrices @ vectors[:, :, None])[:, :, 0])


def _measured(
    slopes: Slopes, nodes: Indices, y: Floats, lower: Floats, upper: Floats, apart: float
) -> list[Floats]:
    """Return the slopes in y, their terms and errors, and how those in (y, x) change with y."""
    count, width = y.shape
    shifts = np.where(upper - y >= np.minimum(y - lower, apart), apart, -apart)
    shifts = (y + shifts).clip(lower, upper) - y
    places = y[:, None] + np.eye(width + 1, width, -1) * shifts[:, None]
    found = slopes(np.repeat(nodes, width + 1), places.reshape(-1, width))
    found = found.reshape(3, count, width + 1, -1)
    changes = (found[0, :, 1:] - found[0, :, :1]) / np.where(shifts, shifts, np.inf)[:, :, None]
    return [*found[:, :, 0, :width], changes]


def _convex(curvature: Floats, terms: Floats) -> Floats:
    """Return the nearest curvature that is symmetric and positive."""
    values, vectors = np.linalg.eigh((curvature + curvature.mT) / 2)
    sizes = terms.max(axis=1, keepdims=True)
    least = _LEAST_CURVATURE * np.where(sizes, sizes, sizes.max() or 1)
    return np.asarray((vectors * np.maximum(values, least)[:, None]) @ vectors.mT)


def _quadratic(
    slopes: Floats, curvature: Floats, normals: Floats, slacks: Floats, blur: Floats
) -> list[Floats]:
    """Minimise g·d + ½ dᵀH d with A d ≤ slacks, by trying each set of limits that may bind.

    Return d, the multipliers, and the derivatives of both by −g.
    """
    count, limits, width = normals.shape
    found, inverses = np.zeros((count, width + limits)), np.zeros((count, width + limits, width))
    is_open, lengths = np.ones(count, dtype=bool), np.linalg.norm(normals, axis=2, keepdims=True)
    units = normals / np.where(lengths, lengths, 1)
    for binding in chain(*(combinations(range(limits), size) for size in range(width + 1))):
        held = np.array(binding, dtype=np.intp)
        volumes = np.linalg.det(units[:, held] @ units[:, held].mT)
        at = np.flatnonzero(is_open & (volumes > _DEPENDENT))
        rows, corner = normals[at][:, held], np.zeros((len(at), len(held), len(held)))
        system = np.block([[curvature[at], rows.mT], [rows, corner]])
        inverse, sides = np.linalg.inv(system), np.hstack([-slopes[at], slacks[at][:, held]])
        own = times(inverse, sides)
        own += times(inverse, sides - times(system, own))
        is_met = times(normals[at], own[:, :width]) <= (slacks + blur)[at]
        is_best = is_met.all(axis=1) & (own[:, width:] >= 0).all(axis=1)
        places = np.ix_(at[is_best], np.r_[:width, width + held])
        found[places], inverses[places] = own[is_best], inverse[is_best, :, :width]
        is_open[at[is_best]] = False
        if not is_open.any():
            return [found[:, :width], found[:, width:], inverses]
    raise UnsuitedError("the second stage cannot meet its constraints at some node")
