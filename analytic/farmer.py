"""The farmer of Birge and Louveaux, solved by the marginal value of an acre.

Crops meet only in the limit on land. So each crop is planted until its next acre earns no more
than the rent of land, and the rent is the least at which the crops fit on the farm.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from .arrays import fraction, non_negative, positive


@dataclass(frozen=True)
class Crop:
    """A ton is worth `price_below` up to `threshold` tons, and `price_above` after that.

    For a `feed` crop the threshold is the cattle's need: a shortfall is bought at `price_below`
    and a surplus sold at `price_above`. For any other it is a quota on sales at `price_below`.
    """

    mean_yield: float
    planting_cost: float
    threshold: float
    price_below: float
    price_above: float
    feed: bool

    def __post_init__(self) -> None:
        positive("mean_yield", self.mean_yield)
        for name in ("planting_cost", "threshold", "price_below", "price_above"):
            non_negative(name, getattr(self, name))
        if self.price_above > self.price_below:
            kinds = ("selling", "purchase") if self.feed else ("excess", "quota")
            raise ValueError(
                f"the {kinds[0]} price is {self.price_above}; "
                f"it must be at most the {kinds[1]} price, {self.price_below}"
            )


TEXTBOOK_CROPS: Mapping[str, Crop] = {
    "wheat": Crop(2.5, 150, 200, 238, 170, feed=True),
    "corn": Crop(3, 230, 240, 210, 150, feed=True),
    "beets": Crop(20, 260, 6000, 36, 10, feed=False),
}


@dataclass(frozen=True)
class Planting:
    """The best plan. The regime says whether one more acre of land would be worth anything."""

    acres: dict[str, float]
    profit: float
    rent: float
    regime: Literal["land-scarce", "land-spare"]


@dataclass(frozen=True)
class Trade:
    """The tons of one crop that are bought, sold (within any quota), and sold over the quota."""

    bought: float
    sold: float
    sold_over_quota: float


@dataclass(frozen=True)
class Farmer:
    """Each yield is its mean times a factor within 1 ± `spread`.

    With `three` yields the factor is 1 − spread, 1 or 1 + spread, equally likely; with `uniform`
    ones it is uniform. Whether the crops' factors move together does not change the answer.
    """

    land: float = 500
    spread: float = 0.2
    yields: Literal["three", "uniform"] = "three"
    crops: Mapping[str, Crop] = field(default_factory=lambda: TEXTBOOK_CROPS)

    def __post_init__(self) -> None:
        positive("land", self.land)
        fraction("spread", self.spread)
        if self.yields not in ("three", "uniform"):
            raise ValueError(f"yields is {self.yields!r}; it must be 'three' or 'uniform'")

    def optimum(self) -> Planting:
        """Bisect on the rent. The crops whose acres jump at that rent share the land left."""
        acres, low, high = self._wanted(0.0), 0.0, 0.0
        if sum(acres.values()) > self.land:
            high = 2.0 * max(crop.price_below * crop.mean_yield for crop in self.crops.values())
            while low < (middle := (low + high) / 2) < high:
                crowded = sum(self._wanted(middle).values()) > self.land
                low, high = (middle, high) if crowded else (low, middle)
            more, fewer = self._wanted(low), self._wanted(high)
            share = (self.land - sum(fewer.values())) / (sum(more.values()) - sum(fewer.values()))
            acres = {name: fewer[name] + share * (more[name] - fewer[name]) for name in more}
        regime: Literal["land-scarce", "land-spare"] = "land-scarce" if high else "land-spare"
        return Planting(acres, self.expected_profit(acres), high, regime)

    def expected_profit(self, acres: Mapping[str, float]) -> float:
        """Expected sales less purchases and planting, for any acres."""
        profit = 0.0
        for name, crop in self.crops.items():
            harvest = crop.mean_yield * float(non_negative(f"acres[{name}]", acres[name]))
            shortfall = self._shortfall(harvest, crop.threshold)
            profit += crop.price_above * (harvest - crop.threshold + shortfall)
            profit += crop.price_below * ((0 if crop.feed else crop.threshold) - shortfall)
            profit -= crop.planting_cost * acres[name]
        return profit

    def recourse(self, acres: Mapping[str, float], yields: Mapping[str, float]) -> dict[str, Trade]:
        """Each crop's trade, once its yield in tons per acre is known."""
        trades = {}
        for name, crop in self.crops.items():
            harvest = acres[name] * yields[name]
            surplus = max(harvest - crop.threshold, 0.0)
            if crop.feed:
                trades[name] = Trade(max(crop.threshold - harvest, 0.0), surplus, 0.0)
            else:
                trades[name] = Trade(0.0, min(harvest, crop.threshold), surplus)
        return trades

    @property
    def _factors(self) -> tuple[float, float, float]:
        return 1 - self.spread, 1, 1 + self.spread

    def _shortfall(self, harvest: float, threshold: float) -> float:
        """E[(threshold − f·harvest)⁺] over the yield factor f."""
        worst, middle, best = (max(threshold - f * harvest, 0) for f in self._factors)
        if self.yields == "three":
            return (worst + middle + best) / 3
        if best > 0 or self.spread * harvest == 0:
            return middle
        return worst**2 / (4 * self.spread * harvest)

    def _wanted(self, rent: float) -> dict[str, float]:
        # Twice the farm stands for "without end", and is still more than fits.
        return {
            name: min(self._acres(crop, rent), 2 * self.land) for name, crop in self.crops.items()
        }

    def _acres(self, crop: Crop, rent: float) -> float:
        """The fewest acres x at which the next one earns no more than the rent.

        That acre earns ȳ·(above + (below − above)·E[f; f ȳ x < threshold]) − planting cost.
        """
        needed = (rent + crop.planting_cost) / crop.mean_yield
        if needed >= crop.price_below:
            return 0.0
        if needed < crop.price_above:
            return math.inf
        share = (needed - crop.price_above) / (crop.price_below - crop.price_above)
        worst, middle, best = self._factors
        if self.yields == "uniform":
            factor = math.sqrt(worst**2 + 4 * self.spread * share)
        else:
            factor = worst if 3 * share < worst else middle if 3 * share < worst + middle else best
        if factor == 0:
            return math.inf if crop.threshold else 0.0
        return crop.threshold / (crop.mean_yield * factor)
