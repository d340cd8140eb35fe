"""How often a hunt misses a thin slanted band: `python benchmarks/bands.py [COUNT]`.

The band is 3% of the square of two ranges, and the budget is 100. Nothing is solved: a point is
wrong if it lies in the band. In the first row the claim jumps there, as a wrong branch of a
formula does. In the second it is smooth, and the model is what changes.
"""

import sys

import numpy as np

import stochcheck
from stochcheck.compare.checking import check

SHARE, BUDGET = 0.03, 100


def band(seed):
    random = np.random.default_rng([2, seed])
    angle, start = random.uniform(0, np.pi), random.uniform(0, 1 - SHARE)
    normal = np.array([np.cos(angle), np.sin(angle)])
    low, high = np.quantile(random.random((20_000, 2)) @ normal, [start, start + SHARE])
    return lambda p: bool(low < normal @ [p["a"], p["b"]] < high)


def is_missed(seed, jumps):
    inside = band(seed)

    def by_place(study, name, p, settings):
        verdict = stochcheck.Verdict("disagree" if inside(p) else "agree")
        return stochcheck.Case(name=name, parameters=p, verdict=verdict)

    check.check_case = by_place
    study = stochcheck.Study(
        first_stage=["x"],
        cases={"base": {"a": 0.5, "b": 0.5}},
        ranges={"a": (0.0, 1.0), "b": (0.0, 1.0)},
        uncertainty=lambda p: {},
        model=lambda p, s: None,
        claim=lambda p: {"first_stage": {"x": 1 + p["a"] * p["b"] + 0.02 * jumps * inside(p)}},
    )
    return stochcheck.hunt(study, budget=BUDGET, seed=seed).verdict != "disagree"


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 300
    for jumps, name in ((True, "The claim jumps"), (False, "The claim is smooth")):
        print(f"| {name} | {sum(is_missed(seed, jumps) for seed in range(count))} of {count} |")
