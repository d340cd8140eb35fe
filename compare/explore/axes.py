"""A study's ranges, as the sides of the unit cube in which a hunt chooses its points."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ..forms import is_choice
from ..run import fingerprint
from . import search_points
from .space import Space

Values = tuple[float, ...]


@dataclass(frozen=True)
class Axis:
    """One parameter's range."""

    low: float
    high: float
    whole: bool = False
    is_log: bool = False
    #: Whether its values are only places in a list of choices.
    is_choice: bool = False

    def value(self, share: float) -> float:
        """Return the value at a share of the range, to a thousandth of the range or finer."""
        top = self.high + self.whole
        exact = self.low + share * (top - self.low)
        if self.is_log:
            exact = self.low * (top / self.low) ** share
        if self.whole:
            return float(min(max(math.floor(exact), self.low), self.high))
        span = min(exact, self.high - self.low) if self.is_log else self.high - self.low
        digits = 3 - math.floor(math.log10(span))
        # Formulas often divide by zero at the very ends of a range.
        inside = min(max(exact, self.low + 10.0**-digits), self.high - 10.0**-digits)
        return round(float(inside), digits)

    def share(self, value: float) -> float:
        """Return how far along the range a value lies."""
        value, top = value + self.whole / 2, self.high + self.whole
        if self.is_log:
            return math.log(value / self.low) / math.log(top / self.low)
        return (value - self.low) / (top - self.low)


class Cube:
    """The free parameters of a hunt."""

    def __init__(self, space: Space) -> None:
        ranges = space.choice.study.ranges
        choices = {name: ranges[name] for name in space.names if is_choice(ranges[name])}
        self.space = replace(space, choices=choices)
        self.axes = [_axis(self.space, name) for name in space.names]

    def values(self, shares: Iterable[Floats]) -> list[Values]:
        """Return the parameters at points of the cube."""
        return [tuple(map(Axis.value, self.axes, np.clip(row, 0, 1))) for row in shares]

    def shares(self, points: Iterable[Values]) -> Floats:
        """Return the points of the cube for these parameters."""
        rows = [list(map(Axis.share, self.axes, values)) for values in points]
        return np.reshape(rows, (-1, len(self.axes)))

    def plainer(self, index: int, value: float) -> list[float]:
        """Return values that are easier to read than this one: the case's own, then round ones."""
        axis, name = self.axes[index], self.space.names[index]
        stated = self.space.base[name]
        if axis.is_choice:
            return [float(k) for k, one in enumerate(self.space.choices[name]) if one == stated]
        top = min(axis.high, 10 * value) if axis.is_log else axis.high
        found = search_points.rounder(value, axis.low, top)
        is_usable = isinstance(stated, int | float) and axis.low <= stated <= axis.high
        found = [float(stated), *found] if is_usable and len(self.axes) > 1 else found
        return [one for one in found if not axis.whole or one == int(one)]


def with_value(values: Values, index: int, value: float) -> Values:
    """Return the parameters with one of them changed."""
    return (*values[:index], value, *values[index + 1 :])


def _axis(space: Space, name: str) -> Axis:
    if name in space.choices:
        return Axis(0, len(space.choices[name]) - 1, whole=True, is_choice=True)
    low, high, *log = space.choice.study.ranges[name]
    ints = space.is_counted(name) and isinstance(low, int) and isinstance(high, int)
    whole = ints and _takes_only_whole(Space(space.choice, (name,)), low, high)
    return Axis(low, high, whole, is_log=bool(log))


def _takes_only_whole(line: Space, low: float, high: float) -> bool:
    """Tell a count from a price that is written as 10: the study fails on, or drops, a fraction."""

    def problem(value: float) -> str | None:
        try:
            instance = line.instance([value])
            _ = instance.claim
            return fingerprint.of_problem(instance)
        except InputError:
            return None

    whole = (low + high) // 2
    at, between, after = (problem(whole + step) for step in (0, 0.25, 1))
    if between is None:
        return at is not None or after is not None
    return at != after and between in (at, after)
