"""A monopolist's margin, as a share of the price, is one over the elasticity of demand.

Source: Lerner (1934), The concept of monopoly and the measurement of monopoly power.
"""

import pyomo.environ as pyo

CASES = {"base": {"cost": 6.0, "elasticity": 2.5, "market": 1e4}}
RANGES = {"cost": (1.0, 20.0), "elasticity": (1.5, 4.0)}
TRENDS = [("price", "rises", "cost"), ("price", "falls", "elasticity")]


def model(p):
    m = pyo.ConcreteModel()
    m.price = pyo.Var(bounds=(p["cost"], 100 * p["cost"]))
    demand = p["market"] * m.price ** -p["elasticity"]
    m.profit = pyo.Objective(expr=(m.price - p["cost"]) * demand, sense=pyo.maximize)
    return m


def claim(p):
    return {"first_stage": {"price": p["cost"] / (1 - 1 / p["elasticity"])}}
