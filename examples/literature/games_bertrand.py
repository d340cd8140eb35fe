"""The closer two goods are as substitutes, the nearer price competition takes them to cost.

Source: Singh and Vives (1984), Price and quantity competition in a differentiated duopoly.
"""

import pyomo.environ as pyo

PLAYERS = [{"profit[0]": ["price[0]"], "profit[1]": ["price[1]"]}]
CASES = {"base": {"value": 20.0, "cost": 4.0, "likeness": 0.6}}


def model(p):
    m, g = pyo.ConcreteModel(), p["likeness"]
    m.price = pyo.Var([0, 1], bounds=(0, p["value"]))

    @m.Objective([0, 1], sense=pyo.maximize)
    def profit(m, i):
        demand = (p["value"] * (1 - g) - m.price[i] + g * m.price[1 - i]) / (1 - g**2)
        return (m.price[i] - p["cost"]) * demand

    return m


def claim(p):
    price = (p["value"] * (1 - p["likeness"]) + p["cost"]) / (2 - p["likeness"])
    return {"first_stage": {"price": {0: price, 1: price}}}
