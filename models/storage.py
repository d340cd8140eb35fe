"""Stores of energy, as a piece to add to a model of consecutive frames."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pyomo.environ as pyo

from .demand import Value


@dataclass(frozen=True, kw_only=True)
class Store:
    """A store that costs `cost` per unit of energy capacity and frame."""

    name: str
    cost: float
    #: The share of its capacity that it can draw, or deliver, in one frame.
    rate: float
    #: Of a round trip. The way in and the way out each keep its square root.
    efficiency: float
    largest: float = math.inf
    bus: int | None = None


def add_sizes(model: pyo.ConcreteModel, stores: Sequence[Store], size: float) -> None:
    """Add the first stage `storage`, which starts at `size`, and its `storage_cost`."""
    largest = {store.name: store.largest for store in stores}
    model.stores = pyo.Set(initialize=list(largest))
    model.storage = pyo.Var(
        model.stores,
        bounds=lambda _, k: (0, largest[k]),
        initialize=lambda _, k: min(size, largest[k] / 2),
    )
    model.storage_cost = pyo.Expression(
        expr=sum(store.cost * model.storage[store.name] for store in stores)
    )


def add_operation(frame: pyo.Block, model: pyo.ConcreteModel, stores: Sequence[Store]) -> None:
    """Add one frame's `charge`, `discharge` and closing `state_of_charge`, with their limits."""
    rate, size = {store.name: store.rate for store in stores}, model.storage

    def some_flow(_: pyo.Block, k: str) -> Value:
        return min(rate[k], 1) * size[k].value / 2

    frame.charge = pyo.Var(model.stores, bounds=(0, None), initialize=some_flow)
    frame.discharge = pyo.Var(model.stores, bounds=(0, None), initialize=some_flow)
    frame.state_of_charge = pyo.Var(
        model.stores, bounds=(0, None), initialize=lambda _, k: size[k].value / 2
    )

    @frame.Constraint(model.stores)
    def charge_limit(f: pyo.Block, k: str) -> Value:
        return f.charge[k] - rate[k] * size[k] <= 0

    @frame.Constraint(model.stores)
    def discharge_limit(f: pyo.Block, k: str) -> Value:
        return f.discharge[k] - rate[k] * size[k] <= 0

    @frame.Constraint(model.stores)
    def energy_limit(f: pyo.Block, k: str) -> Value:
        return f.state_of_charge[k] - size[k] <= 0


def add_carry_over(model: pyo.ConcreteModel, stores: Sequence[Store]) -> None:
    """Link each frame's state of charge to the one before, and the first frame's to the last."""
    kept = {store.name: math.sqrt(store.efficiency) for store in stores}

    @model.Constraint(model.stores, model.frames)
    def carry_over(m: pyo.ConcreteModel, k: str, t: int) -> Value:
        now, before = m.frame[t], m.frame[m.frames.prevw(t)]
        gain = kept[k] * now.charge[k] - now.discharge[k] / kept[k]
        return now.state_of_charge[k] - before.state_of_charge[k] - gain == 0


def exchanges(frame: pyo.Block, stores: Sequence[Store]) -> Iterator[tuple[int | None, Value]]:
    """Yield each term that the stores add to a bus's balance, as (bus, energy taken out)."""
    for store in stores:
        yield store.bus, frame.charge[store.name] - frame.discharge[store.name]
