"""One constraint that holds on average, and one that holds with a probability."""

import pyomo.environ as pyo

from stochcheck import minimum

FIRST_STAGE = ["stock", "staff"]
IN_EXPECTATION = ["fill"]


def uncertainty(p):
    return {"demand": [10, 20, 30, 40, 50]}


def chance(p):
    return {"cover": 0.75}


def model(p, s):
    m = pyo.ConcreteModel()
    m.stock, m.staff = pyo.Var(bounds=(0, 100)), pyo.Var(bounds=(0, 100))
    m.fill = pyo.Constraint(expr=minimum(m.stock, s["demand"]) >= 0.9 * s["demand"])
    m.cover = pyo.Constraint(expr=m.staff >= s["demand"])
    m.cost = pyo.Objective(expr=2 * m.stock + m.staff)
    return m


def claim(p):
    return {"first_stage": {"stock": 37.5, "staff": 40}, "objective": 115}
