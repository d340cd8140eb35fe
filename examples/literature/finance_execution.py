"""A seller who weighs price impact against risk runs a position down along a hyperbolic sine.

Source: Almgren and Chriss (2000), Optimal execution of portfolio transactions.
"""

import math

import pyomo.environ as pyo

CASES = {"base": {"shares": 1e6, "days": 5, "impact": 2.5e-6, "sd": 0.95, "aversion": 1e-6}}
RANGES = {
    "shares": (100000.0, 10000000.0),
    "impact": (1e-06, 5e-06),
    "sd": (0.5, 1.5),
    "aversion": (1e-07, 5e-06),
}


def model(p):
    m = pyo.ConcreteModel()
    m.held = pyo.Var(range(1, p["days"]))
    path = [p["shares"], *m.held.values(), 0]
    impact = p["impact"] * sum((path[t] - path[t + 1]) ** 2 for t in range(p["days"]))
    variance = p["sd"] ** 2 * sum(held**2 for held in m.held.values())
    m.cost = pyo.Objective(expr=impact + p["aversion"] * variance)
    return m


def claim(p):
    urgency = math.acosh(1 + p["aversion"] * p["sd"] ** 2 / (2 * p["impact"]))
    size = p["shares"] / math.sinh(urgency * p["days"])
    held = {t: size * math.sinh(urgency * (p["days"] - t)) for t in range(1, p["days"])}
    return {"first_stage": {"held": held}}
