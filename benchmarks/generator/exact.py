"""Claims that only a tolerance in the wrong place would pass or convict.

Each family takes a random generator, a unit for the objective, and whether the claim is to be
right. It returns a function that adds rows and returns the profit, and the claim.
"""

import math

import numpy as np
import pyomo.environ as pyo

from stochcheck import Study

from .studies import RIGHT_SHARE, Generated


def thin_margin(random, unit, right):
    """Revenue and cost nearly cancel, and the wrong claim is that they do."""
    most, margin = float(random.integers(10, 5000)), 10 ** random.uniform(-7, -2)

    def profit(m):
        m.x, m.y = pyo.Var(bounds=(0, most)), pyo.Var(domain=pyo.NonNegativeReals)
        m.stock = pyo.Constraint(expr=m.y <= m.x)
        return unit * m.y - unit * (1 - margin) * m.x

    return profit, {"objective": unit * margin * most * right}


def small_optimum(random, unit, right):
    """The best decision is small beside the constant in the objective, but it is not zero."""
    best, constant = 10 ** random.uniform(-5, -2), 10 ** random.uniform(3, 12)

    def profit(m):
        m.x = pyo.Var()
        return unit * (constant - (m.x - best) ** 2)

    return profit, {"first_stage": {"x": best * right}}


def large_count(random, unit, right):
    size, load = int(random.integers(3, 40)), int(10 ** random.uniform(5, 7))

    def profit(m):
        m.x = pyo.Var(domain=pyo.NonNegativeIntegers)
        m.carry = pyo.Constraint(expr=size * m.x >= load)
        return -unit * m.x

    return profit, {"first_stage": {"x": -(-load // size) + (not right) * random.choice([-1, 1])}}


def shared_price(random, unit, right):
    """Several rows say the same. Any split of the price is right, and each part alone is."""
    sizes = 10 ** random.uniform(-2, 2, random.integers(2, 5))
    shares = random.dirichlet(np.full(len(sizes), 5)) * (1 if right else random.uniform(0.5, 0.99))

    def profit(m):
        m.x = pyo.Var(domain=pyo.NonNegativeReals)
        m.cap = pyo.Constraint(range(len(sizes)), rule=lambda m, k: sizes[k] * m.x <= sizes[k] * 4)
        return unit * m.x

    return profit, {"duals": {"cap": dict(enumerate(unit * shares / sizes))}}


def no_optimum(random, unit, right):
    """Without its last row the model is unbounded, and with a lower limit it is infeasible."""
    room, most = random.uniform(1, 9), random.uniform(10, 20)
    limit = most if right else random.choice([None, -1.0])

    def profit(m):
        m.x, m.y = (pyo.Var(domain=pyo.NonNegativeReals) for _ in "xy")
        m.room = pyo.Constraint(expr=m.x - m.y <= room)
        if limit is not None:
            m.most = pyo.Constraint(expr=m.x + m.y <= limit)
        return unit * (3 * m.x - m.y)

    return profit, {"first_stage": {"x": (most + room) / 2, "y": (most - room) / 2}}


def rounded_zero(random, unit, right):
    """The nearest point to one on an axis, which the claim reaches by an angle."""
    radius, angle = 10 ** random.uniform(-3, 3), math.pi * random.choice([0.5, 1.5, 2.5])

    def profit(m):
        m.x, m.y = pyo.Var(), pyo.Var()
        return -unit * (m.x**2 + (m.y - radius * round(math.sin(angle))) ** 2)

    x = radius * (math.cos(angle) + (not right) * 10 ** random.uniform(-6, -2))
    return profit, {"first_stage": {"x": x, "y": radius * math.sin(angle)}}


def flat_valley(random, unit, right):
    """A power of x − c, multiplied out. Rounding may leave it open, but it has one optimum."""
    power, centre = int(random.choice([4, 6])), float(2.0 ** random.integers(-2, 4))

    def profit(m):
        m.x = pyo.Var(bounds=(-3 * centre, 3 * centre))
        terms = (math.comb(power, k) * (-centre) ** (power - k) * m.x**k for k in range(power + 1))
        return -unit * sum(terms)

    return profit, {
        "first_stage": {"x": centre * (1 + (not right) * 10 ** random.uniform(-2.7, -1))}
    }


EXACT = {
    family.__name__.replace("_", " "): family
    for family in (
        thin_margin,
        small_optimum,
        large_count,
        shared_price,
        no_optimum,
        rounded_zero,
        flat_valley,
    )
}


def generate(seed):
    """The seeds take the families in turn, and draw all else at random."""
    random, family = np.random.default_rng(seed), list(EXACT)[seed % len(EXACT)]
    right = bool(random.random() < RIGHT_SHARE)
    profit, claim = EXACT[family](random, float(2.0 ** random.integers(-20, 20)), right)

    def model(p):
        m = pyo.ConcreteModel()
        m.profit = pyo.Objective(expr=profit(m), sense=pyo.maximize)
        return m

    item = {"first_stage": "decision", "duals": "dual", "objective": "objective"}[next(iter(claim))]
    study = Study(model=model, claim=lambda p: claim)
    return Generated(study, family, (), False, "right" if right else item, 0.0, {})
