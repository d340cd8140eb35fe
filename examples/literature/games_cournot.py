"""Firms that choose quantities at once each supply the margin that is left above their own cost.

Source: Cournot (1838), Recherches sur les principes mathématiques de la théorie des richesses.
"""

import pyomo.environ as pyo

COSTS = {1: 10, 2: 16, 3: 22}
PLAYERS = [{f"profit[{i}]": [f"quantity[{i}]"] for i in COSTS}]
CASES = {"base": {"market": 100.0}}
RANGES = {"market": (50.0, 200.0)}


def model(p):
    m = pyo.ConcreteModel()
    m.quantity = pyo.Var(list(COSTS), domain=pyo.NonNegativeReals)
    price = p["market"] - sum(m.quantity.values())

    @m.Objective(list(COSTS), sense=pyo.maximize)
    def profit(m, i):
        return (price - COSTS[i]) * m.quantity[i]

    return m


def claim(p):
    price = (p["market"] + sum(COSTS.values())) / (len(COSTS) + 1)
    return {
        "first_stage": {"quantity": {i: price - cost for i, cost in COSTS.items()}},
        "objective": {"profit": {i: (price - cost) ** 2 for i, cost in COSTS.items()}},
    }
