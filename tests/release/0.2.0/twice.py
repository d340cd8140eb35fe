"""Three stages, and the rule of the second."""

import pyomo.environ as pyo

FIRST_STAGE = ["order1"]


def uncertainty(p):
    return {"demand1": [10, 20, 30], "demand2": [30, 40, 50]}


def stages(p):
    return [{"sees": ["demand1"], "decides": ["order2"]}, {"sees": ["demand2"]}]


def model(p, s):
    m = pyo.ConcreteModel()
    m.order1 = pyo.Var(domain=pyo.NonNegativeReals)
    m.order2 = pyo.Var(domain=pyo.NonNegativeReals)
    left = m.order1 - s["demand1"]
    m.cost = pyo.Objective(expr=abs(left) + abs(left + m.order2 - s["demand2"]))
    return m


def claim(p):
    return {"first_stage": {"order1": 20}}


def recourse(p, first_stage, s):
    return {"order2": 40 - (first_stage["order1"] - s["demand1"])}
