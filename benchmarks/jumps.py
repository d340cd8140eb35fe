"""Count the verdicts on models with `Expr_if` and `ceil`: `python benchmarks/jumps.py [COUNT]`.

Each model is checked with its optimum, and with the best point of a worse piece. It exits 1 if a
verdict is wrong.
"""

import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import stochcheck
from generator.jumps import Jumping

SECONDS = 60


def attempt(seed):
    made, outcomes = Jumping(seed), []
    for verdict, claimed in made.claims().items():
        (case,) = stochcheck.check(made.study(claimed), time_limit=SECONDS).cases
        outcome = {verdict: "right", "inconclusive": "inconclusive"}.get(case.verdict, "wrong")
        if outcome != "right":
            print(f"seed {seed} (should {verdict}): {outcome}. {case.reason}", flush=True)
        outcomes.append(outcome)
    return outcomes


def main(count=300):
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        tally = Counter(outcome for found in pool.map(attempt, range(count)) for outcome in found)
    print(", ".join(f"{tally[name]} {name}" for name in ("right", "inconclusive", "wrong")))
    return int(tally["wrong"] > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
