"""Laws whose stated support is not their true one, in a model that feels both ends and the mean.

Each family returns a distribution, and its least value, largest value and mean, which are worked
out from the numbers that went into it.
"""

import numpy as np
import pyomo.environ as pyo
from scipy import stats

from stochcheck import Study

from .studies import RIGHT_SHARE, Generated


def _masses(random):
    """Return 4 to 9 probabilities. At least two are positive, and one at an end is zero."""
    counts = random.integers(1, 9, random.integers(4, 10)).astype(float)
    empty = random.random(len(counts)) < 0.4
    empty[random.choice([0, -1])] = True
    empty[random.choice(np.arange(1, len(counts) - 1), 2, replace=False)] = False
    counts[empty] = 0
    return counts / counts.sum()


def _moments(lows, highs, masses):
    return lows[masses > 0].min(), highs[masses > 0].max(), masses @ (lows + highs) / 2


def shifted_count(random):
    count, chance, loc = int(random.integers(2, 12)), random.uniform(0.2, 0.8), _tenths(random)
    if random.random() < 0.5:
        return stats.randint(0, count + 1, loc=loc), loc, loc + count, loc + count / 2
    return stats.binom(count, chance, loc), loc, loc + count, loc + count * chance


def sure_events(random):
    """Of several independent events, one is certain and one impossible."""
    chances, loc = random.uniform(0.1, 0.9, random.integers(1, 6)), _tenths(random)
    law = stats.poisson_binom([0, 1, *chances], loc=loc)
    return law, loc + 1, loc + 1 + len(chances), loc + 1 + chances.sum()


def zero_masses(random):
    masses, loc = _masses(random), _tenths(random)
    values = np.cumsum(random.uniform(0.5, 2, len(masses)))
    law = stats.rv_discrete(values=(values, masses))(loc=loc)
    return law, *_moments(values + loc, values + loc, masses)


def empty_bins(random):
    masses, loc, scale = _masses(random), _tenths(random), random.uniform(0.2, 20)
    edges = np.cumsum(random.uniform(0.5, 2, len(masses) + 1))
    law = stats.rv_histogram((masses, edges), density=False)(loc=loc, scale=scale)
    return law, *_moments(loc + scale * edges[:-1], loc + scale * edges[1:], masses)


def zero_weights(random):
    """A mixture of uniform laws with gaps between them."""
    masses = _masses(random)
    lows, highs = np.cumsum(random.uniform(0.5, 2, 2 * len(masses))).reshape(-1, 2).T
    parts = [stats.Uniform(a=low, b=high) for low, high in zip(lows, highs, strict=True)]
    return stats.Mixture(parts, weights=masses), *_moments(lows, highs, masses)


def _tenths(random):
    return int(random.integers(1, 60)) / 10


SUPPORTS = {
    family.__name__.replace("_", " "): family
    for family in (shifted_count, sure_events, zero_masses, empty_bins, zero_weights)
}


def model(p, scenario):
    """The narrowest band that always holds z, and the best guess at z."""
    m, z = pyo.ConcreteModel(), scenario["z"]
    m.low, m.high, m.guess = pyo.Var(), pyo.Var(), pyo.Var()
    m.above = pyo.Constraint(expr=m.low <= z)
    m.below = pyo.Constraint(expr=m.high >= z)
    m.cost = pyo.Objective(expr=m.high - m.low + (m.guess - z) ** 2)
    return m


def generate(seed):
    """The seeds take the families in turn. A wrong claim has one decision off by 2% to 20%."""
    random, family = np.random.default_rng(seed), list(SUPPORTS)[seed % len(SUPPORTS)]
    law, *values = SUPPORTS[family](random)
    best = dict(zip(("low", "high", "guess"), map(float, values), strict=True))
    name, slip = random.choice(list(best)), random.choice([-1, 1]) * random.uniform(0.02, 0.2)
    slip *= random.random() >= RIGHT_SHARE
    study = Study(
        first_stage=list(best),
        cases={"base": {}},
        uncertainty=lambda p: {"z": law},
        model=model,
        claim=lambda p: {"first_stage": best | {name: best[name] * (1 + slip)}},
    )
    is_sampled, optimum = (
        SUPPORTS[family] in (empty_bins, zero_weights),
        {n: (x, x) for n, x in best.items()},
    )
    return Generated(study, family, (), is_sampled, "decision" if slip else "right", slip, optimum)
