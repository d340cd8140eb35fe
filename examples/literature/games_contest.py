"""Two rivals for a prize each spend a quarter of it, times the sharpness of the contest.

Source: Tullock (1980), Efficient rent seeking.

Above a sharpness of 2 the first-order conditions still hold, but it pays to drop out.
"""

import pyomo.environ as pyo

PLAYERS = [{"gain[0]": ["effort[0]"], "gain[1]": ["effort[1]"]}]
CASES = {"base": {"prize": 100.0, "sharpness": 1.0}}


def model(p):
    m = pyo.ConcreteModel()
    m.effort = pyo.Var([0, 1], bounds=(0.01, p["prize"]), initialize=p["prize"] / 10)

    @m.Objective([0, 1], sense=pyo.maximize)
    def gain(m, i):
        own, other = (m.effort[k] ** p["sharpness"] for k in (i, 1 - i))
        return p["prize"] * own / (own + other) - m.effort[i]

    return m


def claim(p):
    return {"first_stage": {"effort": dict.fromkeys([0, 1], p["sharpness"] * p["prize"] / 4)}}
