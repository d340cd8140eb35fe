"""Full cover is best only at a fair premium, and with logarithmic utility the rich buy less.

Source: Mossin (1968), Aspects of rational insurance purchasing.
"""

import pyomo.environ as pyo
from scipy import stats

FIRST_STAGE = ["cover"]
BASE = {"wealth": 100.0, "loss": 60.0, "accident": 0.1}
CASES = {"loaded": {**BASE, "loading": 0.25}, "fair": {**BASE, "loading": 0.0}}
RANGES = {
    "wealth": (80.0, 400.0),
    "loading": (0.05, 0.5),
    "loss": (30.0, 70.0),
    "accident": (0.02, 0.2),
}
TRENDS = [("cover", "falls", "wealth")]


def uncertainty(p):
    return {"hit": stats.bernoulli(p["accident"])}


def model(p, s):
    m = pyo.ConcreteModel()
    m.cover = pyo.Var(bounds=(0, p["loss"]))
    premium = (1 + p["loading"]) * p["accident"] * m.cover
    wealth = p["wealth"] - premium - s["hit"] * (p["loss"] - m.cover)
    m.utility = pyo.Objective(expr=pyo.log(wealth), sense=pyo.maximize)
    return m


def claim(p):
    rate = (1 + p["loading"]) * p["accident"]
    kept = (1 - p["accident"]) / (1 - rate)
    cover = p["wealth"] * (p["accident"] / rate - kept) + kept * p["loss"]
    return {"first_stage": {"cover": max(cover, 0)}}
