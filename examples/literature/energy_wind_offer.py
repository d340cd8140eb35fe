"""A wind farm offers the quantile of its output that the prices of imbalance set.

Source: Bitar, Rajagopal, Khargonekar, Poolla and Varaiya (2012), Bringing wind energy to market.
"""

import pyomo.environ as pyo
from scipy import stats

from stochcheck import maximum

FIRST_STAGE = ["offer"]
CASES = {"base": {"price": 50.0, "short": 80.0, "surplus": 10.0, "capacity": 60.0}}
RANGES = {
    "price": (30.0, 65.0),
    "short": (70.0, 120.0),
    "surplus": (1.0, 20.0),
    "capacity": (10.0, 200.0),
}
TRENDS = [("offer", "rises", "price"), ("offer", "falls", "short")]


def uncertainty(p):
    return {"wind": stats.beta(2, 3, scale=p["capacity"])}


def model(p, s):
    m = pyo.ConcreteModel()
    m.offer = pyo.Var(bounds=(0, p["capacity"]))
    short, surplus = maximum(m.offer - s["wind"], 0), maximum(s["wind"] - m.offer, 0)
    penalties = p["short"] * short + p["surplus"] * surplus
    m.profit = pyo.Objective(expr=p["price"] * m.offer - penalties, sense=pyo.maximize)
    return m


def claim(p):
    fractile = (p["price"] + p["surplus"]) / (p["short"] + p["surplus"])
    return {"first_stage": {"offer": uncertainty(p)["wind"].ppf(fractile)}}
