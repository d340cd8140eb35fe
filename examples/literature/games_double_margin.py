"""A maker and a retailer who each add a margin sell half as much as one firm would.

Source: Spengler (1950), Vertical integration and antitrust policy.
"""

import pyomo.environ as pyo

PLAYERS = [{"maker": ["wholesale"]}, {"retailer": ["sold"]}]
CASES = {"base": {"market": 100.0, "cost": 20.0}}


def model(p):
    m = pyo.ConcreteModel()
    m.wholesale = pyo.Var(bounds=(0, p["market"]))
    m.sold = pyo.Var(domain=pyo.NonNegativeReals)
    m.maker = pyo.Objective(expr=(m.wholesale - p["cost"]) * m.sold, sense=pyo.maximize)
    m.retailer = pyo.Objective(
        expr=(p["market"] - m.sold - m.wholesale) * m.sold, sense=pyo.maximize
    )
    return m


def claim(p):
    margin = p["market"] - p["cost"]
    return {"first_stage": {"wholesale": p["cost"] + margin / 2, "sold": margin / 4}}
