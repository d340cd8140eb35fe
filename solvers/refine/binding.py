"""Find out which limits bind: from where a solver stopped, or from a neighbour's optimum."""

import logging
from contextlib import suppress

import numpy as np

from ...core.arrays import Floats, total
from ..prepare.scaled import Scaled
from ..tolerances import LEAP
from ..verify.point import Point
from .newton import examined, finish
from .path import Path
from .slide import slide
from .system import Binding, Conditions, Matrix

_log = logging.getLogger(__name__)

_MOST_PATH_STEPS = 80
#: The path is left once so many steps have not halved the barrier, or it has fallen so far.
_PATIENCE, _DEEPEST = 6, 1e-30
#: A guess at the binding limits that has failed is tried again after so many steps on the path.
_REPEAT = 4
_MOST_EXCHANGES = 6
# SuperLU raises this for a matrix that is singular in spite of the regularisation.
_SINGULAR = RuntimeError


def refine(scaled: Scaled, barrier: float, convex: bool, follow: bool = True) -> Point:
    """Return the optimum beside the problem's start, as far as its lines have passed.

    `barrier` is where the solver stopped. Unless told not to, this will `follow` the path on.
    """
    conditions, best, barriers = Conditions(scaled), None, []
    with np.errstate(all="ignore"), suppress(_SINGULAR):
        y = conditions.by_condition(scaled.start_multipliers)
        path = Path(conditions, scaled.start, y, barrier)
        first = binding = path.binding()
        tried = 0
        best = finish(conditions, path.z, path.y, binding, convex)
        for step in range(1, _MOST_PATH_STEPS * follow):
            if best.passed.all():
                break
            path.step()
            barriers.append(np.max(path.barriers[~best.passed[: conditions.count]]))
            before, binding = binding, path.binding()
            if step >= tried + _REPEAT or not all(map(np.array_equal, before, binding)):
                best = best.or_else(finish(conditions, path.z, path.y, binding, convex))
                tried = step
            stalled = step > _PATIENCE and not barriers[-1] < barriers[-1 - _PATIENCE] / 2
            if stalled or not barriers[-1] > _DEEPEST * barrier:
                break
        if follow and not best.passed.all() and conditions.is_curved:
            best = best.or_else(slide(conditions, scaled.start, y, first, convex))
    best = best or _unsolved(conditions)
    _log.debug(
        "%d of %d scenarios pass, after %d steps on the central path",
        best.passed.sum(),
        len(best.passed),
        len(barriers),
    )
    return best


def track(scaled: Scaled, convex: bool) -> Point:
    """Go from the optimum of a nearby problem to this one's, exchanging limits on the way.

    This is the primal-dual active set method. It takes a few steps or fails, and needs no solver.
    """
    conditions, best = Conditions(scaled), None
    with np.errstate(all="ignore"), suppress(_SINGULAR):
        if reached := _exchanged(conditions):
            best = finish(conditions, *reached, convex)
    best = best or _unsolved(conditions)
    _log.info(
        "%d scenarios, %d variables, Newton's method from a neighbour: %d pass",
        len(best.passed),
        len(scaled.start),
        best.passed.sum(),
    )
    return best


def _exchanged(conditions: Conditions) -> tuple[Floats, Floats, Binding] | None:
    """Take steps until the same limits bind twice. Separate scenarios need not all do so."""
    scaled, (rows, columns), state = conditions.scaled, conditions.pattern, None
    z, y = scaled.start, conditions.by_condition(scaled.start_multipliers)
    at_lower, active = z <= scaled.lower, conditions.equal | (y > 0)
    binding = at_lower, (z >= scaled.upper) & ~at_lower, active
    for _ in range(_MOST_EXCHANGES):
        (at_lower, at_upper, active), state = binding, conditions.at(z, y, state)
        residuals = state.beyond_rounding(state.slopes, state.misses)
        back, back_y = Matrix.on(conditions, state, at_lower | at_upper, active).solve(*residuals)
        if conditions.count == 1 and (np.abs(back) > LEAP * np.maximum(state.sizes, 1)).any():
            return None
        z, y = np.clip(z - back, scaled.lower, scaled.upper), y - back_y
        slopes, misses = state.beyond_rounding(*conditions.residuals(z, y)[:2])
        # A variable that nothing presses onto its bound leaves it for a row that is missed.
        pulls = total(columns, state.jacobian * misses.clip(0)[rows], z.shape)
        slopes = np.where(slopes, slopes, pulls)
        binding = (
            (z <= scaled.lower) & ~(at_lower & (slopes < 0)),
            (z >= scaled.upper) & ~(at_upper & (slopes > 0)),
            conditions.equal | np.where(active, y >= 0, misses > 0),
        )
        y = np.where(binding[2], y, 0.0)
        if all(map(np.array_equal, binding, (at_lower, at_upper, active))):
            return z, y, binding
    return (z, y, binding) if conditions.count > 1 else None


def _unsolved(conditions: Conditions) -> Point:
    z = conditions.scaled.start
    with np.errstate(all="ignore"):
        point = examined(
            conditions, z, np.zeros(len(conditions.rows)), 0 * z, np.zeros(len(z), dtype=bool)
        )
    return point.refused()
