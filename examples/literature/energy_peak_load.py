"""Peak users pay for all the capacity, unless that would move the peak to the other period.

Source: Steiner (1957), Peak loads and efficient pricing.
"""

import pyomo.environ as pyo

BASE = {"day": 100.0, "running": 10.0, "building": 30.0}
CASES = {"firm peak": {**BASE, "night": 50.0}, "shifting peak": {**BASE, "night": 90.0}}
RANGES = {
    "day": (95.0, 150.0),
    "night": (20.0, 90.0),
    "running": (1.0, 15.0),
    "building": (10.0, 50.0),
}
PERIODS = ["day", "night"]


def model(p):
    m = pyo.ConcreteModel()
    m.capacity = pyo.Var(domain=pyo.NonNegativeReals)
    m.use = pyo.Var(PERIODS, domain=pyo.NonNegativeReals)
    m.limit = pyo.Constraint(PERIODS, rule=lambda m, t: m.use[t] <= m.capacity)
    surplus = sum((p[t] - p["running"] - m.use[t] / 2) * m.use[t] for t in PERIODS)
    m.welfare = pyo.Objective(expr=surplus - p["building"] * m.capacity, sense=pyo.maximize)
    return m


def claim(p):
    night = max((p["building"] - p["day"] + p["night"]) / 2, 0)
    charge = {"day": p["building"] - night, "night": night}
    use = {t: p[t] - p["running"] - charge[t] for t in PERIODS}
    return {
        "first_stage": {"capacity": use["day"], "use": use},
        "duals": {f"limit[{t}]": charge[t] for t in PERIODS},
        "regime": "shifting peak" if night else "firm peak",
    }
