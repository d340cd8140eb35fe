"""Knowing only the mean and the deviation of demand, order above the mean if margins are high.

Source: Scarf (1958), A min-max solution of an inventory problem.
"""

import math

import pyomo.environ as pyo

from stochcheck import Moments, minimum

FIRST_STAGE = ["order"]
CASES = {"base": {"price": 12.0, "cost": 4.0, "mean": 200.0, "std": 50.0}}


def uncertainty(p):
    return {"demand": Moments(p["mean"], p["std"], low=0)}


def model(p, s):
    m = pyo.ConcreteModel()
    m.order = pyo.Var(domain=pyo.NonNegativeReals)
    sales = p["price"] * minimum(m.order, s["demand"])
    m.profit = pyo.Objective(expr=sales - p["cost"] * m.order, sense=pyo.maximize)
    return m


def claim(p):
    margin = p["price"] - p["cost"]
    ratio = math.sqrt(margin / p["cost"])
    order = p["mean"] + p["std"] / 2 * (ratio - 1 / ratio)
    profit = margin * p["mean"] - p["std"] * ratio * p["cost"]
    return {"first_stage": {"order": order * (profit > 0)}, "objective": max(profit, 0)}
