"""Sharing revenue gives the retailer the same order and profit as a buyback contract does.

Source: Cachon and Lariviere (2005), Supply chain coordination with revenue-sharing contracts.

It has no formula of its own. Check it with `--against pricing_buyback.py`.
"""

import pyomo.environ as pyo
from scipy import stats

from stochcheck import minimum

FIRST_STAGE = ["order"]
CASES = {"base": {"price": 20.0, "cost": 8.0, "share": 0.6}}
RANGES = {"price": (17.0, 30.0), "cost": (2.0, 16.0), "share": (0.1, 0.9)}


def uncertainty(p):
    return {"demand": stats.triang(0.4, 50, 200)}


def model(p, s):
    wholesale = p["share"] * p["cost"]
    m = pyo.ConcreteModel()
    m.order = pyo.Var(domain=pyo.NonNegativeReals)
    kept = p["share"] * p["price"] * minimum(m.order, s["demand"])
    m.profit = pyo.Objective(expr=kept - wholesale * m.order, sense=pyo.maximize)
    return m
