"""An enclosure of the optimum, and a claim beside it.

A claimed value c agrees with a solved value v if

    |v − c| + sampling error + solver error ≤ rtol · max(|c|, |v|, floor).

Arrays have a column for each name, and a line for each scenario or one for the whole problem.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...core.arrays import Floats, Mask, finite, read_only, relative
from ..settings import Basis
from ..tolerances import OF_A_STEP

#: A line and a column.
Place = tuple[int, int]


def largest(matrix: Floats) -> Place:
    """Return the place of the largest entry."""
    return divmod(int(matrix.argmax()), int(matrix.shape[1]))


@dataclass(frozen=True, kw_only=True)
class Enclosure:
    """The optimum's values lie within `sampling` + `solver` of `values`, which may be NaN."""

    names: tuple[str, ...]
    values: Floats
    sampling: Floats
    solver: Floats
    #: The least scale. It is 0 where the optimum can be told from zero and SCALES gives none.
    floors: Floats
    basis: Basis
    #: The size of the sample behind it, or None if that is the whole distribution.
    scenarios: int | None = None
    #: How much better than its point the solver could not rule out.
    open_gap: float = 0.0
    #: Why a sampling error is ∞.
    why_unbounded: str = ""

    def __post_init__(self) -> None:
        for name in ("values", "sampling", "solver", "floors"):
            object.__setattr__(self, name, read_only(getattr(self, name), self.values.shape))


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """Claimed values, NaN where there is none, beside the enclosure of the optimum."""

    optimum: Enclosure
    claimed: Floats
    rtol: float
    #: The error of the claim itself, where it is another model's optimum.
    doubts: Floats | float = 0.0
    #: Where a whole number is claimed for an integer variable, the distance to the next one.
    steps: Floats | float = np.inf
    #: 1 if the claim is that the value is at least this, and −1 if it is at most this.
    side: int = 0
    #: What to call the claim and the optimum.
    parties: tuple[str, str] = ("claim", "the solver")

    @cached_property
    def compared(self) -> Mask:
        """Where there is both a claim and a value."""
        found: Mask = np.isfinite(self.optimum.values - self.claimed)
        return found

    @property
    def unchecked(self) -> list[str]:
        """The names that are claimed where the model has nothing to compare them with."""
        lacking = (np.isfinite(self.claimed) & ~self.compared).any(axis=0)
        return [self.optimum.names[column] for column in np.flatnonzero(lacking)]

    @cached_property
    def gaps(self) -> Floats:
        """Solved minus claimed."""
        return finite(self.optimum.values - self.claimed)

    @cached_property
    def misses(self) -> Floats:
        """The size of each gap. It is negative where a claimed bound holds with room to spare."""
        return -self.side * self.gaps if self.side else np.abs(self.gaps)

    @cached_property
    def sampling(self) -> Floats:
        """The sampling error of each gap."""
        return np.where(self.compared, self.optimum.sampling, 0.0)

    @cached_property
    def solver(self) -> Floats:
        """The solver's error in each gap."""
        return np.where(self.compared, self.optimum.solver + self.doubts, 0.0)

    @cached_property
    def scales(self) -> Floats:
        """What `rtol` multiplies."""
        sizes = np.fmax(np.abs(self.claimed), np.abs(self.optimum.values))
        return finite(np.fmax(sizes, self.optimum.floors))

    @cached_property
    def tolerances(self) -> Floats:
        """How far the optimum may be from the claim. No other whole number is ever that near."""
        return np.minimum(self.rtol * self.scales, OF_A_STEP * self.steps)

    @cached_property
    def reached(self) -> Floats:
        """The least `rtol` at which each value agrees, errors included."""
        farthest = np.maximum(self.misses + self.sampling + self.solver, 0.0)
        return np.where(farthest > OF_A_STEP * self.steps, np.inf, relative(farthest, self.scales))

    @cached_property
    def known(self) -> Floats:
        """The share of its scale by which each value is off, whatever the errors are."""
        return relative(np.maximum(self.misses - self.sampling - self.solver, 0.0), self.scales)

    @property
    def is_open(self) -> Mask:
        """Which values do not agree as they stand."""
        return ~(self.reached <= self.rtol)

    @property
    def agrees(self) -> bool:
        """Whether every claimed value is within tolerance of the optimum, errors included."""
        return not self.is_open.any()

    @property
    def is_off(self) -> Mask:
        """Which values are beyond tolerance of the optimum, errors included."""
        return self.misses > self.tolerances + self.sampling + self.solver

    def worst(self, among: Mask | bool = True) -> Place:
        """Return the place of the largest gap for its scale, if possible among these."""
        shares = relative(np.maximum(self.misses, 0.0), self.scales)
        ranks = np.where(among & self.compared, 2 + shares, np.where(self.compared, 0.0, -1.0))
        return largest(ranks)

    def of(self, columns: Any) -> "Comparison":
        """Return the comparison of some names."""

        def part(array: Floats | float) -> Floats:
            return np.broadcast_to(array, self.claimed.shape)[:, columns]

        own = self.optimum
        optimum = replace(
            own,
            names=tuple(np.array(own.names, dtype=object)[columns]),
            values=part(own.values),
            sampling=part(own.sampling),
            solver=part(own.solver),
            floors=part(own.floors),
        )
        claimed, doubts, steps = map(part, (self.claimed, self.doubts, self.steps))
        return replace(self, optimum=optimum, claimed=claimed, doubts=doubts, steps=steps)
