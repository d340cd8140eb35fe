"""Selling to a newsvendor with uniform demand, a maker asks the mean of its cost and the price.

Source: Lariviere and Porteus (2001), Selling to the newsvendor.
"""

import pyomo.environ as pyo
from scipy import stats

from stochcheck import minimum

PLAYERS = [{"maker": ["wholesale"]}, {"retailer": ["order"]}]
FIRST_STAGE = ["wholesale", "order"]
CASES = {"base": {"price": 12.0, "cost": 3.0, "most": 80.0}}


def uncertainty(p):
    return {"demand": stats.uniform(0, p["most"])}


def model(p, s):
    m = pyo.ConcreteModel()
    m.wholesale = pyo.Var(bounds=(p["cost"], p["price"]))
    m.order = pyo.Var(domain=pyo.NonNegativeReals)
    sales = p["price"] * minimum(m.order, s["demand"])
    m.maker = pyo.Objective(expr=(m.wholesale - p["cost"]) * m.order, sense=pyo.maximize)
    m.retailer = pyo.Objective(expr=sales - m.wholesale * m.order, sense=pyo.maximize)
    return m


def claim(p):
    wholesale = (p["price"] + p["cost"]) / 2
    return {
        "first_stage": {"wholesale": wholesale, "order": p["most"] * (1 - wholesale / p["price"])}
    }
