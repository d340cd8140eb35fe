"""Seats are kept for the full fare while the chance of selling one exceeds the ratio of the fares.

Source: Littlewood (1972), Forecasting and control of passenger bookings.
"""

import pyomo.environ as pyo
from scipy import stats

from stochcheck import minimum

FIRST_STAGE = ["protected"]
CASES = {"base": {"seats": 150.0, "full": 400.0, "discount": 150.0}}
RANGES = {"full": (300.0, 600.0), "discount": (80.0, 250.0)}


def uncertainty(p):
    return {"early": [70.0, 120.0, 160.0], "late": stats.uniform(20, 60)}


def model(p, s):
    m = pyo.ConcreteModel()
    m.protected = pyo.Var(bounds=(0, p["seats"]))
    cheap = minimum(s["early"], p["seats"] - m.protected)
    dear = minimum(s["late"], p["seats"] - cheap)
    m.revenue = pyo.Objective(expr=p["discount"] * cheap + p["full"] * dear, sense=pyo.maximize)
    return m


def claim(p):
    return {"first_stage": {"protected": uncertainty(p)["late"].isf(p["discount"] / p["full"])}}
