"""The newsvendor stocks the critical fractile of demand, and more when leftovers are worth more.

Source: Arrow, Harris and Marschak (1951), Optimal inventory policy.
"""

import pyomo.environ as pyo
from scipy import stats

from stochcheck import maximum, minimum

FIRST_STAGE = ["order"]
CASES = {"base": {"price": 9.0, "cost": 4.0, "salvage": 1.0, "mean": 200.0, "sd": 30.0}}
RANGES = {
    "price": (8.0, 15.0),
    "cost": (3.0, 7.0),
    "salvage": (0.0, 2.5),
    "mean": (150.0, 400.0),
    "sd": (10.0, 50.0),
}
TRENDS = [("order", "rises", "salvage"), ("objective", "falls", "cost")]


def uncertainty(p):
    return {"demand": stats.norm(p["mean"], p["sd"])}


def model(p, s):
    m = pyo.ConcreteModel()
    m.order = pyo.Var(domain=pyo.NonNegativeReals)
    sales = p["price"] * minimum(m.order, s["demand"])
    leftovers = p["salvage"] * maximum(m.order - s["demand"], 0)
    m.profit = pyo.Objective(expr=sales + leftovers - p["cost"] * m.order, sense=pyo.maximize)
    return m


def claim(p):
    margin, spread = p["price"] - p["cost"], p["price"] - p["salvage"]
    z = stats.norm.ppf(margin / spread)
    return {
        "first_stage": {"order": p["mean"] + z * p["sd"]},
        "objective": margin * p["mean"] - spread * p["sd"] * stats.norm.pdf(z),
    }
