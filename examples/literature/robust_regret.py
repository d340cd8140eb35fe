"""Knowing only the range of demand, the order of least regret is its critical fractile.

Source: Perakis and Roels (2008), Regret in the newsvendor model with partial information.
"""

import pyomo.environ as pyo
from scipy import stats

from stochcheck import minimum

FIRST_STAGE = ["order"]
CASES = {"base": {"price": 12.0, "cost": 4.0, "low": 50.0, "width": 90.0}}


def uncertainty(p):
    return {"demand": stats.uniform(p["low"], p["width"])}


def risk(p):
    return {"worst_case": True}


def model(p, s):
    m = pyo.ConcreteModel()
    m.order = pyo.Var(domain=pyo.NonNegativeReals)
    profit = p["price"] * minimum(m.order, s["demand"]) - p["cost"] * m.order
    m.regret = pyo.Objective(expr=(p["price"] - p["cost"]) * s["demand"] - profit)
    return m


def claim(p):
    above = p["width"] * (1 - p["cost"] / p["price"])
    return {"first_stage": {"order": p["low"] + above}, "objective": p["cost"] * above}
