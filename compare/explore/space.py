"""A case with some of its parameters left free, and the regimes that the claim places there."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from ...core.errors import InputError, suggestion
from ..instance import Instance
from ..run.cases import Point, choose
from ..settings import Settings
from ..study import Choice, Parameters, Study

#: Between two neighbouring values, more changes of label than this are noise, not regimes.
MOST_BORDERS = 64


class TooManyBordersError(Exception):
    """The label changes without end, as when it holds a number."""


@dataclass(frozen=True)
class Crossing:
    """Where the claim's label changes along a line."""

    at: float
    below: str
    above: str


@dataclass(frozen=True)
class Space:
    """The one case of `choice`, with the parameters `names` free."""

    choice: Choice
    names: tuple[str, ...]
    #: For a parameter that is not a number, what it may be. Its value is then a place in this list.
    choices: Mapping[str, Sequence[Any]] = field(default_factory=dict)

    @property
    def base(self) -> Parameters:
        return next(iter(self.choice.cases.values()))

    def point(self, values: Sequence[float]) -> Point:
        """Return a name and all parameters. A whole value is an int where the case has one."""
        free = {name: self._typed(name, v) for name, v in zip(self.names, values, strict=True)}
        label = ", ".join(
            f"{name}={value}" if name in self.choices else f"{name}={value:.10g}"
            for name, value in free.items()
        )
        return label, {**self.base, **free}

    def _typed(self, name: str, value: float) -> Any:
        if name in self.choices:
            return self.choices[name][int(value)]
        return int(value) if self.is_counted(name) and value == int(value) else float(value)

    def instance(self, values: Sequence[float]) -> Instance:
        return Instance(self.choice.study, self.point(values)[1], self.choice.settings)

    def regime(self, values: Sequence[float]) -> str | None:
        """Return the claim's label, or None where it has none or cannot be evaluated."""
        try:
            return self.instance(values).regime
        except InputError:
            return None

    def is_counted(self, name: str) -> bool:
        """Whether the case gives this parameter as an int."""
        value = self.base[name]
        return isinstance(value, int | np.integer) and not isinstance(value, bool)


def space_of(
    study: Study,
    settings: Settings,
    case: str | None,
    changes: Parameters | None,
    names: Sequence[str],
) -> Space:
    """Free some parameters of `case`, or of the first case."""
    choice = choose(study, settings, case, changes, names)
    first, base = next(iter(choice.cases.items()))
    for name in names:
        if name not in base:
            raise InputError(f"there is no parameter '{name}'. {suggestion(name, base)}")
    return Space(Choice(choice.study, choice.settings, {first: base}), tuple(names))


def crossings(
    label: Callable[[float], str | None], stops: Sequence[float], rtol: float = 1e-12
) -> list[Crossing]:
    """Bisect between each pair of ascending `stops` whose labels differ, for every change."""
    labelled = [(stop, name) for stop in stops if (name := label(stop)) is not None]
    found: list[Crossing] = []
    for low, high in pairwise(labelled):
        width = max(rtol * max(abs(low[0]), abs(high[0])), math.ulp(0.0))
        for count, crossing in enumerate(_bisect(label, low, high, width)):
            if count == MOST_BORDERS:
                raise TooManyBordersError
            found.append(crossing)
    return found


def _bisect(
    label: Callable[[float], str | None],
    low: tuple[float, str],
    high: tuple[float, str],
    width: float,
) -> Iterator[Crossing]:
    if low[1] == high[1]:
        return
    if high[0] - low[0] > width:
        middle = (low[0] + high[0]) / 2
        # A claim that takes only whole numbers fails between them.
        for place in (middle, math.floor(middle), math.ceil(middle)):
            if low[0] < place < high[0] and (name := label(place)) is not None:
                yield from _bisect(label, low, (place, name), width)
                yield from _bisect(label, (place, name), high, width)
                return
        yield Crossing(middle, low[1], high[1])
    else:
        yield Crossing(roundest(low[0], high[0]), low[1], high[1])


def roundest(low: float, high: float) -> float:
    """Return the number from `low` to `high` with the fewest digits."""
    if low <= 0 <= high:
        return 0.0
    middle = (low + high) / 2
    shortened = (float(f"{middle:.{digits}g}") for digits in range(1, 18))
    return next(value for value in shortened if low <= value <= high)
