"""Proportional fairness gives a flow that crosses n links one part in n + 1 of their capacity.

Source: Massoulié and Roberts (2002), Bandwidth sharing: objectives and algorithms.
"""

import pyomo.environ as pyo

CASES = {"base": {"links": 3, "capacity": 100.0}}
RANGES = {"capacity": (10.0, 1000.0)}


def model(p):
    links = range(p["links"])
    m = pyo.ConcreteModel()
    m.through = pyo.Var(domain=pyo.PositiveReals)
    m.single = pyo.Var(links, domain=pyo.PositiveReals)
    m.link = pyo.Constraint(links, rule=lambda m, k: m.through + m.single[k] <= p["capacity"])
    utility = pyo.log(m.through) + sum(pyo.log(m.single[k]) for k in links)
    m.utility = pyo.Objective(expr=utility, sense=pyo.maximize)
    return m


def claim(p):
    through = p["capacity"] / (p["links"] + 1)
    prices = {f"link[{k}]": 1 / (p["capacity"] - through) for k in range(p["links"])}
    return {"first_stage": {"through": through}, "duals": prices}
