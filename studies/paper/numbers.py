"""Every number that section IV prints, beside ours."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...analytic.recipes import HEURISTIC_MARKUP
from ...compare.results import Cell
from ...core.arrays import Floats
from ..procurement.setting import paper_users
from . import observed
from .experiments import COSTS, HAWAII, LOUISIANA, NEW_YORK, PAIRS, USER, Laboratory
from .sides import Sides
from .sources import Sales

_GIVEN = "an input"
_TRIALS = 10_000


class Row(NamedTuple):
    """One number, as printed, by the closed form or from the data, and by the solver."""

    quantity: str
    paper: Cell
    ours: Cell = None
    ipopt: Cell = None
    note: str | None = None


def experiment_rows(at: Laboratory) -> Iterator[Row]:
    """Yield the numbers behind figures 3 to 6."""
    for cost, printed in zip(COSTS, (300.5321, 203.445, 0), strict=True):
        sides = at(cost, NEW_YORK)
        yield Row(f"r* at alpha={cost}", printed, sides.capacity, sides.solved_capacity)
    low = at(COSTS[0], NEW_YORK)
    idle = float(low.algorithm.expected_profit(low.cost, 0))
    yield Row("profit at r=0", 50.31, idle, low.solved_profit(0.0))
    spread = low.algorithm.operate(low.capacity, (np.arange(_TRIALS) + 0.5) / _TRIALS).profit.std()
    note = (
        f"the paper's {_TRIALS:,} trials have a standard error of {spread / math.sqrt(_TRIALS):.2f}"
    )
    yield Row(f"profit at r*, alpha={low.cost}", 62.13, low.profit, low.solution.objective, note)
    price = float(low.algorithm.operate(low.capacity, [1.0]).prices[0, USER - 1])
    solved = float(low.solution.values(f"price[{USER}]")[-1])
    yield Row(f"lowest price of user {USER}", 0.3356, price, solved)
    for pairs in ([(cost, NEW_YORK) for cost in COSTS], PAIRS):
        for (cost, spot_price), regime in zip(pairs, ("low", "medium", "high"), strict=True):
            found = at(cost, spot_price).algorithm.regime(cost)
            yield Row(f"regime at alpha={cost}, beta={spot_price}", regime, found)


def sales_rows(sales: Sales | None) -> Iterator[Row]:
    """Yield the fit of figure 2(b), and the number of states."""
    curve = sales.nation.curve if sales else None
    note = "our filter was chosen to come close" if sales else "needs --sales"
    yield Row("a of figure 2(b)", 22.35, curve.xi if curve else None, note=note)
    yield Row("b of figure 2(b)", -0.05333, -curve.phi if curve else None, note=note)
    note = f"by choice, of {sales.candidates} with a falling curve" if sales else note
    yield Row("states", 42, len(sales.states) if sales else None, note=note)


def price_rows(prices: Floats | None) -> Iterator[Row]:
    """Yield the number of days and their mean price."""
    days, mean = (None, None) if prices is None else (len(prices), float(prices.mean()))
    missing = "needs --prices" if prices is None else None
    yield Row("days", 249, days, note=missing or "by choice: the first of the year")
    yield Row("mean spot price", 3.3745, mean, note=missing)


def plan_rows(sides: Sides | None) -> Iterator[Row]:
    """Yield the two plans on real data."""
    found: list[tuple[Cell, Cell]] = [(None, None)] * 3
    if sides is not None:
        demand = float(sides.algorithm.demand.at_price(HEURISTIC_MARKUP * sides.cost))
        heuristic = observed.heuristic_capacity(sides)
        found = [(sides.capacity, sides.solved_capacity), (demand, None), (heuristic, None)]
    note = "our own recipe for the states" if sides else "needs --sales and --prices"
    printed = {"r* on real data": 319, "demand at the heuristic's price": 669, "heuristic r": 1338}
    for (quantity, paper), (ours, solved) in zip(printed.items(), found, strict=True):
        yield Row(quantity, paper, ours, solved, note)


def input_rows() -> Iterator[Row]:
    """Yield the numbers that the paper chooses, beside those that are used here."""
    yield Row("users", 100, len(paper_users()), note=_GIVEN)
    places = {"Louisiana": (0.0837, LOUISIANA), "New York": (0.1762, NEW_YORK)}
    for place, (paper, ours) in (places | {"Hawaii": (0.3734, HAWAII)}).items():
        yield Row(f"beta in {place}", paper, ours, note=_GIVEN)
    yield Row("alpha on real data", 2.5, observed.COST, note=_GIVEN)
    yield Row("daily spread of xi and phi", 0.2, observed.SPREAD, note=_GIVEN)
    yield Row("heuristic's price over alpha", 1.5, HEURISTIC_MARKUP, note=_GIVEN)
    yield Row("typical cost of solar energy", 0.1218, note="quoted, and not used")
    yield Row("Monte Carlo trials", _TRIALS, note="ours are exact, and IPOPT's on midpoints")
