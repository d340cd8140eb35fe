"""Additive noise in demand puts the newsvendor's price below the one that is best without risk.

Source: Petruzzi and Dada (1999), Pricing and the newsvendor problem: a review with extensions.
"""

import pyomo.environ as pyo
from scipy import stats

from stochcheck import minimum

FIRST_STAGE = ["price", "buffer"]
CASES = {"base": {"market": 100.0, "slope": 4.0, "cost": 5.0, "noise": 40.0}}
RANGES = {"market": (80.0, 150.0), "slope": (3.0, 5.0), "cost": (3.0, 7.0), "noise": (20.0, 50.0)}


def uncertainty(p):
    return {"noise": stats.uniform(0, p["noise"])}


def model(p, s):
    m = pyo.ConcreteModel()
    m.price = pyo.Var(bounds=(p["cost"], p["market"] / p["slope"]))
    m.buffer = pyo.Var(bounds=(0, p["noise"]))
    sure = p["market"] - p["slope"] * m.price
    sales = m.price * (sure + minimum(m.buffer, s["noise"]))
    m.profit = pyo.Objective(expr=sales - p["cost"] * (sure + m.buffer), sense=pyo.maximize)
    return m


def claim(p):
    price = riskless = (p["market"] + p["slope"] * p["cost"] + p["noise"] / 2) / (2 * p["slope"])
    for _ in range(50):
        buffer = p["noise"] * (1 - p["cost"] / price)
        shortage = (p["noise"] - buffer) ** 2 / (2 * p["noise"])
        price = riskless - shortage / (2 * p["slope"])
    return {"first_stage": {"price": price, "buffer": buffer}}
