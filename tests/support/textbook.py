"""Small textbook models, each of a kind that guessed scales get wrong."""

import math
from dataclasses import replace

import pyomo.environ as pyo

import stochcheck
from support.shelf import POSITIVE, one_variable


def check(study, **options):
    (case,) = stochcheck.check(study, **options).cases
    return case


def claiming(study, objective=None, **first_stage):
    return replace(study, claim=lambda p: {"first_stage": first_stage, "objective": objective})


def order_quantity():
    """A pole beside a tiny bound. The optimum is √50,000, at twice that cost."""
    demands = {"z": [800, 1000, 1200]}
    return one_variable(
        lambda m, s: 50 * s["z"] / m.x + m.x, 50_000**0.5, demands, bounds=(1e-6, None)
    )


def _bet(gain):
    return [(0.6, {"z": gain}), (0.4, {"z": -gain})]


def kelly():
    def growth(m, scenario):
        m.wealth = pyo.Var(bounds=(1e-9, None))
        m.budget = pyo.Constraint(expr=m.wealth == 1 + scenario["z"] * m.x)
        return -pyo.log(m.wealth)

    return one_variable(growth, 0.2, _bet(1), bounds=(0, 1))


def flat_utility():
    """The utility of a large wealth is tiny, but not flat."""
    best = math.log(1.5) / 0.4
    return one_variable(
        lambda m, s: pyo.exp(-20 - s["z"] * m.x) - 1, best, _bet(0.2), bounds=(0, 100)
    )


def far_optimum():
    reach = {"z": [0.5, 1.0, 1.5]}
    return one_variable(
        lambda m, s: m.x / 1e6 - s["z"] * pyo.log(m.x), 1e6, reach, bounds=(1e-9, None)
    )


def minor_decision():
    """x is the 2/3 quantile, beside a second stage that costs a billion times as much."""

    def cost(m, scenario):
        m.late, m.fuel = pyo.Var(domain=POSITIVE), pyo.Var(domain=POSITIVE)
        m.repair = pyo.Constraint(expr=m.x + m.late >= 10 * scenario["z"])
        m.dear = pyo.Var(domain=POSITIVE)
        m.burn = pyo.Constraint(expr=m.fuel + m.dear >= 1e7 * scenario["z"])
        return 1000 * (m.fuel + 3 * m.dear) + m.x + 3 * m.late

    return one_variable(cost, 13, {"z": [0.5, 0.8, 1.0, 1.3, 1.9]}, domain=POSITIVE)


def small_reserve(load=1e6):
    def cost(m, scenario):
        m.base = pyo.Var(bounds=(0, load))
        m.serve = pyo.Constraint(expr=m.base + m.x >= load + scenario["z"])
        return m.base + 5 * m.x

    return one_variable(cost, 30, {"z": [0, 10, 20, 30]}, domain=POSITIVE)


def discount():
    """A rebate near the upper bound beats the local optimum at 10."""

    def cost(m, scenario):
        rebate = 2600 / (1 + pyo.exp(-(m.x - 990) / 2))
        return 2 * ((m.x - scenario["z"]) ** 2 + 1) ** 0.5 - rebate

    return one_variable(cost, 1000, {"z": [8, 10, 12]}, bounds=(0, 1000))


def quartic():
    """The curvature vanishes at the optimum, beside a large constant."""
    return one_variable(lambda m, s: (m.x - 5) ** 4 + 1e9, 5)


def exponential_tail():
    """The optimum is on a bound, where the objective is 1e-217."""
    return one_variable(lambda m, s: pyo.exp(-m.x), 500, bounds=(1, 500))


def drink_can():
    """A nonlinear equation ties a height in metres to the radius."""

    def cost(m, scenario):
        m.height = pyo.Var(bounds=(1e-9, None))
        m.holds = pyo.Constraint(expr=math.pi * m.x**2 * m.height == scenario["z"])
        return m.x**2 + m.x * m.height

    best = (3.6e-4 / 2 / math.pi) ** (1 / 3)
    return one_variable(cost, best, {"z": [2.5e-4, 3.3e-4, 5e-4]}, bounds=(1e-9, None))


TEXTBOOK = {
    make.__name__: make
    for make in (
        *(order_quantity, kelly, flat_utility, far_optimum, minor_decision),
        *(small_reserve, discount, quartic, exponential_tail, drink_can),
    )
}


def best(study):
    return study.claim({})["first_stage"]["x"]


def contract(dual):
    """A row in the first stage alone fixes x at 3, so its dual is 6."""

    def cost(m, scenario):
        m.contract = pyo.Constraint(expr=m.x == 3)
        return m.x**2 + scenario["z"]

    return one_variable(cost, 3, recourse=lambda p, x, s: {"dual[contract]": dual})


def power_plants(factor):
    """Two units are built. Energy is worth 1 below their capacity of 20, and 4 above it."""

    def cost(m, scenario):
        m.own, m.bought = pyo.Var(domain=POSITIVE), pyo.Var(domain=POSITIVE)
        m.limit = pyo.Constraint(expr=m.own <= 10 * m.x)
        m.meet = pyo.Constraint(expr=m.own + m.bought >= scenario["z"])
        return 10 * m.x + m.own + 4 * m.bought

    def recourse(p, x, scenario):
        return {"dual[meet]": factor * (1 if scenario["z"] < 20 else 4)}

    return one_variable(cost, 2, {"z": [12, 18, 24]}, recourse, domain=pyo.NonNegativeIntegers)
