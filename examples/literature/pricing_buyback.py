"""A buyback contract can make a retailer order what is best for the whole supply chain.

Source: Pasternack (1985), Optimal pricing and return policies for perishable commodities.
"""

import pyomo.environ as pyo
from scipy import stats

from stochcheck import maximum, minimum

FIRST_STAGE = ["order"]
CASES = {"base": {"price": 20.0, "cost": 8.0, "share": 0.6}}
RANGES = {"price": (15.0, 30.0), "cost": (2.0, 12.0), "share": (0.1, 0.9)}


def uncertainty(p):
    return {"demand": stats.triang(0.4, 50, 200)}


def model(p, s):
    refund = (1 - p["share"]) * p["price"]
    wholesale = refund + p["share"] * p["cost"]
    m = pyo.ConcreteModel()
    m.order = pyo.Var(domain=pyo.NonNegativeReals)
    sales = p["price"] * minimum(m.order, s["demand"])
    returns = refund * maximum(m.order - s["demand"], 0)
    m.profit = pyo.Objective(expr=sales + returns - wholesale * m.order, sense=pyo.maximize)
    return m


def claim(p):
    return {"first_stage": {"order": uncertainty(p)["demand"].ppf(1 - p["cost"] / p["price"])}}
