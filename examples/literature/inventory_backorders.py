"""Planned backorders make the lot larger and the cost smaller, by the same factor.

Source: Hadley and Whitin (1963), Analysis of Inventory Systems.
"""

import math

import pyomo.environ as pyo

CASES = {"base": {"demand": 900.0, "setup": 60.0, "holding": 2.0, "waiting": 6.0}}
RANGES = {
    "demand": (100.0, 5000.0),
    "setup": (5.0, 500.0),
    "holding": (0.5, 10.0),
    "waiting": (0.5, 40.0),
}


def model(p):
    m = pyo.ConcreteModel()
    m.lot = pyo.Var(domain=pyo.PositiveReals)
    m.backlog = pyo.Var(domain=pyo.NonNegativeReals)
    ordering = p["setup"] * p["demand"] / m.lot
    holding = p["holding"] * (m.lot - m.backlog) ** 2 / (2 * m.lot)
    waiting = p["waiting"] * m.backlog**2 / (2 * m.lot)
    m.cost = pyo.Objective(expr=ordering + holding + waiting)
    return m


def claim(p):
    in_stock = p["waiting"] / (p["holding"] + p["waiting"])
    lot = math.sqrt(2 * p["setup"] * p["demand"] / (p["holding"] * in_stock))
    return {
        "first_stage": {"lot": lot, "backlog": (1 - in_stock) * lot},
        "objective": p["holding"] * in_stock * lot,
    }
