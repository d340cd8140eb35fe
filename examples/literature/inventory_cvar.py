"""A newsvendor who maximises CVaR multiplies the critical fractile by the share of the tail.

Source: Gotoh and Takano (2007), Newsvendor solutions via conditional value-at-risk minimization.
"""

import pyomo.environ as pyo
from scipy import stats

from stochcheck import minimum

FIRST_STAGE = ["order"]
CASES = {"base": {"price": 8.0, "cost": 3.0, "tail": 0.4, "scale": 120.0}}
RANGES = {"price": (6.0, 12.0), "cost": (1.0, 5.0), "tail": (0.2, 0.8), "scale": (50.0, 200.0)}


def uncertainty(p):
    return {"demand": stats.weibull_min(2, scale=p["scale"])}


def risk(p):
    return {"cvar": 1 - p["tail"], "weight": 1.0}


def model(p, s):
    m = pyo.ConcreteModel()
    m.order = pyo.Var(domain=pyo.NonNegativeReals)
    sales = p["price"] * minimum(m.order, s["demand"])
    m.profit = pyo.Objective(expr=sales - p["cost"] * m.order, sense=pyo.maximize)
    return m


def claim(p):
    fractile = p["tail"] * (p["price"] - p["cost"]) / p["price"]
    return {"first_stage": {"order": uncertainty(p)["demand"].ppf(fractile)}}
