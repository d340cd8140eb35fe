"""How often the 95% intervals of `value` hold the truth, which the newsvendor's formula gives.

Run as `python benchmarks/coverage.py [SEEDS]`; the default is 200. It exits 1 if an interval on
the optimality gap covers less than 92% of the time. A poor plan is the hard case, because the
optimism of each sample's optimum is then too small to give the interval any spare room.
"""

import sys
from typing import Any

from stochcheck.analytic.newsvendor import Newsvendor
from stochcheck.compare.settings import Settings
from stochcheck.compare.value.value import value
from stochcheck.studies.targets import load

LEAST_COVERAGE = 0.92
STUDY = load("newsvendor")
VENDOR = Newsvendor(**STUDY.cases["textbook"])
TRIALS: dict[str, tuple[str | None, Any]] = {
    "the plan of 10 random scenarios, mc": ("mc", "solver"),
    "a poor plan (order 60), mc": ("mc", {"order": 60}),
    "a poor plan (order 60), default sampler": (None, {"order": 60}),
}


def covered(seed: int, sampler: str | None, plan: Any) -> list[bool]:
    """Say whether the intervals hold the plan's true gap and its true objective."""
    settings = Settings(scenarios=10, sampler=sampler, seed=seed)
    (case,) = value(STUDY, settings, case="textbook", plan=plan, convergence=False).cases
    order = (case.solver.first_stage if plan == "solver" else plan)["order"]
    profit = VENDOR.expected_profit(order)
    truths = VENDOR.expected_profit(VENDOR.order) - profit, profit
    (table,) = (table for table in case.tables if table.name == "intervals")
    return [low <= truth <= high for truth, (*_, low, high) in zip(truths, table.rows, strict=True)]


def main(seeds: int = 200) -> int:
    print(f"{f'{seeds} seeds':<42}{'gap':>7}{'objective':>11}")
    worst = 1.0
    for title, trial in TRIALS.items():
        outcomes = [covered(seed, *trial) for seed in range(seeds)]
        gap, objective = (sum(column) / seeds for column in zip(*outcomes, strict=True))
        print(f"{title:<42}{gap:>7.1%}{objective:>11.1%}", flush=True)
        worst = min(worst, gap)
    return int(worst < LEAST_COVERAGE)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
