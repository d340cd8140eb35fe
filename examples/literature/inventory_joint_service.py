"""Stocks that must all suffice at once are cheapest at an efficient point of their joint law.

Source: Prékopa (1995), Stochastic Programming.
"""

import numpy as np
import pyomo.environ as pyo

FIRST_STAGE = ["stock"]
CASES = {"base": {"level": 0.8}}
RANGES = {"level": (0.5, 0.95)}
COST = {"bread": 2.0, "milk": 3.0}
DAYS = {
    "bread": [31, 44, 38, 52, 27, 47, 35, 58, 41, 33, 49, 36],
    "milk": [22, 19, 34, 25, 28, 31, 17, 23, 39, 26, 21, 29],
}


def uncertainty(p):
    return {tuple(DAYS): np.column_stack(list(DAYS.values()))}


def chance(p):
    return {"enough": p["level"]}


def model(p, s):
    m = pyo.ConcreteModel()
    m.stock = pyo.Var(list(COST), domain=pyo.NonNegativeReals)
    m.enough = pyo.Constraint(list(COST), rule=lambda m, i: m.stock[i] >= s[i])
    m.cost = pyo.Objective(expr=sum(COST[i] * m.stock[i] for i in COST))
    return m


def claim(p):
    bread, milk = np.array(DAYS["bread"]), np.array(DAYS["milk"])
    safe = [
        (b, k) for b in bread for k in milk if np.mean((bread <= b) & (milk <= k)) >= p["level"]
    ]
    b, k = min(safe, key=lambda point: COST["bread"] * point[0] + COST["milk"] * point[1])
    return {"first_stage": {"stock": {"bread": b, "milk": k}}}
