"""Mean and variance alone guarantee the newsvendor a profit, which a two-point demand attains.

Source: Scarf (1958), A min-max solution of an inventory problem.
"""

import math

import pyomo.environ as pyo
from scipy import stats

from stochcheck import minimum

FIRST_STAGE = ["order"]
BASE = {"price": 10.0, "cost": 4.0, "mean": 100.0, "sd": 25.0}
CASES = {law: {**BASE, "law": law} for law in ("worst", "gamma")}
RANGES = {"price": (8.0, 15.0), "cost": (2.0, 6.0), "mean": (80.0, 150.0), "sd": (10.0, 30.0)}


def uncertainty(p):
    if p["law"] == "gamma":
        return {"demand": stats.gamma((p["mean"] / p["sd"]) ** 2, scale=p["sd"] ** 2 / p["mean"])}
    rare = p["cost"] / p["price"]
    odds = math.sqrt(rare / (1 - rare))
    low, high = p["mean"] - p["sd"] * odds, p["mean"] + p["sd"] / odds
    return [(1 - rare, {"demand": low}), (rare, {"demand": high})]


def model(p, s):
    m = pyo.ConcreteModel()
    m.order = pyo.Var(domain=pyo.NonNegativeReals)
    sales = p["price"] * minimum(m.order, s["demand"])
    m.profit = pyo.Objective(expr=sales - p["cost"] * m.order, sense=pyo.maximize)
    return m


def claim(p):
    margin = p["price"] - p["cost"]
    return {"objective_at_least": margin * p["mean"] - p["sd"] * math.sqrt(margin * p["cost"])}
