"""Enclose an optimum between slopes of opposite signs, where rounding may hide how far it is.

A Newton step measures that distance only while the slope and the curvature can be read. In
(x − 1)⁶ multiplied out, both are lost for 0.01 on either side. So go out both ways, in the
direction that rounding moves the point most, until the slope is plainly uphill.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...core.arrays import Floats, Indices, Mask, finite, total
from ..tolerances import BALANCED, EPSILON, FIRST_PROBE, ROUNDING
from .system import Conditions, State


def bracket(
    conditions: Conditions, state: State, z: Floats, y: Floats, direction: Floats, active: Mask
) -> Floats:
    """Return how far each variable may be from the optimum, beyond what Newton's method shows.

    That is 0 along a line that stays level, which is a tie, and ∞ if the slope turns downhill.
    """
    # Nothing is hidden if all that the recheck allows is a short step, and rounding is less still.
    is_soft = np.abs(direction) * BALANCED / EPSILON > FIRST_PROBE * np.maximum(np.abs(z), 1)
    is_rough = (direction != 0) & (EPSILON * state.slope_terms > BALANCED * state.gradient_terms)
    if not (is_soft | is_rough).any():
        return np.zeros(len(z))
    labels = _blocks(conditions, direction != 0, active)
    count, scaled = labels.max(initial=0) + 1, conditions.scaled

    def largest(values: Floats) -> Floats:
        found = np.zeros(count)
        np.maximum.at(found, labels, values)
        return np.asarray(found[labels])

    def summed(values: Floats) -> Floats:
        return total(labels, finite(values), (count,))[labels]

    curved = np.bincount(np.concatenate(scaled.hessian_pattern), minlength=len(z)) * (
        direction != 0
    )
    lengths = largest(np.abs(direction) / state.sizes)
    # At a vertex, the rows alone fix the point.
    is_probed = (largest(1.0 * curved) > 0) & (lengths > EPSILON / 4)
    first = direction * np.where(is_probed, np.maximum(FIRST_PROBE / lengths, 16), 0.0)
    distances, has_turned = np.zeros(len(z)), np.zeros(len(z), dtype=bool)
    for step in (first, -first):
        there = np.clip(z + step, scaled.lower, scaled.upper)
        rise = summed(conditions.residuals(there, y)[0] * step)
        is_level = is_probed & (rise <= 2 * EPSILON * summed(state.slope_terms * np.abs(step)))
        while is_level.any():
            step = 2 * step * is_level
            there = np.clip(z + step, scaled.lower, scaled.upper)
            distances = np.maximum(distances, np.abs(there - z))
            is_level &= largest(1.0 * (there != z + step)) == 0
            probe = conditions.at(there, y)
            rise, rounding = summed(probe.slopes * step), summed(probe.slope_terms * np.abs(step))
            allowed = BALANCED * summed(probe.gradient_terms * np.abs(step)) + ROUNDING * rounding
            rises, falls = is_level & (rise > 2 * EPSILON * rounding), is_level & (rise < -allowed)
            distances[falls], has_turned = np.inf, has_turned | rises | falls
            is_level &= ~(rises | falls) & (largest(np.abs(step) / np.maximum(np.abs(z), 1)) < 1)
    return np.where(has_turned, distances, 0.0)


def _blocks(conditions: Conditions, moving: Mask, active: Mask) -> Indices:
    """Label the variables, so that those which a binding row or a shared term joins are alike."""
    (rows, columns), (left, right) = conditions.pattern, conditions.scaled.hessian_pattern
    one, other = np.append(columns, left), np.append(len(moving) + rows, right)
    used = np.append(moving, active)
    joins = used[one] & used[other] & (one != other)
    graph = sparse.coo_array((np.ones(joins.sum()), (one[joins], other[joins])), (len(used),) * 2)
    return np.asarray(connected_components(graph, directed=False)[1][: len(moving)])
