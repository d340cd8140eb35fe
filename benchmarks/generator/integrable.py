"""Stochastic models whose optimum is known to the last digit.

Each picks its optimal decision x first, and then the unit cost at which the expected slope vanishes
there. Costs are in units of a shortage's.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pyomo.environ as pyo
from scipy import stats

from stochcheck import Study, maximum, minimum

from . import densities
from .densities import BOUNDED, LAWS, SMOOTH, Law


@dataclass(frozen=True)
class Made:
    """The cost is `unit` × x plus what `later` adds to a model that has x."""

    uncertainty: dict
    later: Callable
    x: float
    unit: float
    expected_later: float
    #: The tightest tolerance that it is checked at.
    finest: float = 1e-9
    more: dict = field(default_factory=dict)


def _drawn(random, size, laws=LAWS, power=1):
    while (law := laws[random.integers(len(laws))](random, size)).moments < power:
        pass
    return law, law.quantile(random.uniform(0.08, 0.92))


def _short(m, demand, most=None):
    m.short = pyo.Var(bounds=(0, most))
    m.meet = pyo.Constraint(expr=m.x + m.short >= demand)
    return m.short


def vendor(random, size):
    (law, x), by_rows = _drawn(random, size), random.random() < 0.5

    def later(m, s):
        return _short(m, s["d"]) if by_rows else maximum(s["d"] - m.x, 0)

    return Made({"d": law.given}, later, x, law.excess(x, 0), law.excess(x))


def thin_tier(random, size):
    """A cheap supplier covers only the first sliver of a shortage."""
    (law, x), width = _drawn(random, size), size * 10 ** random.uniform(-7, -1)

    def later(m, s):
        m.cheap = pyo.Var(bounds=(0, width))
        return 0.3 * m.cheap + _short(m, s["d"] - m.cheap)

    slope, cost = (0.3 * law.excess(x, k) + 0.7 * law.excess(x + width, k) for k in (0, 1))
    return Made({"d": law.given}, later, x, slope, cost)


def quadratic(random, size):
    law, x = _drawn(random, size, power=2)
    cost = law.excess(x, 2) / 2 / size
    return Made(
        {"d": law.given},
        lambda m, s: _short(m, s["d"]) ** 2 / 2 / size,
        x,
        law.excess(x) / size,
        cost,
    )


def _banded(random, size, shape, toll):
    """A toll on x is due in a band, which is so tall that it adds a tenth to the unit cost."""
    (law, x), level = _drawn(random, size, SMOOTH), random.uniform(0.1, 0.9)
    centre, width = law.quantile(level), size * 10 ** random.uniform(-5, -2.5)
    height = 0.1 * law.excess(x, 0) / law.within(centre, width, lambda d: shape(d / width))

    def later(m, s):
        return _short(m, s["d"]) + height * toll(
            m, (s["d"] - centre) / width, centre, width, s["d"]
        )

    cost = law.excess(x) + 0.1 * law.excess(x, 0) * x
    return Made({"d": law.given}, later, x, 0.9 * law.excess(x, 0), cost, 1e-8)


def tent_band(random, size):
    return _banded(
        random, size, lambda t: 1 - abs(t), lambda m, t, *_: maximum(0, 1 - abs(t)) * m.x
    )


def step_band(random, size):
    def toll(m, t, *_):
        return (pyo.Expr_if(t >= -1, 1, 0) - pyo.Expr_if(t > 1, 1, 0)) * m.x

    return _banded(random, size, np.ones_like, toll)


def binding_band(random, size):
    """No term of the model has a kink. A row binds in the band, and nowhere else."""

    def toll(m, t, *_):
        m.toll = pyo.Var(domain=pyo.NonNegativeReals)
        m.due = pyo.Constraint(expr=m.toll >= (1 - t * t) * m.x)
        return m.toll

    return _banded(random, size, lambda t: 1 - t * t, toll)


def _above_the_mean(random, size):
    """Return a normal law, and a decision in the range where the next two models are convex."""
    law = densities.normal(random, size)
    return law, law.quantile(random.uniform(0.7, 0.95)), float(law.given.std())


def moving_jump(random, size):
    """Any shortage costs a fixed charge."""
    law, x, spread = _above_the_mean(random, size)

    def later(m, s):
        m.x.bounds = size, 3 * size
        return pyo.Expr_if(s["d"] > m.x, spread, 0)

    return Made(
        {"d": law.given}, later, x, spread * law.given.pdf(x), spread * law.excess(x, 0), 1e-6
    )


def two_ways(random, size):
    """A large shortage is met in another way, for a fixed charge and half the price."""
    law, x, spread = _above_the_mean(random, size)

    def later(m, s):
        m.x.bounds = size, 3 * size
        short = _short(m, s["d"], 3 * size)
        return minimum(short, (spread + short) / 2)

    slope, cost = (law.excess(x, k) - law.excess(x + spread, k) / 2 for k in (0, 1))
    return Made({"d": law.given}, later, x, slope, cost, 1e-8)


def cvar(random, size):
    (law, x), level, weight = (
        _drawn(random, size),
        random.uniform(0.5, 0.95),
        random.uniform(0.2, 0.8),
    )
    threshold = max(law.quantile(level), x)
    tail = threshold - x + law.excess(threshold) / (1 - level)
    slope = (1 - weight) * law.excess(x, 0) + weight * min(law.excess(x, 0) / (1 - level), 1)
    cost, risk = (1 - weight) * law.excess(x) + weight * tail, {"cvar": level, "weight": weight}
    return Made(
        {"d": law.given},
        lambda m, s: _short(m, s["d"]),
        x,
        slope,
        cost,
        1e-8,
        {"risk": lambda p: risk},
    )


def fill_rate(random, size):
    law, x = _drawn(random, size)

    def later(m, s):
        m.mean = pyo.Constraint(expr=_short(m, s["d"]) <= law.excess(x))
        return 0

    return Made({"d": law.given}, later, x, 1, 0, 1e-8, {"in_expectation": ["mean"]})


def service_level(random, size):
    law, x = _drawn(random, size)

    def later(m, s):
        m.service = pyo.Constraint(expr=m.x >= s["d"])
        return 0

    return Made(
        {"d": law.given},
        later,
        x,
        1,
        0,
        1e-8,
        {"chance": lambda p: {"service": 1 - law.excess(x, 0)}},
    )


def outage(random, size):
    """A finite value stands beside the continuous one."""
    (law, x), chance, loss = (
        _drawn(random, size),
        10 ** random.uniform(-5, -0.5),
        size * random.random(),
    )
    slope, cost = (
        (1 - chance) * law.excess(x, k) + chance * law.excess(x - loss, k) for k in (0, 1)
    )
    given = {"d": law.given, "out": stats.bernoulli(chance)}
    return Made(given, lambda m, s: _short(m, s["d"] + loss * s["out"]), x, slope, cost)


def must_serve(random, size):
    """The shortage has a limit, so the end of the support sets the decision."""
    law, x = _drawn(random, size, BOUNDED)
    most = law.quantile(1) - x
    return Made(
        {"d": law.given},
        lambda m, s: _short(m, s["d"], most),
        x,
        1.5 * law.excess(x, 0),
        law.excess(x),
    )


def _pooled(given, names, law, x, finest):
    def later(m, s):
        return _short(m, sum(s[name] for name in names))

    return Made(given, later, x, law.excess(x, 0), law.excess(x), finest)


def correlated(random, size):
    spreads, rho = size * random.uniform(0.05, 0.2, 2), random.uniform(-0.6, 0.9)
    matrix = np.outer(spreads, spreads) * [[1, rho], [rho, 1]]
    spread = math.sqrt(matrix.sum())
    law = Law(stats.norm(2 * size, spread), [(1, 2 * size, spread, densities._normal)])
    given = {("a", "b"): stats.multivariate_normal([size, size], matrix)}
    return _pooled(given, "ab", law, law.quantile(random.uniform(0.1, 0.9)), 1e-6)


def uniforms(random, size):
    """Two or three uniform demands are pooled. Their sum's law is Irwin and Hall's, with widths."""
    names = "abc"[: 2 + (random.random() < 0.25)]
    widths = size * random.uniform(0.5, 1.5, len(names))
    x = widths.sum() * random.uniform(0.25, 0.75)

    def excess(power):
        corners = np.array(np.meshgrid(*[[0, 1]] * len(names))).reshape(len(names), -1).T
        terms = (-1.0) ** (len(names) - corners.sum(1)) * (corners @ widths - x).clip(0) ** (
            len(names) + power
        )
        return math.fsum(terms) / math.factorial(len(names) + power) / widths.prod()

    given = {name: stats.uniform(0, width) for name, width in zip(names, widths, strict=True)}
    finest = 1e-7 if len(names) == 2 else 1e-5
    return Made(
        given, lambda m, s: _short(m, sum(s[n] for n in names)), x, excess(0), excess(1), finest
    )


FAMILIES = (
    *(vendor, thin_tier, quadratic, tent_band, step_band, binding_band, cvar, fill_rate),
    *(service_level, outage, must_serve, correlated, uniforms, moving_jump, two_ways),
)


@dataclass(frozen=True)
class Generated:
    study: Study
    family: str
    rtol: float
    #: The exact decision and objective, and which of them is claimed ten tolerances off, if any.
    exact: dict
    wrong: str | None


def generate(seed):
    """The seeds take the families in turn. Half of the claims are wrong."""
    random = np.random.default_rng([22, seed])
    family, (size, price) = FAMILIES[seed % len(FAMILIES)], 10 ** random.uniform(-3, 4, 2)
    made, sense = family(random, float(size)), int(random.choice([1, -1]))
    rtol = float(made.finest * 10 ** random.choice([0, random.uniform(0, 2)]))
    exact = {"x": made.x, "objective": sense * price * (made.unit * made.x + made.expected_later)}
    wrong = (None, None, "x", "objective")[random.integers(4)]
    slip = 1 + 10 * rtol * random.choice([1, -1])
    claimed = {name: float(value * slip ** (name == wrong)) for name, value in exact.items()}

    def model(p, s):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(domain=pyo.NonNegativeReals)
        cost = float(made.unit) * m.x + made.later(m, s)
        m.goal = pyo.Objective(expr=float(sense * price) * cost, sense=sense)
        return m

    study = Study(
        first_stage=["x"],
        cases={"base": {}},
        uncertainty=lambda p: made.uncertainty,
        model=model,
        claim=lambda p: {"first_stage": {"x": claimed["x"]}, "objective": claimed["objective"]},
        **made.more,
    )
    return Generated(study, family.__name__, rtol, exact, wrong)
