"""With setup costs, the cheapest plan follows from a recursion over the last period of ordering.

Source: Wagner and Whitin (1958), Dynamic version of the economic lot size model.
"""

import pyomo.environ as pyo

CASES = {"base": {"setup": 90.0, "holding": 1.0}}
RANGES = {"setup": (60.0, 120.0), "holding": (0.8, 1.2)}
DEMAND = [40, 65, 20, 85, 30, 55, 70, 15]
PERIODS = range(len(DEMAND))


def model(p):
    m = pyo.ConcreteModel()
    m.order = pyo.Var(PERIODS, domain=pyo.NonNegativeReals)
    m.placed = pyo.Var(PERIODS, domain=pyo.Binary)
    stock = [sum(m.order[k] - DEMAND[k] for k in range(t + 1)) for t in PERIODS]
    m.served = pyo.Constraint(PERIODS, rule=lambda m, t: stock[t] >= 0)
    m.setup = pyo.Constraint(PERIODS, rule=lambda m, t: m.order[t] <= sum(DEMAND) * m.placed[t])
    m.cost = pyo.Objective(expr=p["setup"] * sum(m.placed.values()) + p["holding"] * sum(stock))
    return m


def claim(p):
    def batch(first, last):
        carried = sum((t - first) * DEMAND[t] for t in range(first, last + 1))
        return p["setup"] + p["holding"] * carried

    best = [0.0]
    for last in PERIODS:
        best.append(min(best[first] + batch(first, last) for first in range(last + 1)))
    return {"objective": best[-1]}
