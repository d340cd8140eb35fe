"""Reach an optimum that lies far down an exponential, or far in on a logarithm.

There a Newton step gains a factor of e at most, and the barrier hides all that is smaller than
itself. But the sign of a slope can be read at any size, so bisection finds where it turns.
"""

from collections.abc import Callable

import numpy as np

from ...core.arrays import Floats, Mask, finite
from ..tolerances import BALANCED, BINDING, UNDERFLOW
from ..verify.point import Point
from .newton import finish
from .system import Binding, Conditions, Matrix, State

_ROUNDS = 3
#: The search goes out by these multiples of a variable's size.
_REACHES = 4.0 ** np.arange(-4, 8)


def slide(conditions: Conditions, z: Floats, y: Floats, binding: Binding, convex: bool) -> Point:
    """Take the multipliers from a Newton step, and then each nonlinear variable from its slope."""
    scaled, (at_lower, at_upper, active) = conditions.scaled, binding
    program = scaled.reduction.task.program
    curved = program.curved_variables[scaled.places % program.shape[1]]
    bounds = np.where(at_lower, scaled.lower, scaled.upper)
    offsets = np.where((at_lower | at_upper) & ~curved, np.abs(z - bounds), 0.0)
    entering = _entering(conditions, conditions.at(z, y), offsets, curved, active)
    at_lower, at_upper = at_lower & ~entering, at_upper & ~entering
    y, best = np.where(active, y, 0.0), None
    for _ in range(_ROUNDS):
        state = conditions.at(z, y)
        matrix = Matrix.on(conditions, state, at_lower | at_upper, active)
        y = y - matrix.solve(*state.beyond_rounding(state.slopes, state.misses))[1]
        z, ended = _turned(conditions, z, y, curved)
        z = np.where(entering, bounds, z)  # from there, its tiny value is not lost in rounding
        at_lower = np.where(curved, ended < 0, at_lower)
        at_upper = np.where(curved, ended > 0, at_upper)
        point = finish(conditions, z, y, (at_lower, at_upper, active), convex)
        best = best.or_else(point) if best else point
        if best.passed.all():
            break
    assert best is not None
    return best


def _entering(
    conditions: Conditions, state: State, offsets: Floats, curved: Mask, active: Mask
) -> Mask:
    """Return the variables that seem to be on a bound, but carry most of a tiny nonlinear row."""
    rows, columns = conditions.pattern
    counted = np.zeros(len(active), dtype=bool)
    counted[rows[curved[columns]]] = True
    shares = finite(np.abs(state.jacobian) * offsets[columns] / state.row_terms[rows])
    largest = np.full(len(active), BINDING)
    np.maximum.at(largest, rows, shares)
    entering = np.zeros(len(offsets), dtype=bool)
    entering[columns[(shares == largest[rows]) & (counted & active)[rows]]] = True
    return entering


def _turned(conditions: Conditions, z: Floats, y: Floats, curved: Mask) -> tuple[Floats, Floats]:
    """Move downhill to where each slope turns. Also return the side of each bound that is met."""
    scaled, state = conditions.scaled, conditions.at(z, y)
    moving = curved & (np.abs(state.slopes) > BALANCED * state.gradient_terms)
    way = np.where(moving, -np.sign(state.slopes), 0.0)
    ends = np.where(way < 0, scaled.lower, scaled.upper)
    ends = np.where(moving, ends - way * UNDERFLOW, z)  # on the bound, a logarithm is undefined

    def fall(at: Floats) -> Floats:
        return -way * conditions.residuals(at, y)[0]

    near, far, falling = z, z, moving
    for reach in _REACHES:
        near = np.where(falling, far, near)
        further = way * np.minimum(way * z + reach * np.maximum(np.abs(z), 1), way * ends)
        far = np.where(falling, further, far)
        falling = falling & (fall(far) > UNDERFLOW)
        if not (falling & (far != ends)).any():
            break
    turns = _bisected(near, far, lambda at: fall(at) > UNDERFLOW)
    # A slope that fades away has no turn that can be stored. Further on it is exactly level.
    faded = (fall(turns) > 0) & (conditions.at(turns, y).gradient_terms < UNDERFLOW / BALANCED)
    turns = np.where(faded, way * np.minimum(way * (z + 8 * (turns - z)), way * ends), turns)
    ended = falling & (far == ends)
    return np.select([ended, falling | ~moving], [ends, z], turns), way * ended


def _bisected(near: Floats, far: Floats, is_near: Callable[[Floats], Mask]) -> Floats:
    """Bisect by the count of the floats in between, which is as quick at 1e-200 as at 1."""
    one, other = (np.abs(end).view(np.int64) * np.sign(end).astype(np.int64) for end in (near, far))

    def value(count: np.ndarray) -> Floats:
        return np.asarray(np.sign(count) * np.abs(count).view(np.float64))

    for _ in range(64):
        middle = one // 2 + other // 2
        before = is_near(value(middle))
        one, other = np.where(before, middle, one), np.where(before, other, middle)
    return value(other)
