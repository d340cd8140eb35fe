"""Advertising takes the share of revenue that is the ratio of its elasticity to that of price.

Source: Dorfman and Steiner (1954), Optimal advertising and optimal quality.
"""

import pyomo.environ as pyo

CASES = {"base": {"cost": 4.0, "market": 5000.0, "by_price": 2.0, "by_advertising": 0.25}}
RANGES = {
    "cost": (2.0, 8.0),
    "market": (3000.0, 8000.0),
    "by_price": (1.8, 2.4),
    "by_advertising": (0.15, 0.3),
}


def model(p):
    m = pyo.ConcreteModel()
    m.price = pyo.Var(bounds=(p["cost"], 100))
    m.advertising = pyo.Var(bounds=(1, 1e4))
    demand = p["market"] * m.price ** -p["by_price"] * m.advertising ** p["by_advertising"]
    margin = (m.price - p["cost"]) * demand
    m.profit = pyo.Objective(expr=margin - m.advertising, sense=pyo.maximize)
    return m


def claim(p):
    price = p["cost"] * p["by_price"] / (p["by_price"] - 1)
    share = p["by_advertising"] / p["by_price"]
    first_unit = share * p["market"] * price ** (1 - p["by_price"])
    advertising = first_unit ** (1 / (1 - p["by_advertising"]))
    return {"first_stage": {"price": price, "advertising": advertising}}
