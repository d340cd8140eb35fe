"""Wealth grows fastest when the share that is bet is the edge over the odds.

Source: Kelly (1956), A new interpretation of information rate.
"""

import pyomo.environ as pyo

FIRST_STAGE = ["bet"]
CASES = {"edge": {"win": 0.6, "odds": 1.5}, "no edge": {"win": 0.3, "odds": 1.5}}
RANGES = {"win": (0.2, 0.9), "odds": (0.5, 5.0)}
TRENDS = [("bet", "rises", "win"), ("bet", "rises", "odds")]


def uncertainty(p):
    return [(p["win"], {"gain": p["odds"]}), (1 - p["win"], {"gain": -1.0})]


def model(p, s):
    m = pyo.ConcreteModel()
    m.bet = pyo.Var(bounds=(0, 0.999))
    m.growth = pyo.Objective(expr=pyo.log(1 + s["gain"] * m.bet), sense=pyo.maximize)
    return m


def claim(p):
    edge = p["win"] * p["odds"] - (1 - p["win"])
    return {"first_stage": {"bet": max(edge / p["odds"], 0)}}
