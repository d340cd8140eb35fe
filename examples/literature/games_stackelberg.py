"""A firm that commits first supplies the monopoly quantity, and its follower half of that.

Source: von Stackelberg (1934), Marktform und Gleichgewicht.
"""

import pyomo.environ as pyo

PLAYERS = [{"leader": ["first"]}, {"follower": ["second"]}]
CASES = {"base": {"margin": 120.0}}


def model(p):
    m = pyo.ConcreteModel()
    m.first = pyo.Var(domain=pyo.NonNegativeReals)
    m.second = pyo.Var(domain=pyo.NonNegativeReals)
    margin = p["margin"] - m.first - m.second
    m.leader = pyo.Objective(expr=margin * m.first, sense=pyo.maximize)
    m.follower = pyo.Objective(expr=margin * m.second, sense=pyo.maximize)
    return m


def claim(p):
    return {
        "first_stage": {"first": p["margin"] / 2, "second": p["margin"] / 4},
        "objective": {"leader": p["margin"] ** 2 / 8, "follower": p["margin"] ** 2 / 16},
    }
