"""With quadratic utility, one consumes an equal share of the resources that one expects to have.

Source: Hall (1978), Stochastic implications of the life cycle-permanent income hypothesis.
"""

import pyomo.environ as pyo
from scipy import stats

FIRST_STAGE = ["spend1"]
CASES = {"base": {"savings": 40.0, "income": 50.0, "spread": 15.0, "bliss": 120.0}}
RANGES = {"savings": (0.0, 100.0), "income": (30.0, 70.0)}


def uncertainty(p):
    income = stats.uniform(p["income"] - p["spread"], 2 * p["spread"])
    return {"income2": income, "income3": income}


def stages(p):
    return [{"sees": ["income2"], "decides": ["spend2"]}, {"sees": ["income3"]}]


def model(p, s):
    m = pyo.ConcreteModel()
    m.spend1, m.spend2 = pyo.Var(), pyo.Var()
    rest = p["savings"] + s["income2"] + s["income3"] - m.spend1 - m.spend2
    utility = sum(-((p["bliss"] - spend) ** 2) / 2 for spend in (m.spend1, m.spend2, rest))
    m.utility = pyo.Objective(expr=utility, sense=pyo.maximize)
    return m


def claim(p):
    return {"first_stage": {"spend1": (p["savings"] + 2 * p["income"]) / 3}}


def recourse(p, first_stage, s):
    return {"spend2": (p["savings"] - first_stage["spend1"] + s["income2"] + p["income"]) / 2}
