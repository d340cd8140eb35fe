"""Solve E[θ_j max(λ, 0)] ≤ α_j m_j, with equality where r_j > 0.

Expected profit is concave, so these conditions are sufficient. They are solved by Newton steps
on the sources in play, each followed to the best point on its line.
"""

import math
from functools import cache

import numpy as np

from .arrays import Array, Mask
from .expectation import Expectation
from .roots import falling_root

_LEVEL = 1e-14  # an earning this close to a cost equals it
_MOST_STEPS = 200
_SMALLEST = 1e-290


class ConditionsNotMetError(ArithmeticError):
    """The search ended at a point that fails the optimality conditions."""


def best_capacities(expectation: Expectation) -> tuple[Array, bool]:
    """The optimal capacities, and whether any source earns its cost at all.

    The two can differ: the optimum underflows to 0 when φα is in the hundreds.
    """
    market = expectation.market
    nothing = np.zeros(market.costs.size)
    excess = expectation.earnings(nothing) / market.costs - 1
    if excess.max() < -_LEVEL:
        return nothing, False
    if excess.max() <= _LEVEL:
        return _end_of_tie(expectation, (excess >= -_LEVEL) / market.means), True
    capacities = _along(expectation, nothing, np.maximum(excess, 0) / market.means, None)
    if not capacities.any():
        return capacities, True
    if capacities.size > 1:
        capacities = _newton(expectation, capacities)
    verify(expectation, capacities)
    return capacities, True


def verify(expectation: Expectation, capacities: Array) -> None:
    """Raise unless the conditions hold at these capacities, to within their last digits.

    Earnings fall as any capacity grows, so the two sides bracket a kink too.
    """
    costs = expectation.market.costs
    above = expectation.earnings(capacities * (1 + 1e-13)) / costs - 1
    below = expectation.earnings(capacities * (1 - 1e-13)) / costs - 1
    misses = np.maximum(above, np.where(capacities > 0, -below, 0))
    allowed = 100 * expectation.precision
    if not misses.max() <= allowed:
        raise ConditionsNotMetError(
            f"the earnings of source {misses.argmax()} miss its cost by a relative "
            f"{misses.max():.3g}; the optimality conditions allow {allowed:.3g}"
        )


def _end_of_tie(expectation: Expectation, direction: Array) -> Array:
    """The largest multiple of `direction` whose output only ever replaces purchases."""
    merit, most = expectation.merit, expectation.output_range(direction)[1]
    counts = (most > 0) & (merit.ceiling > 0)
    room = np.minimum(merit.mu1, expectation.market.line_limit)
    return direction * float((room[counts] / most[counts]).min())


def _newton(expectation: Expectation, capacities: Array) -> Array:
    costs, means = expectation.market.costs, expectation.market.means
    noise = expectation.precision / 50
    # Differences of earnings resolve less of the curvature than its formula does.
    floor = 1e-7 if expectation.spread else 1e-15
    for _ in range(_MOST_STEPS + 10 * costs.size):
        earnings = expectation.earnings(capacities)
        gains = earnings - costs
        free = (capacities > 0) | (gains > noise * costs)
        if (np.abs(gains) <= noise * costs)[free].all():
            break
        curvature = expectation.curvature(capacities, earnings)
        while True:
            direction = _direction(curvature, gains, free, noise * costs, floor)
            blocked = (capacities == 0) & (direction < 0)
            if not blocked.any():
                break
            free &= ~blocked
        if not gains @ direction > 0:
            break
        before = capacities
        capacities = _along(expectation, before, direction / means, float(gains @ direction))
        settled = np.abs(capacities - before) @ means <= 1e-15 * (before @ means)
        if settled and ((capacities > 0) == (before > 0)).all():
            break
    return capacities


def _direction(curvature: Array, gains: Array, free: Mask, noise: Array, floor: float) -> Array:
    """Newton's step in expected output. Where profit is straight the step is long but finite,
    and where it is level there is none, so identical sources keep equal shares."""
    rates, axes = np.linalg.eigh(curvature[np.ix_(free, free)])
    slopes = gains[free] @ axes
    slopes[np.abs(slopes) <= noise[free] @ np.abs(axes) / 4] = 0
    largest = rates.max(initial=0)
    direction = np.zeros(gains.size)
    direction[free] = axes @ (slopes / np.maximum(rates, floor * largest) if largest else slopes)
    return direction


def _along(expectation: Expectation, start: Array, direction: Array, rise: float | None) -> Array:
    """The best point on a ray. With the slope `rise` at its start, a good full step is enough."""
    market = expectation.market
    stops = np.divide(start, -direction, out=np.full(start.size, np.inf), where=direction < 0)
    longest = float(stops.min())

    def point(step: float) -> Array:
        return np.where(stops <= step, 0.0, np.maximum(start + step * direction, 0))

    @cache
    def slope(step: float) -> float:
        return float(
            (expectation.earnings(point(step)) - market.costs) @ (direction * market.means)
        )

    if rise is None:
        step = float(expectation.merit.mu2.max() / (direction @ market.means))
    else:
        step = min(1.0, longest)
        if abs(slope(step)) <= 0.05 * rise:
            return point(step)
    low = high = step
    factor = 2.0
    while slope(high) > 0 and high < longest:
        low, high, factor = high, min(high * factor, longest), min(factor * 2, 1e6)
    while slope(low) < 0:
        if np.abs(low * direction).max() < max(_SMALLEST, 1e-17 * start.max()):
            return start
        low, high, factor = low / factor, low, min(factor * 2, 1e6)
    if math.isclose(low, high):
        return point(high)
    return point(falling_root(slope, low, high))
