"""Generators run at equal incremental cost, which is also the price of one more unit of load.

Source: Kirchmayer (1958), Economic Operation of Power Systems.
"""

import pyomo.environ as pyo

CASES = {"base": {"load": 700.0}}
RANGES = {"load": (400.0, 2000.0)}
LINEAR = {"coal": 18.0, "gas": 24.0, "oil": 30.0}
SLOPE = {"coal": 0.05, "gas": 0.06, "oil": 0.1}


def model(p):
    m = pyo.ConcreteModel()
    m.output = pyo.Var(list(LINEAR), domain=pyo.NonNegativeReals)
    m.balance = pyo.Constraint(expr=sum(m.output.values()) == p["load"])
    costs = (LINEAR[i] * m.output[i] + SLOPE[i] * m.output[i] ** 2 / 2 for i in LINEAR)
    m.cost = pyo.Objective(expr=sum(costs))
    return m


def claim(p):
    offset = sum(LINEAR[i] / SLOPE[i] for i in LINEAR)
    price = (p["load"] + offset) / sum(1 / SLOPE[i] for i in LINEAR)
    output = {i: (price - LINEAR[i]) / SLOPE[i] for i in LINEAR}
    return {"first_stage": {"output": output}, "duals": {"balance": price}}
