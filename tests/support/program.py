"""Run the command line as a user does, and a small study to run it on."""

import os
import subprocess
import sys

COMMAND = [sys.executable, "-m", "stochcheck"]

STUDY = """
import pyomo.environ as pyo
from scipy import stats

FIRST_STAGE = ["order"]
CASES = {"base": {"cost": 10, "price": 25, "slip": 0.0, "least": 0}}
RANGES = {"cost": (1, 40)}

def uncertainty(p):
    return {"demand": stats.uniform(25, 150)}

def model(p, scenario):
    m = pyo.ConcreteModel()
    m.order = pyo.Var(bounds=(0, 500))
    m.sold = pyo.Var(domain=pyo.NonNegativeReals)
    m.stock = pyo.Constraint(expr=m.sold <= m.order)
    m.market = pyo.Constraint(expr=m.sold <= scenario["demand"])
    m.promise = pyo.Constraint(expr=m.sold >= p["least"])
    m.profit = pyo.Objective(expr=p["price"] * m.sold - p["cost"] * m.order, sense=pyo.maximize)
    return m

def claim(p):
    if p["cost"] > p["price"]:
        return {"regime": "closed", "first_stage": {"order": 0.0}}
    order = 25 + 150 * (1 - p["cost"] / p["price"])
    return {"regime": "open", "first_stage": {"order": order * (1 + p["slip"])}}

def recourse(p, first_stage, scenario):
    return {"sold": min(first_stage["order"], scenario["demand"])}
"""


def write_study(folder, addition=""):
    """Write the study, with more code at its end, and return its path."""
    path = folder / "mine.py"
    path.write_text(STUDY + addition, encoding="utf-8")
    return str(path)


def stochcheck(*arguments, environment=None, **options):
    """Run the program in a process of its own."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    env = os.environ | (environment or {})
    return subprocess.run([*COMMAND, *arguments], env=env, text=True, timeout=300, **streams)
