"""A model with no randomness and no FIRST_STAGE, with a whole number, claimed in part."""

import pyomo.environ as pyo


def model(p):
    m = pyo.ConcreteModel()
    m.lot = pyo.Var(bounds=(1, 1000))
    m.trucks = pyo.Var(domain=pyo.NonNegativeIntegers, bounds=(0, 20))
    m.carry = pyo.Constraint(expr=m.lot <= 120 * m.trucks)
    m.cost = pyo.Objective(expr=60_000 / m.lot + 1.5 * m.lot + 10 * m.trucks)
    return m


def claim(p):
    return {"first_stage": {"lot": 200}}
