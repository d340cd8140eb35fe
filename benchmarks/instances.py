"""Check Algorithm 1 on seeded random instances: `python benchmarks/instances.py [COUNT]`."""

import sys
import time
from collections import Counter
from pathlib import Path

import stochcheck

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.instances import random_study


def main(count: int = 200, first: int = 0) -> None:
    tally: Counter[tuple[str, str]] = Counter()
    solver_error, started = 0.0, time.perf_counter()
    for seed in range(first, first + count):
        (case,) = stochcheck.check(random_study(seed)).cases
        tally[case.regime, case.verdict] += 1
        errors = [abs(g.solver) / g.scale for g in case.gaps[:1] if g.solver is not None]
        solver_error = max([solver_error, *errors])
        if case.verdict != "agree" or case.tie:
            print(f"seed {seed}: {case.verdict}. {case.reason}", flush=True)
    for (regime, verdict), number in sorted(tally.items()):
        print(f"{regime:8}{verdict:14}{number}")
    print(f"worst solver error in capacity: {solver_error:.1e} of its scale")
    print(f"{time.perf_counter() - started:.0f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
