"""The values that a discrete variable may take. Its bounds are kept apart from this."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ..tolerances import WHOLE


@dataclass(frozen=True)
class Lattice:
    """The values offset + k·step, for every whole k."""

    offset: float = 0.0
    step: float = 1.0

    def snap(self, values: Floats, side: int) -> Floats:
        """Return the next members upwards (1) or downwards (−1), or the nearest (0)."""
        counts = (values - self.offset) / self.step
        whole = side * np.ceil(side * counts - WHOLE) if side else np.round(counts)
        return np.asarray(self.offset + self.step * whole)

    def after(self, values: Floats, side: int) -> Floats:
        """Return the members above (1) or below (−1) these members."""
        return values + side * self.step


@dataclass(frozen=True)
class Choice:
    """A list of two or more values, in ascending order."""

    members: tuple[float, ...]

    @property
    def step(self) -> float:
        """The least distance between two members."""
        return float(np.diff(self.members).min())

    def snap(self, values: Floats, side: int) -> Floats:
        """As for a lattice. Beyond the last member the next one is infinitely far."""
        members = np.array(self.members)
        if not side:
            return np.asarray(members[np.searchsorted((members[1:] + members[:-1]) / 2, values)])
        places = np.searchsorted(members, values - side * WHOLE * self.step)
        return np.asarray(np.array([-np.inf, *members, np.inf])[places + (side > 0)])

    def after(self, values: Floats, side: int) -> Floats:
        """Return the members above (1) or below (−1) these members."""
        return self.snap(values + side * self.step / 2, side)


Domain = Lattice | Choice
INTEGERS = Lattice()


def domain_of(variable: Any) -> Domain | None:
    """Return a Pyomo variable's domain, or None if it is continuous or fixed."""
    if variable.fixed or variable.is_continuous():
        return None
    try:
        step, ranges = variable.domain.get_interval()[2], list(variable.domain.ranges())
        if step and (len(ranges) == 1 or not variable.domain.isfinite()):
            return Lattice(float(ranges[0].start % step), float(step))
        if variable.domain.isfinite() and len(variable.domain) > 1:
            members = tuple(sorted(map(float, variable.domain)))
            is_even = step == 1 and members[0] % 1 == 0
            return INTEGERS if is_even else Choice(members)
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"the domain of '{variable.name}' is not an interval, evenly spaced numbers or a list of "
        "numbers. State it with a Disjunction, or with a binary variable and constraints"
    )
