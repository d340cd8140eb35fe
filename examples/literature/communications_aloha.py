"""In slotted ALOHA each of n stations should send once in n slots, and more stations carry less.

Source: Abramson (1977), The throughput of packet broadcasting channels.
"""

import pyomo.environ as pyo

CASES = {"base": {"stations": 8}}
RANGES = {"stations": (2, 30)}
TRENDS = [("objective", "falls", "stations")]


def model(p):
    m = pyo.ConcreteModel()
    m.send = pyo.Var(bounds=(0, 1))
    alone = m.send * (1 - m.send) ** (p["stations"] - 1)
    m.throughput = pyo.Objective(expr=p["stations"] * alone, sense=pyo.maximize)
    return m


def claim(p):
    send = 1 / p["stations"]
    return {"first_stage": {"send": send}, "objective": (1 - send) ** (p["stations"] - 1)}
