"""Users' demand curves, and what they buy when energy has a given marginal value."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Index, positive

_BLOCK = 1 << 16  # frames × users held at once
_STARTING_GRID = 512


class Demand(ABC):
    """The curves of all users: ξ and φ of shape (users,), or (frames, users) if they vary.

    A `value` is a marginal value of energy x, one per frame; curves that do not vary take any
    array. `rows` says which frame each value belongs to, if they are not all frames in order.
    """

    def __init__(self, xi: ArrayLike, phi: ArrayLike) -> None:
        xi, phi = np.atleast_1d(positive("xi", xi)), np.atleast_1d(positive("phi", phi))
        short, long = sorted((xi.shape, phi.shape), key=len)
        if len(long) > 2 or 0 in long or long[-len(short) :] != short:
            raise ValueError(
                f"xi has shape {xi.shape} and phi {phi.shape}; "
                "each must be (users,) or (frames, users), with at least one user"
            )
        self.xi: Array = np.broadcast_to(xi, long)
        self.phi: Array = np.broadcast_to(phi, long)

    @property
    def varies(self) -> bool:
        """Whether each frame has its own curves."""
        return self.xi.ndim == 2

    def averaged(self, weights: Array) -> Self:
        """The curves with ξ and φ averaged over the frames, as in (9)."""
        return type(self)(weights @ self.xi, weights @ self.phi) if self.varies else self

    def prices(self, value: ArrayLike) -> Array:
        """The best price for each user (the last axis) when energy is worth `value`."""
        return self._prices(self.xi, self.phi, np.asarray(value, dtype=float)[..., None])

    def quantities(self, value: ArrayLike) -> Array:
        """What each user (the last axis) buys at the best price."""
        return self._quantities(self.xi, self.phi, np.asarray(value, dtype=float)[..., None])

    def total(self, value: ArrayLike, rows: Index | None = None) -> Array:
        """D(x), what all users buy at their best prices: μ1 = D(β) and μ2 = D(0) in (26)."""
        values = self._per_frame(value, rows)
        result = np.empty(values.size)
        for part, xi, phi, x in self._blocks(values, rows):
            result[part] = self._quantities(xi, phi, x).sum(axis=-1)
        return result.reshape(values.shape)

    def margin(self, value: ArrayLike, rows: Index | None = None) -> Array:
        """π(x) = Σ (p_i − x) d_i at the best prices: π1 = π(β) and π2 = π(0) in (27)."""
        values = self._per_frame(value, rows)
        result = np.empty(values.size)
        for part, xi, phi, x in self._blocks(values, rows):
            markups = self._prices(xi, phi, x) - x
            result[part] = (markups * self._quantities(xi, phi, x)).sum(axis=-1)
        return result.reshape(values.shape)

    def total_and_fall(self, value: ArrayLike, rows: Index | None = None) -> tuple[Array, Array]:
        """D(x) and −D′(x), from the right, for x ≥ 0."""
        values = self._per_frame(value, rows)
        total, fall = np.empty(values.size), np.empty(values.size)
        for part, xi, phi, x in self._blocks(values, rows):
            quantities = self._quantities(xi, phi, x)
            total[part] = quantities.sum(axis=-1)
            fall[part] = self._falls(phi, quantities).sum(axis=-1)
        return total.reshape(values.shape), fall.reshape(values.shape)

    def inverse(self, supply: Array, rows: Index) -> Array:
        """δ(t) of (18), the x ≥ 0 with D(x) = t, for a vector of supplies 0 < t ≤ μ2.

        D and ln D are convex where each is used, so Newton's method climbs to the root
        from the left and needs no bracket.
        """
        value = self._left_of_root(supply)
        moving = np.arange(supply.size)
        while moving.size:
            total, fall = self.total_and_fall(value[moving], rows[moving])
            short = (total > supply[moving] * (1 + 4e-16)) & (fall > 0)
            moving = moving[short]
            before = value[moving]
            value[moving] += self._newton_step(total[short], fall[short], supply[moving])
            moving = moving[value[moving] > before]
        return value

    def _left_of_root(self, supply: Array) -> Array:
        if self.varies or supply.size < _STARTING_GRID:
            return np.zeros(supply.size)
        highest = self.inverse(supply.min(keepdims=True), np.zeros(1, dtype=np.intp))[0]
        grid = np.linspace(0, highest, _STARTING_GRID)
        return grid[np.maximum(np.searchsorted(-self.total(grid), -supply) - 1, 0)]

    def _per_frame(self, value: ArrayLike, rows: Index | None) -> Array:
        values = np.asarray(value, dtype=float)
        return np.broadcast_to(values, len(self.xi)) if self.varies and rows is None else values

    def _blocks(
        self, values: Array, rows: Index | None
    ) -> Iterator[tuple[slice, Array, Array, Array]]:
        column = values.reshape(-1, 1)
        length = max(1, _BLOCK // self.xi.shape[-1])
        for start in range(0, values.size, length):
            part = slice(start, start + length)
            frames = ... if not self.varies else part if rows is None else rows[part]
            yield part, self.xi[frames], self.phi[frames], column[part]

    @abstractmethod
    def choke_price(self) -> Array:
        """The price at which the last user stops buying."""

    @abstractmethod
    def at_price(self, price: float) -> Array:
        """Σ d_i(p) when every user is asked the same price p ≥ 0."""

    @staticmethod
    @abstractmethod
    def _prices(xi: Array, phi: Array, value: Array) -> Array: ...

    @staticmethod
    @abstractmethod
    def _quantities(xi: Array, phi: Array, value: Array) -> Array: ...

    @staticmethod
    @abstractmethod
    def _falls(phi: Array, quantities: Array) -> Array: ...

    @staticmethod
    @abstractmethod
    def _newton_step(total: Array, fall: Array, supply: Array) -> Array: ...


class ExponentialDemand(Demand):
    """d_i(p) = ξ_i exp(−φ_i p), sold at p_i = max(λ + 1/φ_i, 0) (Proposition 1)."""

    def choke_price(self) -> Array:
        return np.full(self.xi.shape[:-1], np.inf)

    def at_price(self, price: float) -> Array:
        return np.asarray((self.xi * np.exp(-self.phi * price)).sum(axis=-1))

    @staticmethod
    def _prices(xi: Array, phi: Array, value: Array) -> Array:
        return np.maximum(value + 1 / phi, 0)

    @staticmethod
    def _quantities(xi: Array, phi: Array, value: Array) -> Array:
        exponent = phi * -value
        exponent -= 1
        if (value < 0).any():
            np.minimum(exponent, 0, out=exponent)
        return xi * np.exp(exponent, out=exponent)

    @staticmethod
    def _falls(phi: Array, quantities: Array) -> Array:
        return phi * quantities

    @staticmethod
    def _newton_step(total: Array, fall: Array, supply: Array) -> Array:
        # A ratio past the largest float is cut; the shorter step stays left of the root.
        return np.log(total / np.maximum(supply, total * 1e-300)) * (total / fall)


class LinearDemand(Demand):
    """d_i(p) = ξ_i − φ_i p, sold at p_i = clip((λ + ξ_i/φ_i)/2, 0, ξ_i/φ_i)."""

    def choke_price(self) -> Array:
        return np.asarray((self.xi / self.phi).max(axis=-1))

    def at_price(self, price: float) -> Array:
        return np.asarray(np.maximum(self.xi - self.phi * price, 0).sum(axis=-1))

    @staticmethod
    def _prices(xi: Array, phi: Array, value: Array) -> Array:
        return np.clip((value + xi / phi) / 2, 0, xi / phi)

    @staticmethod
    def _quantities(xi: Array, phi: Array, value: Array) -> Array:
        # Written so that a user buys exactly nothing at the choke price.
        return np.clip((xi / phi - value) * (phi / 2), 0, xi)

    @staticmethod
    def _falls(phi: Array, quantities: Array) -> Array:
        return np.where(quantities > 0, phi / 2, 0)

    @staticmethod
    def _newton_step(total: Array, fall: Array, supply: Array) -> Array:
        return (total - supply) / fall
