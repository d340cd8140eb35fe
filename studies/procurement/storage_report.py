"""What each store earns, one typical run of frames, and where energy is wasted."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...compare.results import Cell, Table
from ...core.arrays import Mask
from .dispatch import NEARNESS, Dispatch
from .network_report import cleaned
from .stored import Operation

FORESIGHT = (
    "Each scenario is a run of frames, operated with foresight: all of its prices, output and "
    "demand are known as it starts. A real operator knows less, and would earn less from storage."
)


def storage_report(dispatch: Dispatch) -> list[Table | str]:
    """Return the stores, a typical run of those built, and notes on wasted energy."""
    stores = [Operation(dispatch, store) for store in dispatch.setting.stores]
    notes = (note for store in stores for note in _waste(store))
    built = [store for store in stores if store.is_built]
    return [_stores(stores), *([_typical_run(dispatch, built)] if built else []), *notes]


def _stores(stores: Sequence[Operation]) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for each in stores:
        store, size = each.store, cleaned(each.size, each.dispatch.quantity_scale)
        emptied = each.mean(each.discharge) * each.discharge.shape[1] / each.kept
        cycles = emptied / size if each.is_built else None
        sizes = size, size * each.rate
        earns = cleaned(each.earnings, store.cost)
        rows.append((store.name, store.bus, each.is_built, *sizes, store.cost, earns, cycles))
    return Table(
        name="storage",
        title="Stores, and what a unit of energy capacity earns per frame",
        columns=("store", "bus", "built", "energy", "power", "cost", "earns", "cycles per run"),
        rows=rows,
    )


def _typical_run(dispatch: Dispatch, stores: Sequence[Operation]) -> Table:
    """It is the run in which the stores earn their median, among those in which they earn."""
    earned = sum((each.prices * (each.discharge - each.charge)).sum(axis=1) for each in stores)
    earns = earned > NEARNESS * np.max(earned)
    weights = dispatch.solution.scenarios.probabilities * (earns | ~earns.any())
    order = np.argsort(earned, kind="stable")
    run = int(order[np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)])
    horizon, first = dispatch.setting.horizon, _first_row(dispatch, run)
    times = horizon.times[first : first + horizon.frames] or (None,) * horizon.frames
    rows: list[tuple[Cell, ...]] = []
    for each in stores:
        amounts = np.column_stack(
            [each.charge[run], each.discharge[run], each.state_of_charge[run]]
        )
        figures = cleaned(amounts, dispatch.quantity_scale)
        prices = cleaned(each.prices[run], dispatch.price_scale)
        rows += [
            (t + 1, times[t], each.store.name, *figures[t], prices[t])
            for t in range(horizon.frames)
        ]
    return Table(
        name="typical_run",
        title=f"A typical run (number {first // horizon.frames + 1:,}), with λ at the store",
        columns=("frame", "time", "store", "charge", "discharge", "state of charge", "price"),
        rows=rows,
    )


def _first_row(dispatch: Dispatch, run: int) -> int:
    """Return the row of the series at which a run starts. In a sample it has another place."""
    horizon, values = dispatch.setting.horizon, dispatch.solution.scenarios.row(run)
    every = horizon.by_run(dispatch.setting.series())
    same = np.all([column == values[name] for name, column in every.items()], axis=0)
    return int(same.argmax()) * horizon.frames


def _waste(each: Operation) -> Iterator[str]:
    if not each.is_built:
        return
    name, efficiency = each.store.name, each.store.efficiency
    round_trips = np.minimum(each.charge * efficiency, each.discharge)
    both = round_trips > each.flow_margin
    paid = both & (each.prices < -NEARNESS * each.dispatch.price_scale) & (efficiency < 1)
    said = f"The store '{name}' charges and discharges at once in"
    if paid.any():
        gain = each.mean(-each.prices * round_trips * paid) * (1 / efficiency - 1) / each.size
        yield (
            f"{said} {_share(paid)} with a negative price, where wasting energy pays. That "
            f"earns {gain:.3g} per unit of capacity and frame. A real store may be unable to do it."
        )
    if (free := both & ~paid).any():
        yield (
            f"{said} {_share(free)} in which the losses cost nothing. That neither gains nor loses."
        )
    if each.is_largest:
        yield (
            f"Do not rely on the size of the store '{name}': wasting energy at negative prices "
            "pays for any size, so it is at the model's limit, where one frame's charge could meet "
            "all demand of a run."
        )


def _share(frames: Mask) -> str:
    return f"{frames.sum():,} of {frames.size:,} frames"
