"""Under a limit on average power, a sender fills water over time, and is silent in deep fades.

Source: Goldsmith and Varaiya (1997), Capacity of fading channels with channel side information.
"""

import math

import pyomo.environ as pyo
from scipy import optimize, special, stats

FIRST_STAGE = []
IN_EXPECTATION = ["average"]
CASES = {"base": {"power": 2.0}}
RANGES = {"power": (0.5, 5.0)}


def uncertainty(p):
    return {"gain": stats.expon()}


def model(p, s):
    m = pyo.ConcreteModel()
    m.power = pyo.Var(domain=pyo.NonNegativeReals)
    m.average = pyo.Constraint(expr=m.power <= p["power"])
    m.rate = pyo.Objective(expr=pyo.log(1 + s["gain"] * m.power), sense=pyo.maximize)
    return m


def claim(p):
    def used(cutoff):
        return math.exp(-cutoff) / cutoff - special.exp1(cutoff)

    cutoff = optimize.brentq(lambda cutoff: used(cutoff) - p["power"], 1e-6, 20)
    return {"objective": special.exp1(cutoff), "duals": {"average": cutoff}}
