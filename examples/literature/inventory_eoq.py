"""The economic order quantity is a square root, and grows with demand and the cost of an order.

Source: Harris (1913), How many parts to make at once.
"""

import math

import pyomo.environ as pyo

CASES = {"base": {"demand": 1200.0, "setup": 45.0, "holding": 2.5}}
RANGES = {"demand": (10.0, 1e5, "log"), "setup": (1.0, 500.0, "log"), "holding": (0.1, 10.0)}
TRENDS = [("lot", "rises", "demand"), ("lot", "rises", "setup"), ("lot", "falls", "holding")]


def model(p):
    m = pyo.ConcreteModel()
    m.lot = pyo.Var(domain=pyo.PositiveReals)
    m.cost = pyo.Objective(expr=p["setup"] * p["demand"] / m.lot + p["holding"] * m.lot / 2)
    return m


def claim(p):
    lot = math.sqrt(2 * p["setup"] * p["demand"] / p["holding"])
    return {"first_stage": {"lot": lot}, "objective": p["holding"] * lot}
