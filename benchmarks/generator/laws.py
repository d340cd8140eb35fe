"""The one random value z of a generated model. It lies between 0.5 and 1.5."""

import numpy as np
from scipy import integrate, stats


class Finite:
    """Two to seven values, with unequal probabilities that are exact in binary."""

    def __init__(self, random):
        count = int(random.integers(2, 8))
        self.values = 0.5 + (np.arange(count) + random.uniform(0.2, 0.8, count)) / count
        self.probabilities = (1 + random.multinomial(64 - count, np.ones(count) / count)) / 64

    def uncertainty(self):
        pairs = zip(self.probabilities.tolist(), self.values.tolist(), strict=True)
        return [(probability, {"z": z}) for probability, z in pairs]

    def mean(self, function, kinks=()):
        return float(self.probabilities @ [function(z) for z in self.values.tolist()])

    def quantile(self, random):
        """Return a value below the largest, and a level of which it is the only quantile."""
        index = int(random.integers(len(self.values) - 1))
        within = random.uniform(0.2, 0.8) * self.probabilities[index]
        return float(self.values[index]), float(self.probabilities[:index].sum() + within)

    def flat(self, random):
        """Return two neighbouring values, and the level of which all between are quantiles."""
        index = int(random.integers(len(self.values) - 1))
        low, high = self.values[index : index + 2].tolist()
        return low, high, float(self.probabilities[: index + 1].sum())


class Uniform:
    """A continuous law, which has to be sampled."""

    def uncertainty(self):
        return {"z": stats.uniform(0.5, 1)}

    def mean(self, function, kinks=()):
        return integrate.quad(function, 0.5, 1.5, points=list(kinks) or None, epsrel=1e-10)[0]

    def quantile(self, random):
        level = random.uniform(0.1, 0.9)
        return 0.5 + level, level
