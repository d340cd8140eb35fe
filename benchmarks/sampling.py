"""Measure the sampling bound's coverage: `python benchmarks/sampling.py [COUNT [FIRST]]`.

A small budget keeps the samples small, which is where a bound is weakest. It exits 1 if a verdict
is wrong.
"""

import math
import os
import sys
import time
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from unittest.mock import patch

import stochcheck
from generator.several import generate

RTOL, BUDGET = 0.05, 8_000
COLUMNS = ("checks", "right", "inconclusive", "wrong", "bounds", "missed", "no bound")


def attempt(seed):
    family, study, truth, verdict = generate(seed, RTOL)
    # Naming a sampler would also turn off the strata and the worst points, which are measured too.
    with patch("stochcheck.compare.evidence.quadrature.optimum.is_wanted", return_value=False):
        (case,) = stochcheck.check(study, rtol=RTOL, max_variables=BUDGET).cases
    outcome = {verdict: "right", "inconclusive": "inconclusive"}.get(case.verdict, "wrong")
    tally = Counter(["checks", outcome])
    solved = {**(case.solver.first_stage or {}), "objective": case.solver.objective}
    for gap in case.gaps:
        if gap.sampling_bound is None or math.isinf(gap.sampling_bound):
            tally["no bound"] += 1
            continue
        error = abs(solved[gap.quantity] - truth[gap.quantity])
        tally["bounds"] += 1
        if error > gap.sampling_bound + gap.solver_bound + 1e-8 * gap.scale:
            tally["missed"] += 1
            print(
                f"seed {seed} ({family}): {gap.quantity} is off by {error:.3g}; {gap}", flush=True
            )
    if outcome == "wrong" or (outcome == "inconclusive" and "sampling error" not in case.reason):
        print(f"seed {seed} ({family}): {outcome}. {case.reason}", flush=True)
    return family, tally


def main(count=2_000, first=0):
    tallies, started = defaultdict(Counter), time.perf_counter()
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        for family, tally in pool.map(attempt, range(first, first + count)):
            tallies[family] += tally
    tallies["Total"] = sum(tallies.values(), Counter())
    print("| Model | " + " | ".join(map(str.capitalize, COLUMNS)) + " |")
    print("|---|" + "---:|" * len(COLUMNS))
    for family, tally in tallies.items():
        print("| " + " | ".join([family, *(f"{tally[column]:,}" for column in COLUMNS)]) + " |")
    print(f"{time.perf_counter() - started:.0f} s")
    return int(tallies["Total"]["wrong"] > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
