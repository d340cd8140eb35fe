"""A study file with the names and forms that release 0.2.0 added for two stages."""

import pyomo.environ as pyo

from stochcheck import maximum, minimum

FIRST_STAGE = ["order"]
CASES = {"base": {"cost": 9.0, "price": 25.0, "slip": 1.0, "wrapped": False}}
RANGES = {"cost": (8.5, 10, "log"), "price": (24, 26), "wrapped": [False, True]}
TRENDS = [("objective", "falls", "cost"), ("order", "rises", "price")]
DEMANDS = [40, 80, 120, 160]


def uncertainty(p):
    return {"demand": DEMANDS}


def model(p, scenario):
    m = pyo.ConcreteModel()
    m.order = pyo.Var(bounds=(0, 500))
    m.shelf = pyo.Constraint(expr=m.order <= 100)
    sold, left = minimum(m.order, scenario["demand"]), maximum(m.order - scenario["demand"], 0)
    profit = p["price"] * sold - p["cost"] * m.order - left - 5 * p["wrapped"]
    m.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    return m


def claim(p):
    profit = 80 * p["price"] - 100 * p["cost"] - 20 - 5 * p["wrapped"]
    return {
        "first_stage": {"order": 100 * p["slip"]},
        "objective_at_least": profit - 1,
        "objective_at_most": profit + 1,
        "duals": {"shelf": p["price"] / 2 - p["cost"] - 0.5},
    }
