"""Studies whose optimum is far from the origin, on the tip of a norm, or in a very flat valley.

A family is a function of a random generator. It returns a `Known`, built around its optimum.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from stochcheck import Study

from .studies import RIGHT_SHARE, Generated


@dataclass(frozen=True)
class Known:
    #: A function of the random value z.
    model: Callable
    best: dict
    cost: float
    #: The equally likely values of z.
    values: tuple = (1.0,)


def _clock(random, whole=False):
    """Return a distant start, a span, and a function that adds a time within them to a model."""
    span = float(random.choice([3_600, 86_400, 604_800]))
    start = float(round(span * 10 ** random.uniform(3.5, 6))) * float(random.choice([1, 1, -1]))
    held_by = random.choice(["bounds", "rows", "an equation"])

    def time(m):
        bounds = (start, start + span) if held_by == "bounds" else None
        m.x = pyo.Var(domain=pyo.Integers if whole else pyo.Reals, bounds=bounds)
        if held_by == "rows":
            m.opens = pyo.Constraint(expr=m.x >= start)
            m.closes = pyo.Constraint(expr=m.x <= start + span)
        if held_by == "an equation":
            m.wait = pyo.Var(bounds=(0, span))
            m.clock = pyo.Constraint(expr=m.x == start + m.wait)
        return m.x - start

    return start, span, time


def distant_wave(random):
    (start, span, time), share = _clock(random), random.uniform(0.1, 0.9)

    def model(z):
        m = pyo.ConcreteModel()
        m.cost = pyo.Objective(expr=50 - 20 * z * pyo.cos(2 * math.pi * (time(m) / span - share)))
        return m

    return Known(model, {"x": start + share * span}, 30.0, (0.5, 1.5))


def distant_logarithm(random):
    start, span, time = _clock(random)
    best = random.uniform(0.01, 0.9) * span

    def model(z):
        m = pyo.ConcreteModel()
        ratio = time(m) / best
        m.cost = pyo.Objective(expr=ratio - pyo.log(ratio))
        return m

    return Known(model, {"x": start + best}, 1.0)


def distant_deadline(random):
    """Being late costs twice what waiting does, so the best time is the median deadline."""
    start, span, time = _clock(random, whole=random.random() < 0.7)
    deadlines = np.sort(random.choice(np.arange(100.0, span, 100), 3, replace=False)).tolist()

    def model(z):
        m = pyo.ConcreteModel()
        waited, m.late = time(m), pyo.Var(bounds=(0, None))
        m.due = pyo.Constraint(expr=m.late >= start + z - m.x)
        m.cost = pyo.Objective(expr=waited + 2 * m.late)
        return m

    _, median, last = deadlines
    return Known(model, {"x": start + median}, median + 2 * (last - median) / 3, tuple(deadlines))


def _norm(random):
    root = (pyo.sqrt, lambda total: total**0.5)[random.integers(2)]
    return lambda *terms: root(sum(term**2 for term in terms))


def depot(random):
    """The first town holds the depot if it outweighs the pull of the others together."""
    norm, unit = _norm(random), 10 ** random.uniform(-3, 3)
    towns = unit * random.uniform(1, 10, (int(random.integers(3, 7)), 2))
    weights, distances = random.uniform(1, 3, len(towns)), np.linalg.norm(towns - towns[0], axis=1)
    pull = (weights[1:] / distances[1:]) @ (towns[1:] - towns[0])
    weights[0] = np.linalg.norm(pull) * random.uniform(1.05, 3)

    def model(z):
        m = pyo.ConcreteModel()
        m.x, m.y = pyo.Var(), pyo.Var()
        trips = zip(weights.tolist(), towns.tolist(), strict=True)
        m.cost = pyo.Objective(expr=z * sum(w * norm(m.x - a, m.y - b) for w, (a, b) in trips))
        return m

    best = dict(zip("xy", towns[0].tolist(), strict=True))
    return Known(model, best, float(weights @ distances), (0.5, 1.5))


def _shrunk(target, weight):
    """Return the least of ½‖v − target‖² + weight·‖v‖, and where it is."""
    length = np.linalg.norm(target)
    kept = max(length - weight, 0.0)
    return (length - kept) ** 2 / 2 + weight * kept, (target * kept / length).tolist()


def group_lasso(random):
    """The first group is kept and the second is dropped. The norms may stand in rows."""
    norm, in_rows, targets = _norm(random), random.random() < 0.5, random.uniform(1, 3, (2, 2))
    weights = np.linalg.norm(targets, axis=1) * [random.uniform(0.1, 0.8), random.uniform(1.1, 3)]
    (kept, best), (dropped, _) = map(_shrunk, targets, weights)

    def model(z):
        m = pyo.ConcreteModel()
        m.x, m.y, m.u, m.v = (pyo.Var() for _ in range(4))
        lengths = [norm(m.x, m.y), norm(m.u, m.v)]
        if in_rows:
            m.length = pyo.Var([0, 1])
            m.cone = pyo.Constraint([0, 1], rule=lambda m, k: lengths[k] <= m.length[k])
            lengths = list(m.length.values())
        pairs = zip((m.x, m.y, m.u, m.v), targets.ravel().tolist(), strict=True)
        penalty = sum(w * length for w, length in zip(weights.tolist(), lengths, strict=True))
        m.cost = pyo.Objective(expr=sum((v - a) ** 2 for v, a in pairs) / 2 + penalty)
        return m

    return Known(model, {"x": best[0], "y": best[1], "u": 0.0, "v": 0.0}, kept + dropped)


def norm_in_recourse(random):
    """The second stage is on the tip in some scenarios, and off it in others."""
    norm, best, target = _norm(random), random.uniform(0.5, 3), random.uniform(1, 3, 2)
    weight, values = float(np.linalg.norm(target)), (0.3, 0.8, 1.4, 2.5)

    def model(z):
        m, (a, b) = pyo.ConcreteModel(), target.tolist()
        m.x, m.u, m.v = pyo.Var(), pyo.Var(), pyo.Var()
        misfit = ((m.u - m.x - a * z) ** 2 + (m.v - b * z) ** 2) / 2
        m.cost = pyo.Objective(expr=(m.x - best) ** 2 + misfit + weight * norm(m.u - m.x, m.v))
        return m

    return Known(
        model, {"x": best}, np.mean([_shrunk(z * target, weight)[0] for z in values]), values
    )


def flat_valley(random):
    """A power, multiplied out. Rounding may well leave this one `inconclusive`."""
    power, best = int(random.choice([4, 6, 8])), float(random.choice([0.5, 1, 2.5]))

    def model(z):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(bounds=(-3, 4))
        terms = (math.comb(power, k) * (-best) ** (power - k) * m.x**k for k in range(power + 1))
        m.cost = pyo.Objective(expr=1 + sum(terms))
        return m

    return Known(model, {"x": best}, 1.0)


FAR = (distant_wave, distant_logarithm, distant_deadline)
NORMS = (depot, group_lasso, norm_in_recourse)
DISTANT = (*FAR, *NORMS, flat_valley)


def generate(seed):
    """The seeds take the families in turn. A distant time is too large to be claimed wrongly."""
    random, family = np.random.default_rng(seed), DISTANT[seed % len(DISTANT)]
    known, slip = family(random), float(random.choice([-1, 1]) * 10 ** random.uniform(-2.5, -1))
    wrong = "objective" if family in FAR or random.random() < 0.3 else "decision"
    wrong = "right" if random.random() < RIGHT_SHARE else wrong
    claim = {
        "first_stage": known.best | {"x": known.best["x"] * (1 + slip * (wrong == "decision"))},
        "objective": known.cost * (1 + slip * (wrong == "objective")),
    }
    study = Study(
        first_stage=list(known.best),
        cases={"base": {}},
        uncertainty=lambda p: {"z": list(known.values)},
        model=lambda p, scenario: known.model(scenario["z"]),
        claim=lambda p: claim,
    )
    # A flat valley's bottom is known only roughly.
    unit = 100 if family is flat_valley else 1
    optimum = {name: (x, unit * (abs(x) or 1)) for name, x in known.best.items()}
    return Generated(study, family.__name__.replace("_", " "), (), False, wrong, slip, optimum)
