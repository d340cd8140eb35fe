"""A random value of which only the mean and the standard deviation are known."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from .errors import InputError


@dataclass(frozen=True)
class Moments:
    """Any distribution with this `mean` and `std` that stays between `low` and `high`."""

    mean: float
    std: float
    low: float | None = None
    high: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            is_end = name in ("low", "high")
            if not (is_end and value is None) and not (
                isinstance(value, Real) and (math.isfinite(value) or (is_end and math.isinf(value)))
            ):
                raise InputError(f"Moments has {name} = {value!r}; expected a finite number")
        if self.std <= 0:
            raise InputError(f"Moments has std = {self.std:g}; it must be above 0")
        below, above = self.scores
        if not (below < 0 < above and -below * above > 1):
            raise InputError(
                f"{self} leaves no distribution to choose: the mean must lie between low and high, "
                "and std**2 below (mean - low) * (high - mean)"
            )

    @property
    def ends(self) -> tuple[float, float]:
        """The limits, which may be infinite."""
        return (
            -math.inf if self.low is None else self.low,
            math.inf if self.high is None else self.high,
        )

    @property
    def scores(self) -> tuple[float, float]:
        """The limits, in deviations from the mean."""
        low, high = self.ends
        return (low - self.mean) / self.std, (high - self.mean) / self.std

    def two_points(self) -> list[float]:
        """Return two values that it may take."""
        return [max(self.mean - self.std, self.ends[0]), min(self.mean + self.std, self.ends[1])]


def moments_in(given: Any) -> dict[str, Moments]:
    """Return those among what a study's `uncertainty` gives."""
    pairs = given.items() if isinstance(given, Mapping) else ()
    return {name: value for name, value in pairs if isinstance(value, Moments)}
