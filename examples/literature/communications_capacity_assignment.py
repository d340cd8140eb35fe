"""Delay is least when spare capacity is shared by the square roots of the links' traffic.

Source: Kleinrock (1964), Communication Nets: Stochastic Message Flow and Delay.
"""

import math

import pyomo.environ as pyo

CASES = {"base": {"capacity": 200.0}}
RANGES = {"capacity": (130.0, 500.0)}
TRAFFIC = {"trunk": 81.0, "branch": 36.0, "spur": 9.0}


def model(p):
    m = pyo.ConcreteModel()
    m.capacity = pyo.Var(list(TRAFFIC), bounds=lambda m, i: (TRAFFIC[i], None))
    m.total = pyo.Constraint(expr=sum(m.capacity.values()) <= p["capacity"])
    queued = sum(TRAFFIC[i] / (m.capacity[i] - TRAFFIC[i]) for i in TRAFFIC)
    m.delay = pyo.Objective(expr=queued / sum(TRAFFIC.values()))
    return m


def claim(p):
    spare = p["capacity"] - sum(TRAFFIC.values())
    roots = sum(math.sqrt(traffic) for traffic in TRAFFIC.values())
    capacity = {i: TRAFFIC[i] + spare * math.sqrt(TRAFFIC[i]) / roots for i in TRAFFIC}
    delay = roots**2 / (spare * sum(TRAFFIC.values()))
    return {"first_stage": {"capacity": capacity}, "objective": delay}
