"""The slopes that come from jumps which move with the first stage.

Where the cost jumps by J at a break b(x), its expectation has the further slope J ρ(b) b′(x), which
no fixed scenario shows. The probability of a chance constraint has no other slope. Both are found
from integrals on either side, by central differences and Richardson's rule.
"""

import numpy as np

from ....core.arrays import Floats
from .expectations import Expectations
from .steps import Iterate

#: The step of the differences, as a share of a decision's length. Rounding and the rule's own
#: error of the fourth order then each cost about 1e-11 of the slope.
JUMPING = 2e-4
#: Where to difference, the weights of the rule and of a coarser one, and the share of the distance
#: between those two that is taken as the rule's error.
_CENTRAL = [1, -1, 2, -2], np.array([[8, -8, -1, 1], [6, -6, 0, 0]]) / 12, 1e-2
_ONE_SIDED = [1, 2], np.array([[2, -0.5], [1, 0]]), 1.0


def jump_slopes(
    expectations: Expectations,
    at: Iterate,
    lengths: Floats,
    rooms: tuple[Floats, Floats],
    of_cost: bool,
) -> tuple[Floats, Floats]:
    """Return those slopes and their errors, as in `Iterate`. The bounds leave these `rooms`."""
    jumps, errors = np.zeros((2, *at.jumps.shape))
    for index, (length, below, above) in enumerate(zip(lengths, *rooms, strict=True)):
        step, (places, weights, share) = JUMPING * length, _CENTRAL
        if min(below, above) < 2 * step:
            step = np.copysign(min(step / 10, max(below, above) / 2), above - below)
            places, weights, share = _ONE_SIDED
        if step:
            moves = np.outer(places, step * (np.arange(len(lengths)) == index))
            found = np.array([_added(expectations, at, move, of_cost) for move in moves])
            fine, coarse = weights @ found[:, 0] / step
            jumps[:, index] = fine
            errors[:, index] = np.abs(weights[0] / step) @ found[:, 1] + share * abs(fine - coarse)
    return jumps, errors


def _added(
    expectations: Expectations, at: Iterate, move: Floats, of_cost: bool
) -> tuple[Floats, Floats]:
    """Return, with errors, what a move adds to the cost beyond its slopes and to the chances."""
    plan = expectations.plan(at.x + move, at.plan.prices)
    cut = expectations.cut(plan, rough=True, solves=of_cost)
    means, errors = cut.values[0], cut.errors[0]
    cost = of_cost * (means.cost - at.means.cost - at.means.slopes @ move)
    return (
        np.r_[cost, means.chances - at.means.chances],
        np.r_[of_cost * (errors.cost + at.errors.cost), errors.chances + at.errors.chances],
    )
