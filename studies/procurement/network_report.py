"""Where to build, what each bus pays, which lines bind, and what the network costs."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...compare.results import Cell, Claimed, Table
from .dispatch import Dispatch
from .names import capacity_name

# Below this share of its scale a figure is the solver's noise, and is shown as 0.
_NOISE = 1e-8


def network_report(dispatch: Dispatch, plate: Claimed | None) -> list[Table | str]:
    """Return the sites, the cost against the copper plate's optimum, the prices and the lines."""
    cost: Table | str = "The copper plate was not solved, so the network is not compared with it."
    if plate and plate.objective is not None:
        cost = network_cost(dispatch.solution.objective, plate.objective)
    parts = _sites(dispatch, plate), cost, _prices(dispatch), _lines(dispatch)
    return [part for part in parts if isinstance(part, str) or part.rows]


def network_cost(profit: float, plate_profit: float) -> Table:
    """Return the expected profit with the network and on a copper plate."""
    return Table(
        name="network_cost",
        title="What the network costs against a copper plate",
        columns=("profit", "copper plate profit", "network cost"),
        rows=[(profit, plate_profit, cleaned(plate_profit - profit, abs(profit)))],
    )


def _sites(dispatch: Dispatch, plate: Claimed | None) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for source, capacity, earns in zip(
        dispatch.setting.sources, dispatch.capacities, dispatch.earnings.tolist(), strict=True
    ):
        built = capacity * source.mean_theta > dispatch.margin
        unhindered = plate.first_stage[capacity_name(source.name)] if plate else None
        both = (c and cleaned(c, dispatch.quantity_scale) for c in (capacity, unhindered))
        rows.append((source.name, source.bus, built, *both, source.cost, earns))
    return Table(
        name="sites",
        title="Capacity by site, and what a unit of expected output earns there",
        columns=("source", "bus", "built", "capacity", "on a copper plate", "cost", "earns"),
        rows=rows,
    )


def _prices(dispatch: Dispatch) -> Table:
    """A bus has no price where nothing on its island can respond to one."""
    grid, setting, prices = dispatch.grid, dispatch.setting, dispatch.prices
    responding = [
        *(plant.bus for plant in grid.plants if plant.least < plant.most),
        *(source.bus for source in setting.sources),
        *(store.bus for store in setting.stores),
        *(setting.users.buses or ()),
        setting.spot_bus,
    ]
    priced = {grid.islands[bus] for bus in responding if bus is not None}
    figures = np.column_stack([dispatch.weights @ prices, prices.min(axis=0), prices.max(axis=0)])
    return Table(
        name="nodal_prices",
        title="Nodal prices",
        columns=("bus", "expected price", "lowest", "highest"),
        rows=[
            (bus, *(row if grid.islands[bus] in priced else [None] * 3))
            for bus, row in zip(grid.loads, cleaned(figures, dispatch.price_scale), strict=True)
        ],
        chart="expected price",
    )


def _lines(dispatch: Dispatch) -> Table:
    """A line's rent is its shadow price times its flow. The most congested come first."""
    flows, weights = dispatch.flows, dispatch.weights
    low, high = dispatch.grid.flow_limits
    limits = np.abs(np.where(flows > 0, high, low))
    loading = weights @ (np.abs(flows) / np.maximum(limits, dispatch.margin))
    binding = weights @ np.logical_or(*dispatch.at_limits)
    rent = weights @ (dispatch.shadow_prices * flows)
    mean_flows = cleaned(weights @ flows, dispatch.quantity_scale)
    figures = np.column_stack([mean_flows, cleaned(loading, 1), binding, rent]).tolist()
    rows: list[tuple[Cell, ...]] = []
    for place in np.lexsort((-loading, -rent)).tolist():
        branch, limit = dispatch.grid.branches[place], float(max(-low[place], high[place]))
        limited = limit if math.isfinite(limit) else None
        rows.append((branch.number, branch.start, branch.end, limited, *figures[place]))
    return Table(
        name="lines",
        title="Lines, the most congested first",
        columns=("line", "from", "to", "limit", "mean flow", "loading", "share binding", "rent"),
        rows=rows,
        chart="loading",
    )


def cleaned(figures: ArrayLike, scale: float) -> Any:
    """Return the figures as plain numbers, with 0 for the solver's noise."""
    return np.where(np.abs(figures) > _NOISE * scale, figures, 0.0).tolist()
