"""Two generators that can sell forward each sell half their output so, and compete harder for it.

Source: Allaz and Vila (1993), Cournot competition, forward markets and efficiency.
"""

import pyomo.environ as pyo

PLAYERS = [
    {"profit[0]": ["forward[0]"], "profit[1]": ["forward[1]"]},
    {"spot[0]": ["output[0]"], "spot[1]": ["output[1]"]},
]
CASES = {"base": {"margin": 100.0}}


def model(p):
    m = pyo.ConcreteModel()
    m.forward = pyo.Var([0, 1], bounds=(0, p["margin"] / 2))
    m.output = pyo.Var([0, 1])
    margin = p["margin"] - sum(m.output.values())
    # Forward buyers foresee the spot price. Once they have paid, only the rest is still at risk.
    m.profit = pyo.Objective([0, 1], rule=lambda m, i: margin * m.output[i], sense=pyo.maximize)
    m.spot = pyo.Objective(
        [0, 1], rule=lambda m, i: margin * (m.output[i] - m.forward[i]), sense=pyo.maximize
    )
    return m


def claim(p):
    fifth = p["margin"] / 5
    return {
        "first_stage": {"forward": {0: fifth, 1: fifth}, "output": {0: 2 * fifth, 1: 2 * fifth}}
    }
