"""Tiny problems with known answers, through which every solver route is run."""

import math
from dataclasses import dataclass, field, replace

import pyomo.environ as pyo
from scipy import stats

from stochcheck import Study

POSITIVE = pyo.NonNegativeReals


@dataclass(frozen=True)
class Known:
    build: object
    objective: float
    values: dict
    duals: dict = field(default_factory=dict)


def factory(sense=pyo.maximize, reverse=False):
    """Maximise 3x + 5y with x ≤ 4, 2y ≤ 12 and 3x + 2y ≤ 18, or minimise its negative."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(domain=POSITIVE), pyo.Var(domain=POSITIVE)
    rows = {"a": (m.x, 4), "b": (2 * m.y, 12), "c": (3 * m.x + 2 * m.y, 18)}
    for name, (body, limit) in rows.items():
        m.add_component(name, pyo.Constraint(expr=-body >= -limit if reverse else body <= limit))
    m.goal = pyo.Objective(expr=-int(sense) * (3 * m.x + 5 * m.y), sense=sense)
    return m


def disc():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var()
    m.inside = pyo.Constraint(expr=m.x**2 + m.y**2 <= 2)
    m.goal = pyo.Objective(expr=m.x + m.y)
    return m


def utility():
    """No start values, and logarithms that are undefined at zero."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(domain=POSITIVE), pyo.Var(domain=POSITIVE)
    m.budget = pyo.Constraint(expr=m.x + 2 * m.y == 12)
    m.goal = pyo.Objective(expr=pyo.log(m.x) + 2 * pyo.log(m.y), sense=pyo.maximize)
    return m


def ranged():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var()
    m.band = pyo.Constraint(expr=pyo.inequality(1, m.x + m.y, 2))
    m.goal = pyo.Objective(expr=(m.x - 3) ** 2 + (m.y - 3) ** 2)
    return m


def features():
    """A named Expression used twice, Expr_if, asinh, a Suffix, a fixed Var, a Block and more."""
    m = pyo.ConcreteModel()
    m.x, m.held = pyo.Var(initialize=0.5), pyo.Var()
    m.held.fix(2)
    m.part = pyo.Block()
    m.part.y = pyo.Var()
    m.part.curve = pyo.Constraint(expr=pyo.asinh(m.part.y) == 1)
    m.off = pyo.Constraint(expr=m.x <= -100)
    m.off.deactivate()
    m.hint = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.hint[m.x] = 3
    m.offset = pyo.Expression(expr=m.x - m.held)
    bonus = pyo.Expr_if(IF=m.x >= 1, THEN=(m.x - 1) ** 2, ELSE=0)
    m.goal = pyo.Objective(expr=m.offset * m.offset + bonus + m.part.y)
    return m


def _factory(sense, reverse):
    sign = -int(sense) * (-1 if reverse else 1)
    duals = {"a": 0, "b": 1.5 * sign, "c": sign}
    return Known(lambda: factory(sense, reverse), -36 * int(sense), {"x": 2, "y": 6}, duals)


SHELF = {
    "maximum": _factory(pyo.maximize, False),
    "minimum": _factory(pyo.minimize, False),
    "maximum, rows reversed": _factory(pyo.maximize, True),
    "minimum, rows reversed": _factory(pyo.minimize, True),
    "disc": Known(disc, -2, {"x": -1, "y": -1}, {"inside": -0.5}),
    "utility": Known(utility, 3 * math.log(4), {"x": 4, "y": 4}, {"budget": 0.25}),
    "ranged": Known(ranged, 8, {"x": 1, "y": 1}, {"band": -4}),
    "features": Known(
        features,
        0.5 + math.sinh(1),
        {"x": 1.5, "part.y": math.sinh(1)},
        {"part.curve": math.cosh(1)},
    ),
}


def stall(p, scenario):
    """A newsvendor as a user would write it."""
    m = pyo.ConcreteModel()
    m.order, m.sold = pyo.Var(domain=POSITIVE), pyo.Var(domain=POSITIVE)
    m.stock = pyo.Constraint(expr=m.sold <= m.order)
    m.market = pyo.Constraint(expr=m.sold <= scenario["demand"])
    m.profit = pyo.Objective(expr=p["price"] * m.sold - p["cost"] * m.order, sense=pyo.maximize)
    return m


def vendor(demand=None, money=1.0, factor=1.0, **changes):
    """The study of `stall`. Its claim is `factor` times the right order."""
    demand = demand or stats.uniform(25, 150)

    def claim(p):
        level = 1 - p["cost"] / p["price"]
        return {"first_stage": {"order": factor * demand.ppf(level) if level > 0 else 0.0}}

    study = Study(
        first_stage=["order"],
        cases={"base": {"cost": 10 * money, "price": 25 * money}},
        uncertainty=lambda p: {"demand": demand},
        model=stall,
        claim=claim,
    )
    return replace(study, **changes)


def one_variable(objective, claim, uncertainty=None, recourse=None, **variable):
    """A study of minimising `objective(model, scenario)` over a first stage x."""

    def model(p, scenario):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(**variable)
        m.goal = pyo.Objective(expr=objective(m, scenario))
        return m

    return Study(
        first_stage=["x"],
        cases={"base": {}},
        uncertainty=lambda p: uncertainty or [(0.5, {"z": -1.0}), (0.5, {"z": 1.0})],
        model=model,
        claim=lambda p: claim if isinstance(claim, dict) else {"first_stage": {"x": claim}},
        recourse=recourse,
    )


def _whole(domain, objective, bounds=(None, None)):
    """Minimise `objective(x, y)` with x + y ≥ 13.4, for x in a domain and y ≥ 0."""

    def build():
        m = pyo.ConcreteModel()
        m.sizes = pyo.Set(initialize=domain) if isinstance(domain, list) else domain()
        m.x, m.y = pyo.Var(domain=m.sizes, bounds=bounds), pyo.Var(domain=POSITIVE)
        m.need = pyo.Constraint(expr=m.x + m.y >= 13.4)
        m.goal = pyo.Objective(expr=objective(m.x, m.y))
        return m

    return build


def _priced(x, y):
    return x + 2 * y


def _counts():
    return pyo.RangeSet(0, None)


WHOLE_SHELF = {
    "integers": Known(_whole(_counts, _priced), 13.8, {"x": 13, "y": 0.4}, {"need": 2}),
    "lots": Known(_whole(lambda: pyo.RangeSet(2, None, 5), _priced), 14.8, {"x": 12}, {"need": 2}),
    "halves": Known(_whole(lambda: pyo.RangeSet(0.5, 20.5), _priced), 13.5, {"x": 13.5, "y": 0}),
    "tenths": Known(_whole(lambda: pyo.RangeSet(0, 2, 0.1), _priced, (0, 0.75)), 26.1, {"x": 0.7}),
    "sizes": Known(_whole([40, 3, 10.5, 17], _priced), 16.3, {"x": 10.5}, {"need": 2}),
    "a square": Known(_whole(_counts, lambda x, y: 5 * x + y**2), 60.76, {"x": 11}, {"need": 4.8}),
    "a root": Known(_whole(_counts, lambda x, y: x + pyo.sqrt(y + 1) * 8, (0, 30)), 22, {"x": 14}),
}
