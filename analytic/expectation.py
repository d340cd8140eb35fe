"""Expected profit as a function of the capacities, with its first two derivatives."""

import numpy as np

from .arrays import Array, Index
from .blend import blend
from .distributions import Distribution, Finite
from .market import Market
from .operation import Merit
from .quadrature import integrate

_MOST_FRAMES = 2_000_000  # after crossing the frames with finite distributions


class Expectation:
    """A market as weighted frames, with the continuous sources independent of them.

    `table` holds θ for each frame and source, with zeros for the sources in `spread`.
    """

    def __init__(self, market: Market) -> None:
        self.market = market
        self.rows, self.weights, self.table, self.spread = _tabulate(market)
        self.spot_price = market.spot_price[self.rows]
        self.merit = Merit(market.demand, self.spot_price, self.rows)
        self._indices = np.array(list(self.spread), dtype=np.intp)
        self.precision = 1e-13 if not self.spread else min(1e-13 * self.rows.size**2, 1e-8)
        """The relative error to expect in `earnings`."""
        if len(self.spread) > 1:
            self.precision = max(self.precision, 1e-9)

    def output_range(self, capacities: Array) -> tuple[Array, Array]:
        """The least and the most output in each frame."""
        least, most = self._spread_range(capacities)
        base = self.table @ capacities
        return base + least, base + most

    def earnings(self, capacities: Array) -> Array:
        """E[θ_j max(λ, 0)]/m_j: what one more unit of each source's expected output earns."""
        base = self.table @ capacities
        if capacities[self._indices].any():
            worth, *moments = self._level_integrals(capacities, base)[:-1]
        else:
            worth = self.merit.worth(base) * (base < self.market.line_limit)
            moments = [distribution.mean * worth for distribution in self.spread.values()]
        # Sums along the frames are pairwise, which a matrix product's are not.
        weighted = self.weights * worth
        earned = np.array([(column * weighted).sum() for column in self.table.T])
        earned[self._indices] = [(self.weights * moment).sum() for moment in moments]
        return np.asarray(earned / self.market.means)

    def curvature(self, capacities: Array, earnings: Array) -> Array:
        """How fast `earnings` fall with each source's expected output m_j r_j."""
        means = self.market.means
        if self.spread:
            step = 1e-5 * (means @ capacities)
            shifted = [self.earnings(capacities + shift) for shift in np.diag(step / means)]
            falls = (earnings - np.array(shifted)) / step
            return np.asarray((falls + falls.T) / 2)
        output = self.table @ capacities
        scarce = np.flatnonzero((output > self.merit.mu1) & (output < self.merit.mu2))
        worth = self.merit.worth(output)[scarce]
        _, fall = self.market.demand.total_and_fall(worth, self.rows[scarce])
        scaled = self.table[scarce] / means
        return np.asarray(scaled.T * (self.weights[scarce] / np.maximum(fall, 1e-300)) @ scaled)

    def profit(self, capacities: Array) -> float:
        """E[q*] − Σ α_j m_j r_j, the objective of (1) and (11)."""
        base = self.table @ capacities
        if capacities[self._indices].any():
            # q*(t) = π(β) + ∫₀^β min(t, D(x)) dx, and beyond `edge` the base alone covers D.
            edge = self.merit.worth(base)
            gain = edge * base + self._level_integrals(capacities, base)[-1]
        else:
            supply = np.minimum(base, self.market.line_limit)
            edge = self.merit.worth(supply)
            gain = edge * supply
        margin = self.market.demand.margin(np.minimum(edge, self.spot_price), self.rows)
        cost = (self.market.costs * self.market.means) @ capacities
        return float((self.weights * (margin + gain)).sum() - cost)

    def _spread_range(self, capacities: Array) -> tuple[float, float]:
        ends = np.reshape([(theta.low, theta.high) for theta in self.spread.values()], (-1, 2))
        least, most = capacities[self._indices] @ ends
        return float(least), float(most)

    def _level_integrals(self, capacities: Array, base: Array) -> Array:
        """For each frame, ∫ dx over [0, β] of P(T ≤ u), each E[θ_j; T ≤ u] and E[min(T, u)].

        T is the output of the independent sources, and u = D(x) − base is the room left for it.
        Since max(λ, 0) = ∫₀^β 1[T ≤ u] dx, the rows are E[λ], each E[θ_j λ], and T's revenue.
        """
        own, limit = capacities[self._indices], self.market.line_limit
        most = self._spread_range(capacities)[1]
        below = blend(list(self.spread.values()), own, min(most, self.merit.mu2.max()))

        def rows_at(room: Array) -> Array:
            rows = below(room)
            return np.vstack([rows, own @ rows[1:] + room * (1 - rows[0])])

        def integrand(value: Array, frames: Index) -> Array:
            sold = self.market.demand.total(value, self.rows[frames])
            return rows_at(np.clip(sold - base[frames], 0, min(most, limit)))

        if limit < most:
            full = rows_at(np.array([limit]))[:, 0]
        else:
            means = np.array([distribution.mean for distribution in self.spread.values()])
            full = np.concatenate([[1], means, [own @ means]])
        start = self.merit.worth(base + min(most, limit))
        known = np.outer(full, start)
        return integrate(integrand, start, self.merit.worth(base), known, self.precision)


def _tabulate(market: Market) -> tuple[Index, Array, Array, dict[int, Distribution]]:
    """Each frame's row in the market, its weight and its θ; and the sources left as distributions.

    Frames that cannot occur are dropped. A finite distribution multiplies the frames.
    """
    rows = np.flatnonzero(market.weights)
    weights = market.weights[rows]
    table = np.zeros((rows.size, len(market.thetas)))
    spread: dict[int, Distribution] = {}
    for source, theta in enumerate(market.thetas):
        if not isinstance(theta, Distribution):
            table[:, source] = theta[rows]
        elif isinstance(theta, Finite) and rows.size * theta.values.size <= _MOST_FRAMES:
            table = table.repeat(theta.values.size, axis=0)
            table[:, source] = np.tile(theta.values, rows.size)
            rows = rows.repeat(theta.values.size)
            weights = np.outer(weights, theta.probabilities).ravel()
        else:
            spread[source] = theta
    return rows, weights, np.asfortranarray(table), spread
