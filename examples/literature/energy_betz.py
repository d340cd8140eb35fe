"""A turbine takes at most 16/27 of the wind's power, by slowing the wind to a third of its speed.

Source: Betz (1920), Das Maximum der theoretisch möglichen Ausnützung des Windes durch Windmotoren.
"""

import pyomo.environ as pyo

CASES = {"base": {"wind": 12.0, "density": 1.225, "area": 5000.0}}
RANGES = {"wind": (3.0, 25.0), "density": (1.0, 1.4), "area": (100.0, 20000.0)}


def model(p):
    m = pyo.ConcreteModel()
    m.wake = pyo.Var(bounds=(0, p["wind"]))
    flow = p["density"] * p["area"] * (p["wind"] + m.wake) / 2
    m.power = pyo.Objective(expr=flow * (p["wind"] ** 2 - m.wake**2) / 2, sense=pyo.maximize)
    return m


def claim(p):
    in_the_wind = p["density"] * p["area"] * p["wind"] ** 3 / 2
    return {"first_stage": {"wake": p["wind"] / 3}, "objective": 16 / 27 * in_the_wind}
