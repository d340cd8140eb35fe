"""What theory says of any optimum at each bus, recomputed from the data without the model."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ...compare.study import Condition
from ...core.arrays import Floats
from ...inputs.matpower.case import Plant
from .claim import demand_curves
from .dispatch import Dispatch


def network_conditions(dispatch: Dispatch, plate_profit: float | None) -> list[Condition]:
    """Return each condition that applies, measured where it is missed most."""
    conditions = [*_physics(dispatch), *_congestion(dispatch), *_market(dispatch)]
    if plate_profit is not None:
        profit, turnover = dispatch.solution.objective, _turnover(dispatch)
        statement = "profit is at most the copper plate's"
        # Where both profits are next to nothing, their size says nothing about precision.
        scale = max(abs(profit), abs(plate_profit), 1e-3 * turnover)
        conditions += worst("copper_plate", statement, max(profit - plate_profit, 0), scale)
    return conditions


def _physics(dispatch: Dispatch) -> Iterator[Condition]:
    grid, flows, scale = dispatch.grid, dispatch.flows, dispatch.quantity_scale
    yield from worst(
        "bus_balance",
        "what flows into each bus is what the bus takes",
        dispatch.withdrawals + flows @ grid.incidence,
        scale,
    )
    yield from worst(
        "flow_law",
        "each flow follows from the angles at its ends",
        flows * ~grid.ties - grid.susceptances * (dispatch.angles @ grid.incidence.T - grid.shifts),
        np.maximum(np.abs(flows), scale / len(grid.loads)),
    )
    allowed = np.clip(flows, *grid.flow_limits)
    yield from worst(
        "line_limits",
        "each line stays within its rating and angle limits",
        flows - allowed,
        np.maximum(np.abs(allowed), scale / len(grid.loads)),
    )


def _congestion(dispatch: Dispatch) -> Iterator[Condition]:
    """With shadow prices σ, the part b (Δλ − σ) of the price rises adds up to 0 at every bus.

    Multiplying by the angles gives the rent: Σ λ · withdrawal = Σ σ f − Σ b (Δλ − σ) shift.
    """
    grid, shadow = dispatch.grid, dispatch.shadow_prices
    if not grid.branches:
        return
    rises = dispatch.price_rises - shadow  # 0 across a tie, whose multiplier takes its place
    unexplained = grid.susceptances * np.where(grid.ties, dispatch.law_prices, rises)
    across_ties = np.abs(rises * grid.ties) @ abs(grid.incidence)
    stiffness = np.abs(grid.susceptances) @ abs(grid.incidence)
    yield from worst(
        "price_differences",
        "prices differ between buses only through lines at their limits",
        np.abs(unexplained @ grid.incidence) / np.where(stiffness > 0, stiffness, 1) + across_ties,
        np.maximum(np.abs(dispatch.prices), dispatch.price_scale),
    )
    payments = dispatch.prices * dispatch.withdrawals
    rents = (shadow * dispatch.flows).sum(axis=1) - unexplained @ grid.shifts
    yield from worst(
        "congestion_rent",
        "what the buses pay at their prices is the rent of the lines at their limits",
        payments.sum(axis=1) - rents,
        np.maximum(np.abs(payments).sum(axis=1), _turnover(dispatch)),
    )


def _market(dispatch: Dispatch) -> Iterator[Condition]:
    setting, users = dispatch.setting, dispatch.setting.users
    misses = np.column_stack([np.zeros((len(dispatch.weights), 0)), *_supply_misses(dispatch)])
    yield from worst(
        "merit_order",
        "each supplier runs up to where its marginal cost meets the price at its bus",
        misses,
        np.maximum(np.abs(dispatch.prices).max(axis=1, keepdims=True), dispatch.price_scale),
    )
    if len(users):
        curves = demand_curves(users, dispatch.columns)
        values = dispatch.prices[:, dispatch.columns_of(dispatch.user_buses)]
        yield from worst(
            "user_prices",
            "each user's price, and so its demand, follows from λ at its bus",
            dispatch.demands - _best_demands(users.curve, curves.xi, curves.phi, values),
            curves.xi,
        )
    costs = np.array([source.cost for source in setting.sources])
    outputs = np.array([s.mean_theta for s in setting.sources]) * dispatch.capacities
    gains = dispatch.earnings - costs
    yield from worst(
        "source_earnings",
        "each built source just earns its cost, and no unbuilt one would earn more",
        np.where(outputs > dispatch.margin, gains, np.maximum(gains, 0)),
        costs,
    )


def _best_demands(curve: str, xi: Floats, phi: Floats, values: Floats) -> Floats:
    """Demand at p = max(λ + 1/φ, 0), or for linear curves p = clip((λ + ξ/φ)/2, 0, ξ/φ)."""
    if curve == "linear":
        return np.clip((xi - phi * values) / 2, 0, xi)
    return xi * np.exp(-np.maximum(phi * values + 1, 0))


def _supply_misses(dispatch: Dispatch) -> Iterator[Floats]:
    """Yield, for each supplier, how far the price at its bus lies outside its marginal costs."""
    setting, margin = dispatch.setting, dispatch.margin

    def miss(bus: int | None, cheapest: Floats, dearest: Floats) -> Floats:
        price = dispatch.prices[:, dispatch.columns_of([bus])[0]]
        return np.asarray(price - np.clip(price, cheapest, dearest))

    for plant, output in zip(dispatch.grid.plants, dispatch.generation.T, strict=True):
        yield miss(plant.bus, _marginal(plant, output - margin), _marginal(plant, output + margin))
    for purchase in dispatch.purchase.T:
        price = setting.spot_price_in(dispatch.columns)
        yield miss(setting.spot_bus, np.where(purchase > margin, price, -math.inf), price)
    buses = [source.bus for source in setting.sources]
    spare = dispatch.by_bus(dispatch.thetas * dispatch.capacities, buses) - dispatch.used
    for bus, column in dict(zip(buses, dispatch.columns_of(buses), strict=True)).items():
        yield miss(
            bus,
            np.where(dispatch.used[:, column] > margin, 0, -math.inf),
            np.where(spare[:, column] > margin, 0, math.inf),
        )


def _marginal(plant: Plant, output: Floats) -> Floats:
    """Return the marginal cost, which is −∞ below the plant's range and ∞ above it."""
    intercepts, slopes = np.array(plant.segments).T
    slope = slopes[np.argmax(intercepts + np.outer(output, slopes), axis=1)]
    inside = slope + 2 * plant.quadratic * output
    return np.select([output < plant.least, output > plant.most], [-math.inf, math.inf], inside)


def _turnover(dispatch: Dispatch) -> float:
    return dispatch.price_scale * dispatch.quantity_scale


def worst(name: str, statement: str, misses: ArrayLike, scales: ArrayLike) -> list[Condition]:
    """Return the condition at its largest relative miss, or nothing if it applies nowhere."""
    miss, scale = (array.ravel() for array in np.broadcast_arrays(misses, scales))
    if not miss.size:
        return []
    at = np.argmax(np.abs(miss) / scale)
    return [Condition(name=name, statement=statement, miss=float(miss[at]), scale=float(scale[at]))]
