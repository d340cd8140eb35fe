"""How the solver runs each store, as arrays with a row per run and a column per frame."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ...core.arrays import Floats
from .dispatch import NEARNESS, Dispatch
from .names import storage_name
from .setting import Store


@dataclass(frozen=True, eq=False, kw_only=True)
class Operation:
    """One store at the solver's point."""

    dispatch: Dispatch
    store: Store
    size: float
    charge: Floats
    discharge: Floats
    #: At the end of each frame.
    state_of_charge: Floats
    #: λ at its bus.
    prices: Floats

    @property
    def rate(self) -> float:
        """ρ: the most that it draws or delivers in a frame, as a share of its size."""
        return self.dispatch.setting.rate(self.store)

    @property
    def kept(self) -> float:
        """√η: the share that is left after the way in, and again after the way out."""
        return math.sqrt(self.store.efficiency)

    @property
    def is_built(self) -> bool:
        return self.size * min(self.rate, 1) > self.dispatch.margin

    @property
    def is_largest(self) -> bool:
        """Whether its size is at the model's limit."""
        return self.size >= (1 - NEARNESS) * self.dispatch.setting.largest(self.store)

    @property
    def flow_margin(self) -> float:
        """The distance within which a charge or a discharge is at its limit."""
        return NEARNESS * self.size * min(self.rate, 1)

    @cached_property
    def earnings(self) -> float:
        """What a unit of capacity earns per frame. If unbuilt, what the first would at λ."""
        if self.is_built:
            sold = (self.discharge - self.charge) / self.size
        else:
            sold = _best_sales(self.prices, self.rate, self.kept)
        return self.mean(self.prices * sold)

    def mean(self, by_frame: Floats) -> float:
        """Return the expectation per frame."""
        return float(self.dispatch.weights @ by_frame.ravel())


def operations(dispatch: Dispatch) -> list[Operation]:
    """Return the operation of each store."""
    stores, shape = dispatch.setting.stores, (-1, dispatch.setting.horizon.frames)
    prices = dispatch.prices[:, dispatch.columns_of(store.bus for store in stores)]
    return [
        Operation(
            dispatch=dispatch,
            store=store,
            size=dispatch.solution.first_stage[storage_name(store.name)],
            charge=dispatch.charge[:, place].reshape(shape),
            discharge=dispatch.discharge[:, place].reshape(shape),
            state_of_charge=dispatch.state_of_charge[:, place].reshape(shape),
            prices=prices[:, place].reshape(shape),
        )
        for place, store in enumerate(stores)
    ]


def _best_sales(prices: Floats, rate: float, kept: float) -> Floats:
    """Return discharge less charge of a store of size 1 that makes the most of given prices."""
    from scipy.optimize import linprog

    count, largest = prices.size, np.abs(prices).max(axis=1, keepdims=True)
    costs = (prices / np.where(largest > 0, largest, 1)).ravel()
    same = sparse.eye_array(count, format="csr")
    before = same[np.roll(np.arange(count).reshape(prices.shape), 1, axis=1).ravel()]
    # In units of what one frame can move, the tolerances suit a slow store too.
    unit = min(rate, 1)
    found = linprog(
        np.concatenate([costs, -costs, np.zeros(count)]),
        A_eq=sparse.hstack([-kept * same, same / kept, same - before]),
        b_eq=np.zeros(count),
        bounds=np.repeat([[0, rate], [0, rate], [0, 1]], count, axis=0) / unit,
    )
    if not found.success:
        raise ArithmeticError(f"the earnings of an unbuilt store are unknown: {found.message}")
    charge, discharge, _ = unit * found.x.reshape(3, *prices.shape)
    return np.asarray(discharge - charge)
