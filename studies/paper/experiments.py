"""Figures 3 to 6, which need no data."""

from collections.abc import Callable

import numpy as np

from ..procurement.setting import paper_users
from .charts import Chart, Series
from .sides import Sides

COSTS = (0.07, 0.14, 0.21)
SPOT_PRICES = LOUISIANA, NEW_YORK, HAWAII = (0.0837, 0.1762, 0.3734)
#: The (α, β) of figure 6.
PAIRS = ((0.07, HAWAII), (0.2, HAWAII), (0.2, LOUISIANA))
#: The user whose price figure 5(c) shows.
USER = 50

_SOLVED_COSTS = (0.03, 0.07, 0.14, 0.21, 0.28, 0.35, 0.4)
_PROFIT = "expected profit ($ per frame)"
_COST = "cost of renewable energy α ($/kWh)"

#: Gives the two sides at a cost and a spot price.
Laboratory = Callable[[float, float], Sides]


def profit_by_capacity(at: Laboratory) -> list[Chart]:
    """Figure 3. Lemma 1 stands in for the paper's 10,000 Monte Carlo trials."""
    capacities, fixed = np.linspace(0, 600, 241), np.linspace(0, 600, 6)
    series = []
    for cost in COSTS:
        sides = at(cost, NEW_YORK)
        label, profits = _by_regime(sides), sides.algorithm.expected_profit(cost, capacities)
        series += [
            Series(label, "closed form", capacities, profits),
            Series(label, "IPOPT", fixed, [sides.solved_profit(r) for r in fixed.tolist()]),
            Series(label, "IPOPT optimum", [sides.solved_capacity], [sides.solution.objective]),
        ]
    return [Chart("3", "capacity r (kWh per frame)", _PROFIT, series)]


def optimum_by_cost(at: Laboratory) -> list[Chart]:
    """Figure 4."""
    capacity, profit = [], []
    for spot_price in SPOT_PRICES:
        label, solved = f"β = {spot_price}", [at(cost, spot_price) for cost in _SOLVED_COSTS]
        algorithm = solved[0].algorithm
        jump = [spot_price, spot_price * (1 + 1e-9)]
        costs = np.union1d(np.linspace(0.02, 0.4, 191), jump).tolist()
        best = [algorithm.capacity(cost) for cost in costs]
        earned = [algorithm.expected_profit(*point) for point in zip(costs, best, strict=True)]
        capacity += [
            Series(label, "closed form", costs, best),
            Series(label, "IPOPT", _SOLVED_COSTS, [one.solved_capacity for one in solved]),
        ]
        profit += [
            Series(label, "closed form", costs, np.array(earned)),
            Series(label, "IPOPT", _SOLVED_COSTS, [one.solution.objective for one in solved]),
        ]
    return [
        Chart("4a", _COST, "optimal capacity r* (kWh per frame)", capacity),
        Chart("4b", _COST, _PROFIT, profit),
    ]


def operation_by_theta(at: Laboratory) -> list[Chart]:
    """Figure 5. Each side operates the capacity that it chose itself."""
    thetas = np.linspace(0, 1, 201)
    panels: tuple[list[Series], ...] = ([], [], [])
    for place, cost in enumerate(COSTS):
        sides = at(cost, NEW_YORK)
        best, solution = sides.algorithm.operate(sides.capacity, thetas), sides.solution
        lines = (best.profit - cost * sides.capacity / 2, best.purchase, best.prices[:, USER - 1])
        marks = (solution.objectives, *map(solution.values, ("purchase", f"price[{USER}]")))
        label, step = _by_regime(sides), max(len(solution.scenarios) // 9, 1)
        # The markers are staggered, because the three curves coincide in places.
        shown = slice(place * step // len(COSTS), None, step)
        for panel, line, mark in zip(panels, lines, marks, strict=True):
            panel += [
                Series(label, "closed form", thetas, line),
                Series(label, "IPOPT", solution.scenarios.columns["theta"][shown], mark[shown]),
            ]
    across = "realisation θ (share of capacity)"
    return [
        Chart("5a", across, "realised profit ($ per frame)", panels[0]),
        Chart("5b", across, "spot purchase s* (kWh per frame)", panels[1]),
        Chart("5c", across, f"price for user {USER} ($/kWh)", panels[2]),
    ]


def prices_by_user(at: Laboratory) -> list[Chart]:
    """Figure 6. E[p_i] = 1/φ_i + E[λ], and E[λ] = (q(r) − q(0))/r since λ is the slope of q."""
    base = 1 / paper_users().phi
    users = np.arange(1, len(base) + 1)
    series = []
    for place, pair in enumerate(PAIRS):
        sides = at(*pair)
        without, full = sides.algorithm.operate(sides.capacity, [0, 1]).profit
        worth = (full - without) / sides.capacity if sides.capacity else sides.spot_price
        label, solution, shown = (
            "α = {}, β = {}".format(*pair),
            sides.solution,
            users[4 * place :: 12],
        )
        solved = [solution.mean(solution.values(f"price[{user}]")) for user in shown]
        series += [
            Series(label, "closed form", users, base + worth),
            Series(label, "IPOPT", shown, solved),
        ]
    series.append(Series("1/φ", "closed form", users, base))
    return [Chart("6", "user i (number)", "expected price ($/kWh)", series)]


def _by_regime(sides: Sides) -> str:
    return f"α = {sides.cost} ({sides.algorithm.regime(sides.cost)})"
