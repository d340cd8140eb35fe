"""A worker shirks, and a firm inspects, each just often enough to leave the other indifferent.

Source: Fudenberg and Tirole (1991), Game Theory.
"""

import pyomo.environ as pyo

PLAYERS = [{"worker": ["shirk"], "firm": ["inspect"]}]
CASES = {"base": {"wage": 10.0, "effort": 4.0, "audit": 3.0, "output": 25.0}}


def model(p):
    m = pyo.ConcreteModel()
    m.shirk = pyo.Var(bounds=(0, 1))
    m.inspect = pyo.Var(bounds=(0, 1))
    paid, works = p["wage"] * (1 - m.shirk * m.inspect), 1 - m.shirk
    m.worker = pyo.Objective(expr=paid - p["effort"] * works, sense=pyo.maximize)
    m.firm = pyo.Objective(
        expr=p["output"] * works - paid - p["audit"] * m.inspect, sense=pyo.maximize
    )
    return m


def claim(p):
    return {"first_stage": {"shirk": p["audit"] / p["wage"], "inspect": p["effort"] / p["wage"]}}
