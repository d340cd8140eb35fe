"""Models on which a library would silently answer another question than the one that it is asked.

Each family returns a function that completes a model with the variable x, the best x, an x that a
library's assumption would make look best, and what else the study needs.
"""

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunction

from stochcheck import Study

from .studies import RIGHT_SHARE, Generated


def _listed(cost, most, lost):
    """A whole x up to `most`, found by trying each. The decoy is the best that is not `lost`."""

    def build(m, scenario):
        m.x.domain, m.x.bounds = pyo.Integers, (0, most)
        return cost(m.x)

    best, *others = sorted(range(most + 1), key=cost)
    return build, best, next(x for x in others if not lost(x)), {}


def overflow(random):
    """A logistic market, and some buyers at any price. Most prices take exp beyond 1e20."""
    middle, loyal = random.uniform(10, 30), random.uniform(3, 25)

    def cost(x):
        return -x * (100 / (1 + pyo.exp(x - middle)) + loyal)

    return _listed(cost, int(random.integers(100, 400)), lambda x: x > middle + 46)


def saturation(random):
    """The same with tanh, which a solver knows only by way of exp."""
    middle, loyal = random.uniform(10, 30), random.uniform(3, 25)

    def cost(x):
        return -x * (50 * (1 - pyo.tanh(x - middle)) + loyal)

    return _listed(cost, int(random.integers(100, 400)), lambda x: x > middle + 23)


def tiny_coefficient(random):
    """A reward whose coefficient is below any solver's zero, until its exponent makes up for it."""
    level, near = random.uniform(30, 90), random.uniform(2, 6)

    def cost(x):
        return (x - near) ** 2 - float(np.exp(-level)) * pyo.exp(x)

    return _listed(cost, int(level + random.uniform(3, 16)), lambda x: x > 20)


def zero_base(random):
    """x**y is exp(y log x) everywhere but at x = 0."""
    charge, wanted, power = random.uniform(3, 12), random.uniform(3, 7), random.uniform(0.1, 0.4)

    def build(m, scenario):
        m.x.domain, m.x.bounds = pyo.Integers, (0, 9)
        m.y = pyo.Var(bounds=(power, power + 0.2))
        return charge * m.x**m.y + 0.3 * (m.x - wanted) ** 2 + m.y

    listed = _listed(lambda x: charge * x**power + 0.3 * (x - wanted) ** 2, 9, lambda x: x == 0)
    return build, *listed[1:]


def negative_base(random):
    """A power that changes its sign with each step."""
    base, slope = -random.uniform(1.3, 2.5), random.uniform(0.5, 5)
    return _listed(lambda x: base**x + slope * x, int(random.integers(4, 9)), lambda x: False)


def soft_row(random):
    """Sales come in lots, and the row that limits them need not hold in the worst scenario."""
    unit = 10 ** random.uniform(-4, 6)
    supplies = (unit * np.r_[10, np.sort(random.uniform(40, 90, 3))]).tolist()

    def build(m, scenario):
        m.deliver = pyo.Constraint(expr=m.x <= scenario["supply"])
        m.lot = Disjunction(expr=[[m.x <= 5 * unit], [m.x >= 20 * unit]])
        return -m.x

    more = {"uncertainty": lambda p: {"supply": supplies}}
    if random.random() < 0.5:
        return build, supplies[1], 5 * unit, more | {"chance": lambda p: {"deliver": 0.75}}
    return build, float(np.mean(supplies)), 5 * unit, more | {"in_expectation": ["deliver"]}


def ordered_set(random):
    """Only one of two goods may be made, and nothing bounds how much."""
    unit = 10 ** random.uniform(-4, 6)
    own, other = (unit * random.permutation([random.uniform(1, 3), random.uniform(4, 6)])).tolist()

    def build(m, scenario):
        m.y = pyo.Var(domain=pyo.NonNegativeReals)
        m.one = pyo.SOSConstraint(rule=lambda m: [m.x, m.y], sos=1)
        return (m.x - own) ** 2 + (m.y - other) ** 2

    return build, *((own, 0.0) if own > other else (0.0, own)), {}


def small_big_m(random):
    """A suffix suggests an M that would cut the optimum off."""
    most, big_m = random.uniform(60, 200), random.uniform(20, 40)

    def build(m, scenario):
        m.cap = pyo.Constraint(expr=m.x <= most)
        m.lot = Disjunction(expr=[[m.x <= 5], [m.x >= 20]])
        m.BigM = pyo.Suffix(direction=pyo.Suffix.LOCAL)
        m.BigM[None] = big_m
        return -m.x

    return build, most, 5 + big_m, {}


LIBRARIES = {
    family.__name__.replace("_", " "): family
    for family in (
        *(overflow, saturation, tiny_coefficient, zero_base, negative_base),
        *(soft_row, ordered_set, small_big_m),
    )
}


def generate(seed):
    """The seeds take the families in turn. A wrong claim is the family's decoy."""
    random, family = np.random.default_rng(seed), list(LIBRARIES)[seed % len(LIBRARIES)]
    build, best, decoy, more = LIBRARIES[family](random)
    claimed = best if random.random() < RIGHT_SHARE else decoy

    def model(p, scenario):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(domain=pyo.NonNegativeReals)
        m.cost = pyo.Objective(expr=build(m, scenario))
        return m

    study = Study(
        first_stage=["x"],
        model=model,
        claim=lambda p: {"first_stage": {"x": claimed}},
        **{"uncertainty": lambda p: {"z": [1.0]}} | more,
    )
    claim = "right" if claimed == best else "decision"
    return Generated(study, family, (), False, claim, 0.0, {"x": (best, best or decoy)})
