"""The price of an exhaustible resource rises at the rate of interest.

Source: Hotelling (1931), The economics of exhaustible resources.
"""

import pyomo.environ as pyo

CASES = {"base": {"reserve": 200.0, "choke": 90.0, "interest": 0.06, "years": 5}}
RANGES = {"reserve": (100.0, 300.0), "choke": (70.0, 120.0), "interest": (0.01, 0.1)}


def model(p):
    years = range(p["years"])
    m = pyo.ConcreteModel()
    m.mined = pyo.Var(years, domain=pyo.NonNegativeReals)
    m.reserve = pyo.Constraint(expr=sum(m.mined.values()) <= p["reserve"])
    surplus = [(p["choke"] - m.mined[t] / 2) * m.mined[t] for t in years]
    present = sum(surplus[t] / (1 + p["interest"]) ** t for t in years)
    m.welfare = pyo.Objective(expr=present, sense=pyo.maximize)
    return m


def claim(p):
    growth = [(1 + p["interest"]) ** t for t in range(p["years"])]
    rent = (p["years"] * p["choke"] - p["reserve"]) / sum(growth)
    mined = {t: p["choke"] - rent * factor for t, factor in enumerate(growth)}
    return {"first_stage": {"mined": mined}, "duals": {"reserve": rent}}
