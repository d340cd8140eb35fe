"""Check models with exact answers to many digits: `python benchmarks/digits.py [COUNT [FIRST]]`.

Half of the claims are off by ten times the tolerance. It lists each seed that falls short, and
exits 1 if a verdict is wrong or a stated error bound misses. Slices of the seeds can be run apart.
"""

import sys
import time
from collections import Counter, defaultdict

import stochcheck
from generator.integrable import generate

#: The closed forms are themselves rounded, to about this share.
ROUNDING = 2e-13
#: Keeps a model that falls back to sampling from taking long.
MOST_VARIABLES = 60_000
OUTCOMES = ("by quadrature", "right", "inconclusive", "wrong", "bound missed")


def outcomes(made):
    """Return the case, and what became of it."""
    (case,) = stochcheck.check(made.study, rtol=made.rtol, max_variables=MOST_VARIABLES).cases
    wanted = "disagree" if made.wrong else "agree"
    found = [{wanted: "right", "inconclusive": "inconclusive"}.get(case.verdict, "wrong")]
    if case.sampler == "quadrature":
        solved = {**case.solver.first_stage, "objective": case.solver.objective}
        errors = {gap.quantity: gap.sampling_bound + gap.solver_bound for gap in case.gaps}
        misses = [abs(solved[n] - v) - errors[n] > ROUNDING * abs(v) for n, v in made.exact.items()]
        found += ["by quadrature", *["bound missed"] * any(misses)]
    return case, found


def main(count=2000, first=0):
    tallies = defaultdict(Counter)
    for seed in range(first, first + count):
        made, started = generate(seed), time.process_time()
        case, found = outcomes(made)
        seconds = time.process_time() - started
        for group in (made.family, "Total"):
            tallies[group].update(["models", *found])
            tallies[group]["seconds"] += seconds
        if found != ["right", "by quadrature"]:
            facts = f"{made.family}, rtol {made.rtol:.1e}, wrong {made.wrong}, {seconds:.0f} s"
            print(
                f"seed {seed} ({facts}): {', '.join(found)}.", case.reason, *case.notes, flush=True
            )
    print(
        "| Family | Models | By quadrature | Right | Inconclusive | Wrong | Bound missed | CPU s |"
    )
    print("|---|" + "---:|" * 7)
    for group, tally in sorted(tallies.items(), key=lambda item: item[0] == "Total"):
        counts = [round(tally[name]) for name in ("models", *OUTCOMES, "seconds")]
        print(f"| {group} | " + " | ".join(f"{number:,}" for number in counts) + " |")
    return int(tallies["Total"]["wrong"] + tallies["Total"]["bound missed"] > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
