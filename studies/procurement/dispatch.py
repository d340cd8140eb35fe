"""A solution on a network or with storage, as arrays with one row per frame."""

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats
from .claim import demand_curves
from .grid import Grid
from .names import as_index, capacity_name
from .setting import ONE_BUS, Setting

if TYPE_CHECKING:
    from ...solvers.solution import Solution

#: An interior-point solver stops just short of a limit. This share of the load counts as on it.
NEARNESS = 1e-5


class Dispatch:
    """What the solver chose at each bus, branch, generator and store, and the prices it found.

    Without a network there is one bus. With storage, the frames of a run follow each other.
    """

    def __init__(self, setting: Setting, solution: "Solution") -> None:
        grid, frames = setting.grid or Grid(loads={ONE_BUS: 0.0}), setting.horizon.frames
        self._blocks = [f"frame[{t + 1}]." for t in range(frames)] if setting.stores else [""]
        self.setting, self.grid, self.solution = setting, grid, solution
        self.columns = setting.by_frame(solution.scenarios.columns)
        self.weights = np.repeat(solution.scenarios.probabilities / frames, frames)
        self.user_buses = setting.users.buses or (None,) * len(setting.users)
        self.capacities = [solution.first_stage[capacity_name(s.name)] for s in setting.sources]
        buses = list(grid.loads) if setting.grid else [None]
        self.prices = self._duals("balance", buses)
        self.angles = self._values("angle", grid.loads)
        self.used = self._values("used", buses)
        self.flows = self._values("flow", (branch.number for branch in grid.branches))
        self.generation = self._values("generation", (plant.number for plant in grid.plants))
        self.charge, self.discharge, self.state_of_charge = (
            self._values(name, (as_index(store.name) for store in setting.stores))
            for name in ("charge", "discharge", "state_of_charge")
        )

    def columns_of(self, buses: Iterable[int | None]) -> list[int]:
        """Return the position of each of `buses`."""
        if self.setting.grid is None:
            return [0 for _ in buses]
        return [self.grid.column[bus] for bus in buses if bus is not None]

    def by_bus(self, amounts: Floats, buses: Iterable[int | None]) -> Floats:
        """Add up the columns of `amounts` at their buses."""
        totals = np.zeros_like(self.prices)
        np.add.at(totals.T, self.columns_of(buses), amounts.T)
        return totals

    @cached_property
    def thetas(self) -> Floats:
        """θ by source."""
        table = np.empty((len(self.weights), len(self.capacities)))
        for place, source in enumerate(self.setting.sources):
            table[:, place] = self.setting.theta_in(self.columns, source)
        return table

    @cached_property
    def earnings(self) -> Floats:
        """E[θ_j max(λ, 0)]/E[θ_j] by source: what a unit of expected output earns at its bus."""
        sources = self.setting.sources
        worth = np.maximum(self.prices[:, self.columns_of(s.bus for s in sources)], 0)
        means: Floats = np.array([source.mean_theta for source in sources])
        return np.asarray(self.weights @ (self.thetas * worth) / means)

    @cached_property
    def purchase(self) -> Floats:
        """The purchase as one column, or none without a spot market."""
        if self.setting.spot_price is None:
            return np.zeros((len(self.weights), 0))
        return self._values("purchase", [None])

    @cached_property
    def demands(self) -> Floats:
        """What each user buys."""
        users, formulation = self.setting.users, self.setting.formulation
        chosen = self._values(formulation, range(1, len(users) + 1))
        if formulation == "demand":
            return chosen
        xi, phi = users.table("xi", self.columns), users.table("phi", self.columns)
        return xi - phi * chosen if users.curve == "linear" else xi * np.exp(-phi * chosen)

    @cached_property
    def withdrawals(self) -> Floats:
        """What each bus takes from the network: its demand and load less its own supply."""
        return np.asarray(
            np.array(list(self.grid.loads.values()))
            + self.by_bus(self.demands, self.user_buses)
            + self.by_bus(self.charge - self.discharge, (s.bus for s in self.setting.stores))
            - self.by_bus(self.generation, (plant.bus for plant in self.grid.plants))
            - self.by_bus(self.purchase, [self.setting.spot_bus])
            - self.used
        )

    @cached_property
    def price_rises(self) -> Floats:
        """The price at each branch's end less that at its start."""
        return np.asarray(-self.prices @ self.grid.incidence.T)

    @cached_property
    def at_limits(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Whether each branch is at its least flow, and whether at its most."""
        low, high = self.grid.flow_limits
        return self.flows <= low + self.margin, self.flows >= high - self.margin

    @cached_property
    def law_prices(self) -> Floats:
        """The multiplier of the law that binds each branch to the angles at its ends."""
        # The profit is a mean over a run's frames, and only `balance` is scaled to match.
        return len(self._blocks) * self._duals(
            "kirchhoff", (branch.number for branch in self.grid.branches)
        )

    @cached_property
    def shadow_prices(self) -> Floats:
        """What one more MW on each branch is worth; 0 unless a limit holds the flow back."""
        numbers = [branch.number for branch in self.grid.branches]
        pull = self.price_rises - self.law_prices * ~self.grid.ties
        pull += len(self._blocks) * self._duals("angle_limit", numbers) / self.grid.susceptances
        at_least, at_most = self.at_limits
        return np.where(np.where(pull > 0, at_most, at_least), pull, 0.0)

    @cached_property
    def quantity_scale(self) -> float:
        """A typical total of demand, from the data."""
        users = self.setting.users
        wanted = np.mean(demand_curves(users, self.columns).total(0.0)) if len(users) else 0
        offered = sum(abs(p.most) for p in self.grid.plants if np.isfinite(p.most))
        return float(wanted + sum(map(abs, self.grid.loads.values())) or offered or 1)

    @property
    def margin(self) -> float:
        """The distance, in MW, within which a quantity is at its limit."""
        return NEARNESS * self.quantity_scale

    @cached_property
    def price_scale(self) -> float:
        """A typical price: the median of the costs in the data, or of the prices if larger."""
        setting, users = self.setting, self.setting.users
        costs = [source.cost for source in setting.sources]
        costs += [abs(slope) for plant in self.grid.plants for _, slope in plant.segments]
        if setting.spot_price is not None:
            costs.append(float(np.abs(setting.spot_price).mean()))
        if len(users):
            costs.append(float(np.median((users.xi if users.curve == "linear" else 1) / users.phi)))
        stated = np.median([cost for cost in costs if cost] or [0])
        return float(max(stated, np.median(self.weights @ np.abs(self.prices))) or 1)

    def _values(self, name: str, indices: Iterable[object]) -> Floats:
        return self._gather(self.solution.value_matrix, self.solution.variable_index, name, indices)

    def _duals(self, name: str, indices: Iterable[object]) -> Floats:
        solution = self.solution
        return self._gather(solution.dual_matrix, solution.constraint_index, name, indices)

    def _gather(
        self, matrix: Floats, known: dict[str, int], name: str, indices: Iterable[object]
    ) -> Floats:
        """Return a component's columns, with zeros for the indices that the model leaves out."""
        members = [name if index is None else f"{name}[{index}]" for index in indices]
        places = np.array(
            [known.get(block + member, -1) for block in self._blocks for member in members], int
        )
        found = np.zeros((len(matrix), len(places)))
        found[:, places >= 0] = matrix[:, places[places >= 0]]
        return found.reshape(len(self.weights), len(members))
