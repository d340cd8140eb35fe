"""A study file that defines every name that release 0.1.0 reads."""

from pathlib import Path

import numpy as np
import pyomo.environ as pyo
from scipy import stats

import stochcheck

FIRST_STAGE = ["order"]
CASES = {"cheap": {"cost": 9.1, "slip": 1.0}, "dear": {"cost": 30.0, "slip": 1.0}}
RANGES = {"slip": (0.5, 1.5)}
SCALES = {"order": 10, "objective": 10}
FILES = ["price.txt"]
PRICE = float(Path(__file__).with_name("price.txt").read_text())


def uncertainty(p):
    return {"demand": stats.uniform(25, 150), "fee": 2.0}


def model(p, scenario):
    m = pyo.ConcreteModel()
    m.order = pyo.Var(["bread"], domain=pyo.NonNegativeReals)
    m.sold = pyo.Var(domain=pyo.NonNegativeReals)
    m.stock = pyo.Constraint(expr=m.sold <= m.order["bread"])
    m.market = pyo.Constraint(expr=m.sold <= scenario["demand"])
    profit = PRICE * m.sold - p["cost"] * m.order["bread"] - scenario["fee"]
    m.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    return m


def claim(p):
    level = 1 - p["cost"] / PRICE
    if level <= 0:
        return {"first_stage": {"order[bread]": 0.0}, "objective": -2.0, "regime": "closed"}
    order = (25 + 150 * level) * p["slip"]
    profit = PRICE * level * (25 + 75 * level) - 2
    return {"first_stage": {"order": {"bread": order}}, "objective": profit, "regime": "open"}


def recourse(p, first_stage, scenario):
    order, demand = first_stage["order[bread]"], scenario["demand"]
    return {
        "sold": np.minimum(order, demand),
        "dual[stock]": np.ma.masked_where(demand * order == 0, PRICE * (demand > order)),
        "regime": np.where(demand > order, "sold out", "surplus"),
    }


recourse.vectorised = True


def sampled_claim(p, scenarios):
    level = 1 - p["cost"] / PRICE
    order = np.quantile(scenarios.columns["demand"], max(level, 0), method="inverted_cdf")
    return {"first_stage": {"order[bread]": order * (level > 0)}}


def conditions(p, solution):
    surplus = solution.mean(solution.duals("stock")) - p["cost"]
    miss = surplus * solution.first_stage["order[bread]"]
    return [stochcheck.Condition(name="earns", statement="it earns its cost", miss=miss, scale=1e3)]


def report(p, solution):
    if solution is None:
        return ["Nothing was solved."]
    sold = solution.scenarios.probabilities @ solution.values("sold")
    rows = [["sold", sold], ["profit", solution.objective]]
    columns = ("figure", "mean")
    table = stochcheck.Table(name="means", title="Means", columns=columns, rows=rows, chart="mean")
    return ["One sentence.", table]
