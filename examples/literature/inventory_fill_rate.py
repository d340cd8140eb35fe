"""A fill rate sets the safety factor through the normal loss function.

Source: Silver, Pyke and Peterson (1998), Inventory Management and Production Planning and
Scheduling.
"""

import pyomo.environ as pyo
from scipy import optimize, stats

from stochcheck import maximum

FIRST_STAGE = ["stock"]
IN_EXPECTATION = ["shortage"]
CASES = {"base": {"mean": 250.0, "sd": 40.0, "fill": 0.97}}
RANGES = {"mean": (150.0, 400.0), "sd": (20.0, 60.0), "fill": (0.9, 0.99)}


def uncertainty(p):
    return {"demand": stats.norm(p["mean"], p["sd"])}


def model(p, s):
    m = pyo.ConcreteModel()
    m.stock = pyo.Var(domain=pyo.NonNegativeReals)
    short = maximum(s["demand"] - m.stock, 0)
    m.shortage = pyo.Constraint(expr=short <= (1 - p["fill"]) * p["mean"])
    m.least = pyo.Objective(expr=m.stock)
    return m


def claim(p):
    def loss(z):
        return stats.norm.pdf(z) - z * stats.norm.sf(z)

    z = optimize.brentq(lambda z: p["sd"] * loss(z) - (1 - p["fill"]) * p["mean"], -8, 8)
    return {"first_stage": {"stock": p["mean"] + z * p["sd"]}}
