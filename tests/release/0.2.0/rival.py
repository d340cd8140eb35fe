"""The shop's model, written with a variable for its sales."""

import pyomo.environ as pyo
from shop import CASES, FIRST_STAGE, uncertainty  # noqa: F401


def model(p, scenario):
    m = pyo.ConcreteModel()
    m.order = pyo.Var(bounds=(0, 100))
    m.sold = pyo.Var(bounds=(0, scenario["demand"]))
    m.stock = pyo.Constraint(expr=m.sold <= m.order)
    profit = (p["price"] + 1) * m.sold - (p["cost"] + 1) * m.order - 5 * p["wrapped"]
    m.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    return m
