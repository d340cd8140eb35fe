"""A utility that must cover a fixed cost cuts every efficient demand by the same share.

Source: Ramsey (1927), A contribution to the theory of taxation.
"""

import math

import pyomo.environ as pyo

CASES = {"base": {"cost": 10.0, "fixed": 900.0}}
RANGES = {"cost": (5.0, 12.0), "fixed": (100.0, 1400.0)}
CHOKE = {"homes": 70.0, "firms": 40.0}
SLOPE = {"homes": 1.0, "firms": 0.25}


def model(p):
    m = pyo.ConcreteModel()
    m.sold = pyo.Var(list(CHOKE), domain=pyo.NonNegativeReals)
    profit = sum((CHOKE[i] - SLOPE[i] * m.sold[i] - p["cost"]) * m.sold[i] for i in CHOKE)
    surplus = sum(SLOPE[i] * m.sold[i] ** 2 / 2 for i in CHOKE)
    m.break_even = pyo.Constraint(expr=profit >= p["fixed"])
    m.welfare = pyo.Objective(expr=surplus + profit, sense=pyo.maximize)
    return m


def claim(p):
    efficient = {i: (CHOKE[i] - p["cost"]) / SLOPE[i] for i in CHOKE}
    monopoly = sum(SLOPE[i] * efficient[i] ** 2 / 4 for i in CHOKE)
    kept = (1 + math.sqrt(1 - p["fixed"] / monopoly)) / 2
    return {
        "first_stage": {"sold": {i: kept * efficient[i] for i in CHOKE}},
        "duals": {"break_even": -(1 - kept) / (2 * kept - 1)},
    }
