"""Power fills parallel channels up to one level above their noise, and leaves the worst ones dry.

Source: Gallager (1968), Information Theory and Reliable Communication.
"""

import pyomo.environ as pyo

CASES = {"one dry": {"power": 4.0}, "all wet": {"power": 20.0}}
RANGES = {"power": (0.1, 30.0)}
NOISE = [0.5, 1.0, 2.0, 5.0]


def model(p):
    m = pyo.ConcreteModel()
    m.power = pyo.Var(range(len(NOISE)), domain=pyo.NonNegativeReals)
    m.budget = pyo.Constraint(expr=sum(m.power.values()) <= p["power"])
    rate = sum(pyo.log(1 + m.power[k] / noise) / 2 for k, noise in enumerate(NOISE))
    m.rate = pyo.Objective(expr=rate, sense=pyo.maximize)
    return m


def claim(p):
    level = min((p["power"] + sum(NOISE[:wet])) / wet for wet in range(1, len(NOISE) + 1))
    power = {k: max(level - noise, 0) for k, noise in enumerate(NOISE)}
    return {"first_stage": {"power": power}, "duals": {"budget": 1 / (2 * level)}}
