"""Continuous distributions whose partial moments are known in closed form."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats


@dataclass(frozen=True)
class Law:
    """What a study is given, and the same law as a mixture of shifted and scaled standard parts."""

    given: Any
    #: Each has a weight, a location, a scale, and the function k, z -> E[Z^k; Z > z].
    parts: list
    #: The highest moment that it has.
    moments: float = math.inf

    def excess(self, x, power=1):
        """Return E[(D − x)^power; D > x]. The power 0 gives the probability."""
        total = 0.0
        for weight, loc, scale, above in self.parts:
            z = (x - loc) / scale
            terms = (
                math.comb(power, k) * (-z) ** (power - k) * above(k, z) for k in range(power + 1)
            )
            total += weight * scale**power * math.fsum(terms)
        return float(total)

    def quantile(self, level):
        return float((self.given.ppf if hasattr(self.given, "ppf") else self.given.icdf)(level))

    def within(self, centre, width, function):
        """Return E[function(D − centre)] over a narrow band, each half of which is smooth."""
        nodes, weights = np.polynomial.legendre.leggauss(30)
        halves = [width * (nodes + side) / 2 for side in (-1, 1)]
        return float(
            sum(weights @ (function(d) * self.given.pdf(centre + d)) for d in halves) * width / 2
        )


def _normal(k, z):
    tail, height = stats.norm.sf(z), stats.norm.pdf(z)
    return (tail, height, tail + z * height)[k]


def _beta(a, b):
    return lambda k, z: stats.beta.moment(k, a, b) * stats.beta.sf(z, a + k, b)


def normal(random, size):
    spread = size * random.uniform(0.05, 0.2)
    return Law(stats.norm(size, spread), [(1, size, spread, _normal)])


def uniform(random, size):
    low = size * random.uniform(0, 0.8)
    return Law(stats.uniform(low, size), [(1, low, size, _beta(1, 1))])


def lognormal(random, size):
    s = random.uniform(0.2, 0.9)

    def above(k, z):
        return math.exp((k * s) ** 2 / 2) * stats.norm.sf(math.log(max(z, 1e-300)) / s - k * s)

    return Law(stats.lognorm(s, scale=size), [(1, 0, size, above)])


def gamma(random, size):
    a = random.choice([random.uniform(0.4, 1), 1, random.uniform(1, 6)])

    def above(k, z):
        return math.gamma(a + k) / math.gamma(a) * stats.gamma.sf(z, a + k)

    return Law(stats.gamma(a, scale=size), [(1, 0, size, above)])


def beta(random, size):
    a, b = random.uniform(0.4, 4, 2)
    return Law(stats.beta(a, b, scale=size), [(1, 0, size, _beta(a, b))])


def pareto(random, size):
    a = random.uniform(1.8, 5)

    def above(k, z):
        return a / (a - k) * max(z, 1) ** (k - a)

    return Law(stats.pareto(a, scale=size), [(1, 0, size, above)], moments=a / 1.75)


def triangle(random, size):
    c = random.uniform(0.1, 0.9)
    parts = [(c, size, c * size, _beta(2, 1)), (1 - c, (1 + c) * size, (1 - c) * size, _beta(1, 2))]
    return Law(stats.triang(c, size, size), parts)


def histogram(random, size):
    edges = size * np.cumsum(random.uniform(0.1, 1, random.integers(4, 9)))
    masses = random.uniform(0.1, 1, len(edges) - 1)
    masses[1] *= random.random() < 0.5
    bins = zip(masses / masses.sum(), edges, np.diff(edges), strict=False)
    given = stats.rv_histogram((masses, edges), density=False)()
    return Law(given, [(*each, _beta(1, 1)) for each in bins])


def mixture(random, size):
    share = random.uniform(0.2, 0.8)
    means, spreads = (
        size * np.array([1, random.uniform(1.2, 2)]),
        size * random.uniform(0.1, 0.2, 2),
    )
    parts = [stats.Normal(mu=mu, sigma=sigma) for mu, sigma in zip(means, spreads, strict=True)]
    own = zip((share, 1 - share), means, spreads, (_normal, _normal), strict=True)
    return Law(stats.Mixture(parts, weights=[share, 1 - share]), list(own))


LAWS = (normal, uniform, lognormal, gamma, beta, pareto, triangle, histogram, mixture)
BOUNDED, SMOOTH = (uniform, beta, triangle, histogram), (normal, uniform, lognormal, gamma, pareto)
