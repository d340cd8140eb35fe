"""Count the verdicts on generated studies: `python benchmarks/generated.py [SET] [COUNT [FIRST]]`.

In the set `hard` the models have integers or many local optima, and in `papers` they have kinks and
are claimed in part. Each other set has a module of its name in `generator`. It lists each seed
that misses its verdict and prints the table. It exits 1 if a verdict is wrong, or a point that is
not the optimum is `global`.
"""

import os
import sys
import time
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import stochcheck
from generator import distant, exact, libraries, supports
from generator.hard import HARD
from generator.kinked import AS_IN_PAPERS
from generator.studies import generate

OUTCOMES = ("right", "inconclusive", "wrong", "global", "falsely global")
SETS = {
    "hard": partial(generate, families=HARD),
    "papers": partial(generate, families=AS_IN_PAPERS, in_part=True),
    "supports": supports.generate,
    "exact": exact.generate,
    "libraries": libraries.generate,
    "distant": distant.generate,
}


def attempt(name, seed):
    started, made = time.perf_counter(), SETS.get(name, generate)(seed)
    (case,) = stochcheck.check(made.study).cases
    outcomes = [{made.verdict: "right", "inconclusive": "inconclusive"}.get(case.verdict, "wrong")]
    if case.solver.optimum == "global":
        outcomes.append("global" if made.is_optimum(case.solver.first_stage) else "falsely global")
    groups = [
        ("Model", made.family),
        ("Scenarios", "sampled" if made.sampled else "finite"),
        ("Claim", made.claim if made.claim == "right" else f"wrong {made.claim}"),
        *[("Claimed", made.form)] * (name == "papers"),
        *(("Disguise", each) for each in made.disguises or ["none"]),
    ]
    if not set(outcomes) <= {"right", "global"}:
        facts, said = ", ".join(name for _, name in groups), ", ".join(outcomes)
        seconds = time.perf_counter() - started
        print(f"seed {seed} ({facts}; {seconds:.0f} s): {said}. {case.reason}", flush=True)
    return outcomes, [*groups, ("Total", "")]


def main(name, count=10_000, first=0):
    tallies, started = defaultdict(Counter), time.perf_counter()
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        for outcomes, groups in pool.map(partial(attempt, name), range(first, first + count)):
            for group in groups:
                tallies[group].update(["checks", *outcomes])
    print("| By | | Checks | Right | Inconclusive | Wrong | `global` | Falsely `global` |")
    print("|---|---|---:|---:|---:|---:|---:|---:|")
    for group, tally in sorted(tallies.items()):
        counts = [tally[outcome] for outcome in ("checks", *OUTCOMES)]
        print("| " + " | ".join([*group, *(f"{number:,}" for number in counts)]) + " |")
    print(f"{time.perf_counter() - started:.0f} s")
    return int(tallies["Total", ""]["wrong"] + tallies["Total", ""]["falsely global"] > 0)


if __name__ == "__main__":
    name = sys.argv.pop(1) if sys.argv[1:] and sys.argv[1] in SETS else None
    sys.exit(main(name, *map(int, sys.argv[1:])))
