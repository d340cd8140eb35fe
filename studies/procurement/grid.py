"""A MATPOWER case as a DC network, in arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...core.arrays import Floats
from ...inputs.matpower.case import Branch, Plant, PowerCase


@dataclass(frozen=True, eq=False, kw_only=True)
class Grid:
    """Branch k carries b_k (angle at its start − angle at its end − shift_k), in MW.

    A tie, which has no reactance, carries whatever keeps that bracket at 0. Its b is only a scale.
    """

    #: What each bus must be served, shunts included.
    loads: Mapping[int, float]
    branches: tuple[Branch, ...] = ()
    plants: tuple[Plant, ...] = ()
    susceptances: Floats = field(default_factory=lambda: np.zeros(0))
    shifts: Floats = field(default_factory=lambda: np.zeros(0))
    stated_references: frozenset[int] = frozenset()

    @cached_property
    def column(self) -> dict[int, int]:
        """The position of each bus in arrays."""
        return {bus: place for place, bus in enumerate(self.loads)}

    @cached_property
    def incidence(self) -> Any:
        """The sparse matrix of branches by buses, with 1 at each start and −1 at each end."""
        count = len(self.branches)
        ends = [self.column[bus] for each in self.branches for bus in (each.start, each.end)]
        places = np.repeat(np.arange(count), 2), np.array(ends, dtype=int)
        return sparse.csr_array((np.tile([1.0, -1.0], count), places), (count, len(self.loads)))

    @cached_property
    def ties(self) -> NDArray[np.bool_]:
        """Whether each branch is a tie."""
        return np.array([branch.reactance == 0 for branch in self.branches], dtype=bool)

    @cached_property
    def ties_form_a_loop(self) -> bool:
        """Whether the flows in some ties are left open by what the buses take."""
        tied = self.incidence[np.flatnonzero(self.ties)]
        groups = connected_components(tied.T @ tied, directed=False)[0]
        return bool(self.ties.sum() > len(self.loads) - groups)

    @cached_property
    def islands(self) -> dict[int, int]:
        """A number for each bus, shared by the buses that it is connected to."""
        labels = connected_components(self.incidence.T @ self.incidence, directed=False)[1]
        return dict(zip(self.loads, labels.tolist(), strict=True))

    @cached_property
    def references(self) -> frozenset[int]:
        """One bus of each island: the first that the file marks, or else the first."""
        chosen: dict[int, int] = {}
        for bus in (*sorted(self.stated_references), *self.loads):
            chosen.setdefault(self.islands[bus], bus)
        return frozenset(chosen.values())

    @cached_property
    def flow_limits(self) -> tuple[Floats, Floats]:
        """The least and the most that each branch may carry, by its rating and its angle limits."""
        ratings = np.array([branch.rating for branch in self.branches])
        angles = np.array([branch.angle_limits for branch in self.branches]).reshape(-1, 2)
        low, high = np.sort(self.susceptances * (angles.T - self.shifts), axis=0)
        low[self.ties], high[self.ties] = -np.inf, np.inf
        return np.maximum(low, -ratings), np.minimum(high, ratings)

    def merged(self, bus: int) -> "Grid":
        """Return the copper plate: every load and generator at one bus."""
        plants = tuple(replace(plant, bus=bus) for plant in self.plants)
        return Grid(loads={bus: sum(self.loads.values())}, plants=plants)


def grid_of(case: PowerCase, convention: str, *, responsive: bool = False) -> Grid:
    """Return the network of a case. With `responsive`, positive loads are left to the users.

    "matpower" has b = 1/(x · tap) and applies phase shifts. "powermodels" has b = x/(r² + x²)
    and ignores taps and shifts.
    """
    resistance, reactance, tap, shift = (
        np.array([getattr(branch, name) for branch in case.branches], dtype=float)
        for name in ("resistance", "reactance", "tap", "shift")
    )
    ties = reactance == 0
    reactance[ties] = 1.0
    if convention == "powermodels":
        per_unit, shift = reactance / (resistance**2 + reactance**2), np.zeros_like(shift)
    else:
        per_unit = 1 / (reactance * tap)
    per_unit[ties] = np.median(np.abs(per_unit[~ties])) if not ties.all() else 1.0
    return Grid(
        loads={
            number: bus.shunt + (min(bus.load, 0) if responsive else bus.load)
            for number, bus in case.buses.items()
        },
        branches=case.branches,
        plants=case.plants,
        susceptances=case.base_power * per_unit,
        shifts=shift,
        stated_references=frozenset(n for n, bus in case.buses.items() if bus.is_reference),
    )
