"""Under Rayleigh fading, the power that an outage target needs is nearly inverse to that target.

Source: Goldsmith (2005), Wireless Communications.
"""

import math

import pyomo.environ as pyo
from scipy import stats

FIRST_STAGE = ["power"]
CASES = {"base": {"outage": 0.05, "threshold": 4.0, "noise": 0.1}}
RANGES = {"outage": (0.01, 0.2), "threshold": (1.0, 10.0), "noise": (0.01, 1.0)}


def uncertainty(p):
    return {"gain": stats.expon()}


def chance(p):
    return {"heard": 1 - p["outage"]}


def model(p, s):
    m = pyo.ConcreteModel()
    m.power = pyo.Var(domain=pyo.NonNegativeReals)
    m.heard = pyo.Constraint(expr=s["gain"] * m.power / p["noise"] >= p["threshold"])
    m.least = pyo.Objective(expr=m.power)
    return m


def claim(p):
    return {"first_stage": {"power": -p["threshold"] * p["noise"] / math.log(1 - p["outage"])}}
