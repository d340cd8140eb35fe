"""Count the verdicts on the planted mistakes and on the correct claims.

python benchmarks/catalogue.py default
python benchmarks/catalogue.py mc lhs sobol
"""

import sys
from collections import Counter
from pathlib import Path

import stochcheck

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.mistakes import catalogue

SEEDS = 2
# The random samplers make hundreds of checks, so they get five users and a small budget.
USER_STEP, BUDGET = 20, 20_000


def main(sampler: str) -> None:
    if sampler == "default":
        groups, runs = catalogue(), [{}]
    else:
        groups = catalogue(USER_STEP)
        runs = [{"sampler": sampler, "seed": s, "max_variables": BUDGET} for s in range(SEEDS)]
    for label, wrong, entries in zip(
        ("mistakes", "correct"), ("agree", "disagree"), groups, strict=True
    ):
        tally: Counter[str] = Counter()
        for entry in entries:
            cases = [stochcheck.check(entry.study, case=entry.case, **run).cases[0] for run in runs]
            verdicts = Counter(str(case.verdict) for case in cases)
            tally += verdicts
            if verdicts["inconclusive"] or verdicts[wrong]:
                print(f"  {entry}: {dict(verdicts)}", flush=True)
        counts = ", ".join(f"{tally[verdict]} {verdict}" for verdict in stochcheck.Verdict)
        print(f"{sampler}, {len(entries)} {label}: {counts}", flush=True)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        main(name)
