"""A linear plan that must hold for every coefficient in a range is the plan for their worst ends.

Source: Soyster (1973), Convex programming with set-inclusive constraints.
"""

import pyomo.environ as pyo
from scipy import stats

FIRST_STAGE = ["made"]
CASES = {"base": {"hours": 60.0, "steel": 40.0}}


def uncertainty(p):
    return {"time": stats.uniform(1, 1), "waste": stats.uniform(0, 1), "price": stats.uniform(3, 2)}


def risk(p):
    return {"worst_case": True}


def model(p, s):
    m = pyo.ConcreteModel()
    m.made = pyo.Var([1, 2], domain=pyo.NonNegativeReals)
    m.hours = pyo.Constraint(expr=s["time"] * m.made[1] + m.made[2] <= p["hours"])
    m.steel = pyo.Constraint(expr=m.made[1] + (1 + s["waste"]) * m.made[2] <= p["steel"])
    m.revenue = pyo.Objective(expr=s["price"] * m.made[1] + 2 * m.made[2], sense=pyo.maximize)
    return m


def claim(p):
    made = {1: (2 * p["hours"] - p["steel"]) / 3, 2: (2 * p["steel"] - p["hours"]) / 3}
    return {"first_stage": {"made": made}, "objective": 3 * made[1] + 2 * made[2]}
