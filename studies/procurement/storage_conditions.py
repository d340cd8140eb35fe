"""What theory says of the stores at any optimum, recomputed from the data without the model."""

from collections.abc import Iterator

import numpy as np

from ...compare.study import Condition
from ...core.arrays import Floats
from .conditions import worst
from .dispatch import NEARNESS, Dispatch
from .stored import Operation

#: How far a store misses a condition at each place, and on what scale.
Misses = tuple[Floats, Floats]


def storage_conditions(dispatch: Dispatch) -> Iterator[Condition]:
    """Yield each condition, measured where it is missed most; none if there are no stores."""
    stores = [Operation(dispatch, store) for store in dispatch.setting.stores]
    for name, (statement, misses) in _CONDITIONS.items() if stores else ():
        pairs = [[part.ravel() for part in np.broadcast_arrays(*misses(each))] for each in stores]
        yield from worst(name, statement, *np.hstack(pairs))


def _carry_over(store: Operation) -> Misses:
    rise = store.state_of_charge - np.roll(store.state_of_charge, 1, axis=1)
    miss = rise - store.kept * store.charge + store.discharge / store.kept
    return miss, np.array(max(store.size * min(store.rate, 1), store.dispatch.margin))


def _limits(store: Operation) -> Misses:
    amounts = np.array([store.charge, store.discharge, store.state_of_charge])
    most = store.size * np.array([store.rate, store.rate, 1])[:, None, None]
    return amounts - np.clip(amounts, 0, most), np.maximum(most, store.dispatch.margin)


def _spreads(store: Operation) -> Misses:
    """No stored unit can be had in one frame for less than it fetches in another, or the same.

    It costs λ/√η by charging more, or λ√η by discharging less. It fetches λ√η by discharging
    more, or λ/√η by charging less. It can go to a later frame while the store is not full, and
    to an earlier one while it is not empty. Those are all the ways to change the operation.
    """
    scales = np.maximum(np.abs(store.prices) / store.kept, store.dispatch.price_scale)
    if not store.is_built:
        return np.zeros(1), np.ones(1)
    flows, margin = np.array([store.charge, store.discharge]), store.flow_margin
    can_rise, can_fall = flows < store.rate * store.size - margin, flows > margin
    prices = np.array([store.prices / store.kept, store.prices * store.kept])
    costs = np.where([can_rise[0], can_fall[1]], prices, np.inf).min(axis=0)
    fetches = np.where([can_fall[0], can_rise[1]], prices, -np.inf).max(axis=0)
    level = store.state_of_charge / store.size
    has_room, has_some = level < 1 - NEARNESS, level > NEARNESS
    frames = costs.shape[1]
    for lap in range(2 * frames):
        for start, end, is_open in (
            (lap - 1, lap, has_room[:, (lap - 1) % frames]),
            (-lap, -lap - 1, has_some[:, (-lap - 1) % frames]),
        ):
            carried = np.where(is_open, costs[:, start % frames], np.inf)
            costs[:, end % frames] = np.minimum(costs[:, end % frames], carried)
    return np.maximum(fetches - costs, 0), scales


def _earnings(store: Operation) -> Misses:
    """At the limit on its size a store may earn more than it costs, and at 0 less."""
    least = 0 if store.is_built else -np.inf
    gain = store.earnings - store.store.cost
    allowed = np.clip(gain, least, np.inf if store.is_largest else 0)
    return np.array(gain - allowed), np.array(store.store.cost)


_CONDITIONS = {
    "state_of_charge": (
        "each state of charge follows from the one before, and a run ends as it began",
        _carry_over,
    ),
    "storage_limits": ("each store stays within its energy and its power", _limits),
    "price_spreads": (
        "each store uses every price spread that covers its losses, and no other",
        _spreads,
    ),
    "storage_earnings": (
        "each built store just earns its cost, and no unbuilt one would earn more",
        _earnings,
    ),
}
