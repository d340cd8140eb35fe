"""How the solver runs each store, as arrays with a row per run and a column per frame."""

import math
from functools import cached_property

import numpy as np
from scipy import sparse

from ...core.arrays import Floats
from .dispatch import NEARNESS, Dispatch
from .names import storage_name
from .setting import Store


class Operation:
    """One store at the solver's point."""

    def __init__(self, dispatch: Dispatch, store: Store) -> None:
        setting = dispatch.setting
        place, shape = setting.stores.index(store), (-1, setting.horizon.frames)
        self.dispatch, self.store = dispatch, store
        self.size = dispatch.solution.first_stage[storage_name(store.name)]
        self.charge = dispatch.charge[:, place].reshape(shape)
        self.discharge = dispatch.discharge[:, place].reshape(shape)
        #: At the end of each frame.
        self.state_of_charge = dispatch.state_of_charge[:, place].reshape(shape)
        #: λ at its bus.
        self.prices = dispatch.prices[:, dispatch.columns_of([store.bus])].reshape(shape)
        #: ρ: the most that it draws or delivers in a frame, as a share of its size.
        self.rate = setting.rate(store)
        #: √η: the share that is left after the way in, and again after the way out.
        self.kept = math.sqrt(store.efficiency)
        self.is_built = self.size * min(self.rate, 1) > dispatch.margin
        #: Whether its size is at the model's limit.
        self.is_largest = self.size >= (1 - NEARNESS) * setting.largest(store)
        #: The distance within which a charge or a discharge is at its limit.
        self.flow_margin = NEARNESS * self.size * min(self.rate, 1)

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
