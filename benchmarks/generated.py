"""Count the verdicts on generated studies: `python benchmarks/generated.py [COUNT [FIRST]]`.

It lists each seed that misses its verdict, prints the table, and exits 1 if a verdict is wrong.
"""

import os
import sys
import time
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor

import stochcheck
from generator.studies import generate

OUTCOMES = ("right", "inconclusive", "wrong")


def attempt(seed):
    made, started = generate(seed), time.perf_counter()
    (case,) = stochcheck.check(made.study).cases
    outcome = {made.verdict: "right", "inconclusive": "inconclusive"}.get(case.verdict, "wrong")
    groups = [
        ("Model", made.family),
        ("Scenarios", "sampled" if made.sampled else "finite"),
        ("Claim", made.claim if made.claim == "right" else f"wrong {made.claim}"),
        *(("Disguise", name) for name in made.disguises or ["none"]),
    ]
    if outcome != "right":
        facts = ", ".join(name for _, name in groups)
        seconds = time.perf_counter() - started
        print(f"seed {seed} ({facts}; {seconds:.0f} s): {outcome}. {case.reason}", flush=True)
    return outcome, [*groups, ("Total", "")]


def main(count=10_000, first=0):
    tallies, started = defaultdict(Counter), time.perf_counter()
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        for outcome, groups in pool.map(attempt, range(first, first + count)):
            for group in groups:
                tallies[group][outcome] += 1
    print("| By | | Checks | Right verdict | Inconclusive | Wrong verdict |")
    print("|---|---|---:|---:|---:|---:|")
    for group, tally in sorted(tallies.items()):
        counts = [tally.total(), *(tally[outcome] for outcome in OUTCOMES)]
        print("| " + " | ".join([*group, *(f"{number:,}" for number in counts)]) + " |")
    print(f"{time.perf_counter() - started:.0f} s")
    return int(tallies["Total", ""]["wrong"] > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
