"""A limit on the value of the stock shrinks every lot alike, as a higher interest rate would.

Source: Hadley and Whitin (1963), Analysis of Inventory Systems.
"""

import math

import pyomo.environ as pyo

CASES = {"tight": {"budget": 9000.0, "interest": 0.2}, "loose": {"budget": 5e4, "interest": 0.2}}
RANGES = {"budget": (5000.0, 60000.0), "interest": (0.1, 0.3)}
DEMAND = {"bolts": 1500.0, "gears": 400.0, "motors": 120.0}
VALUE = {"bolts": 8.0, "gears": 60.0, "motors": 250.0}
SETUP = {"bolts": 40.0, "gears": 70.0, "motors": 110.0}


def model(p):
    m = pyo.ConcreteModel()
    m.lot = pyo.Var(list(DEMAND), domain=pyo.PositiveReals)
    invested = sum(VALUE[i] * m.lot[i] for i in DEMAND)
    m.budget = pyo.Constraint(expr=invested <= p["budget"])
    ordering = sum(SETUP[i] * DEMAND[i] / m.lot[i] for i in DEMAND)
    m.cost = pyo.Objective(expr=ordering + p["interest"] * invested / 2)
    return m


def claim(p):
    roots = sum(math.sqrt(SETUP[i] * DEMAND[i] * VALUE[i]) for i in DEMAND)
    multiplier = max((roots / p["budget"]) ** 2 - p["interest"] / 2, 0)
    rate = p["interest"] + 2 * multiplier
    lot = {i: math.sqrt(2 * SETUP[i] * DEMAND[i] / (rate * VALUE[i])) for i in DEMAND}
    return {"first_stage": {"lot": lot}, "duals": {"budget": -multiplier}}
