"""The newsvendor with uniform demand: the critical fractile."""

from dataclasses import dataclass
from typing import Literal

from .arrays import finite, non_negative


@dataclass(frozen=True)
class Newsvendor:
    """Order at `cost`, sell at `price`, and pay `leftover_cost` for each unit unsold.

    Demand is uniform on [low, high]. A negative leftover cost is a salvage value.
    """

    cost: float = 10
    price: float = 25
    leftover_cost: float = 3
    low: float = 25
    high: float = 175

    def __post_init__(self) -> None:
        for name in ("cost", "price", "low", "high"):
            non_negative(name, getattr(self, name))
        if self.high < self.low:
            raise ValueError(f"high is {self.high}; it must be at least low, {self.low}")
        least = -min(self.cost, self.price)
        if finite("leftover_cost", self.leftover_cost) < least:
            raise ValueError(
                f"leftover_cost is {self.leftover_cost}; it must be at least {least}, "
                "or an unsold unit is worth more than its cost or its price"
            )

    @property
    def regime(self) -> Literal["open", "closed"]:
        """`closed` if a unit costs more than it sells for."""
        return "closed" if self.cost > self.price else "open"

    @property
    def order(self) -> float:
        """The demand's quantile at (price − cost)/(price + leftover cost).

        At cost = price every order up to `low` is as good, and this is `low`.
        """
        if self.cost >= self.price:
            return 0.0 if self.regime == "closed" else self.low
        fractile = (self.price - self.cost) / (self.price + self.leftover_cost)
        return self.low + (self.high - self.low) * fractile

    def expected_profit(self, order: float) -> float:
        """(price − cost)·order − (price + leftover cost)·E[(order − demand)⁺]."""
        non_negative("order", order)
        within = min(order, self.high) - self.low
        left_over = max(order - self.high, 0)
        if within > 0:
            left_over += within**2 / (2 * (self.high - self.low))
        return (self.price - self.cost) * order - (self.price + self.leftover_cost) * left_over


def recourse(order: float, demand: float) -> tuple[float, float]:
    """The units sold and the units left over."""
    sold = min(order, demand)
    return sold, order - sold
