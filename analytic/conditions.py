"""Solve E[θ_j max(λ, 0)] ≤ α_j m_j, with equality where r_j > 0.

Expected profit is concave, so these conditions are sufficient. They are solved by Newton steps
on the sources in play, each followed to the best point on its line.
"""

from dataclasses import dataclass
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
    promising = np.maximum(excess, 0) / market.means
    # One source whose optimum underflows can hold back the rest, so each is tried alone too.
    for direction in (promising, *np.diag(promising)[promising > 0]):
        if (capacities := _along(expectation, nothing, direction, None)).any():
            break
    else:
        return nothing, True
    if capacities.size > 1:
        capacities = _climb(expectation, capacities)
    verify(expectation, capacities)
    return capacities, True


def verify(expectation: Expectation, capacities: Array) -> None:
    """Raise unless the conditions hold at these capacities."""
    misses = _misses(expectation, capacities)
    allowed = 100 * expectation.precision
    if not misses.max() <= allowed:
        raise ConditionsNotMetError(
            f"the earnings of source {misses.argmax()} miss its cost by a relative "
            f"{misses.max():.3g}; the optimality conditions allow {allowed:.3g}"
        )


def _misses(expectation: Expectation, capacities: Array) -> Array:
    """Each condition's relative miss, beyond what the capacities' last digits explain.

    Earnings fall as any capacity grows, so the two sides bracket a kink too.
    """
    costs = expectation.market.costs
    above = expectation.earnings(capacities * (1 + 1e-13)) / costs - 1
    below = expectation.earnings(capacities * (1 - 1e-13)) / costs - 1
    return np.maximum(above, np.where(capacities > 0, -below, 0))


def _end_of_tie(expectation: Expectation, direction: Array) -> Array:
    """The largest multiple of `direction` whose output only ever replaces purchases."""
    merit, most = expectation.merit, expectation.output_range(direction)[1]
    counts = (most > 0) & (merit.ceiling > 0)
    room = np.minimum(merit.mu1, expectation.market.line_limit)
    return direction * float((room[counts] / most[counts]).min())


def _climb(expectation: Expectation, capacities: Array) -> Array:
    """Make the first of these moves that gets anywhere, until the conditions hold.

    One along which profit is straight; Newton's step; the worst-placed source alone. A single
    damped step would zigzag between nearly collinear sources. An unbuilt source joins only when
    the built ones have settled, or two could take turns at entering and leaving.
    """
    costs, means = expectation.market.costs, expectation.market.means
    noise = costs * expectation.precision / 50
    # Differences of earnings resolve less of the curvature than its formula does.
    resolution = 1e-7 if expectation.spread else 1e-14
    for _ in range(_MOST_STEPS + 20 * costs.size):
        earnings = expectation.earnings(capacities)
        gains = earnings - costs
        free = (capacities > 0) | (gains > noise)
        misses = np.abs(gains) * free / noise
        if misses.max() <= 1:
            break
        survey = _Survey(expectation.curvature(capacities, earnings), gains, noise, resolution)
        alone = np.sign(gains) * (capacities @ means) * (np.arange(costs.size) == misses.argmax())
        built = capacities > 0
        pools = [built, free] if (misses * built).max() > misses.max() / 100 else [free]
        directions = [
            survey.direction(pool, ~built, straight) for pool in pools for straight in (True, False)
        ]
        for direction in (*directions, alone):
            if (rise := float(gains @ direction)) > 0:
                reached = _along(expectation, capacities, direction / means, rise)
                if (np.abs(reached - capacities) > 1e-14 * capacities).any():
                    break
        else:
            break
        creeping = (np.abs(reached - capacities) <= 1e-11 * capacities).all()
        capacities = reached
        if creeping and _misses(expectation, capacities).max() <= expectation.precision:
            break
    return capacities


@dataclass(frozen=True)
class _Survey:
    """The slope and curvature of profit at a point, in expected output, and their accuracy."""

    curvature: Array
    gains: Array
    noise: Array
    resolution: float

    def direction(self, free: Mask, unbuilt: Mask, straight: bool) -> Array:
        """A way up that takes nothing from an unbuilt source.

        There is no step where profit is level, so identical sources keep equal shares.
        """
        block = self.curvature[np.ix_(free, free)]
        diagonal = block.diagonal()
        scale = np.where(diagonal > 0, diagonal, max(diagonal.max(initial=0), 0) or 1) ** -0.5
        rates, axes = np.linalg.eigh(block * scale * scale[:, None])
        axes *= scale[:, None]
        slopes = self.gains[free] @ axes
        slopes[np.abs(slopes) <= self.noise[free] @ np.abs(axes) / 4] = 0
        slopes[(rates <= self.resolution) != straight] = 0
        direction = np.zeros(self.gains.size)
        direction[free] = axes @ (slopes / np.maximum(rates, self.resolution))
        blocked = unbuilt & (direction < 0)
        return self.direction(free & ~blocked, unbuilt, straight) if blocked.any() else direction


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
        if (np.abs(low * direction) < np.maximum(_SMALLEST, 1e-17 * start)).all():
            return start
        low, high, factor = low / factor, low, min(factor * 2, 1e6)
    return point(falling_root(slope, low, high))
