"""Where firms choose quantities one after another, each supplies half as much as the one before.

Source: Anderson and Engers (1992), Stackelberg versus Cournot oligopoly equilibrium.
"""

import pyomo.environ as pyo

FIRMS = [1, 2, 3]
PLAYERS = [{f"profit[{i}]": [f"quantity[{i}]"]} for i in FIRMS]
CASES = {"base": {"margin": 120.0}}


def model(p):
    m = pyo.ConcreteModel()
    m.quantity = pyo.Var(FIRMS, bounds=(0, p["margin"]))
    margin = p["margin"] - sum(m.quantity.values())
    m.profit = pyo.Objective(FIRMS, rule=lambda m, i: margin * m.quantity[i], sense=pyo.maximize)
    return m


def claim(p):
    return {"first_stage": {"quantity": {i: p["margin"] / 2**i for i in FIRMS}}}
