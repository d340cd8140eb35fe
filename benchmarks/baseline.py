"""Compare today's verdicts with those that a release gave, on generated models and the gallery.

python benchmarks/baseline.py                        # everything
python benchmarks/baseline.py hard gallery --jobs 2  # some sets
python benchmarks/baseline.py --slice 1/4            # the first of every four models
python benchmarks/baseline.py --record               # run this with the release installed

It lists each verdict that was lost or gained, and exits 1 if one was lost. baseline.json holds the
models that were checked, and each check of them that did not get the verdict it deserves.
"""

import argparse
import json
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import literature

import stochcheck
from generator.families import FAMILIES
from generator.hard import HARD
from generator.jumps import Jumping
from generator.kinked import AS_IN_PAPERS
from generator.studies import generate

STORED = Path(__file__).with_suffix(".json")
#: From the best to the worst.
OUTCOMES = ("right", "inconclusive", "wrong")


def generated(families, seed):
    made = generate(seed, families, families == AS_IN_PAPERS)
    yield made.family, made.verdict, stochcheck.check(made.study).cases[0]


def jumps(seed):
    made = Jumping(seed)
    for verdict, claimed in made.claims().items():
        yield f"should {verdict}", verdict, stochcheck.check(made.study(claimed)).cases[0]


def gallery(name):
    study, other = stochcheck.load(literature.GALLERY / f"{name}.py"), None
    if name in literature.AGAINST:
        other = stochcheck.load(literature.GALLERY / f"{literature.AGAINST[name]}.py")
    for case in stochcheck.check(study, against=other).cases:
        yield case.name, "agree", case
        if case.verdict != "agree":
            continue
        if other:
            trials = [("other model", study, literature.with_spoiled_objective(other))]
        else:
            trials = [(item, wrong, None) for item, wrong in literature.spoiled(study, case)]
        for item, wrong, against in trials:
            (found,) = stochcheck.check(wrong, against=against, case=case.name).cases
            yield f"{case.name}, {item} spoiled", "disagree", found


#: Each yields the checks of one model: a label, the verdict that is due, and the case.
SETS = {
    "gallery": gallery,
    "default": partial(generated, FAMILIES),
    "papers": partial(generated, AS_IN_PAPERS),
    "hard": partial(generated, HARD),
    "jumps": jumps,
}
#: How many seeds of each generated set are recorded.
SEEDS = {
    "default": 40 * len(FAMILIES),
    "papers": 20 * len(AS_IN_PAPERS),
    "hard": 20 * len(HARD),
    "jumps": 100,
}


def attempt(model):
    """Return the outcome and the reason of each check of a model, and the CPU seconds taken."""
    (name, member), started, found = model, time.process_time(), {}
    for label, due, case in SETS[name](member):
        outcome = {due: "right", "inconclusive": "inconclusive"}.get(case.verdict, "wrong")
        found[f"{name} {member} ({label})"] = outcome, case.reason
    return found, time.process_time() - started


def outcomes(models, jobs):
    """Yield the label, outcome and reason of every check, and report the progress."""
    with ProcessPoolExecutor(jobs) as pool:
        for model, (found, seconds) in zip(models, pool.map(attempt, models), strict=True):
            print(*model, f"{seconds:.1f} s", file=sys.stderr, flush=True)
            yield from ((label, *result) for label, result in found.items())


def models_of(stored, names):
    """A generated set is stored as its number of seeds, and the gallery as its studies' names."""
    sets = {name: stored["models"][name] for name in names}
    return [
        (name, member)
        for name, members in sets.items()
        for member in (range(members) if isinstance(members, int) else members)
    ]


def record(jobs):
    stored = {"release": stochcheck.__version__, "models": SEEDS | {"gallery": literature.names()}}
    found = {label: outcome for label, outcome, _ in outcomes(models_of(stored, SETS), jobs)}
    missed = {label: outcome for label, outcome in found.items() if outcome != "right"}
    text = json.dumps(stored | {"checks": len(found), "missed": missed}, indent=1)
    STORED.write_text(text + "\n", "utf-8")
    return 0


def compare(names, share, jobs):
    stored, tally = json.loads(STORED.read_text("utf-8")), Counter()
    first, step = map(int, share.split("/"))
    for label, now, reason in outcomes(models_of(stored, names)[first - 1 :: step], jobs):
        before = stored["missed"].get(label, "right")
        worse = OUTCOMES.index(now) - OUTCOMES.index(before)
        change = "lost" if worse > 0 else "gained" if worse < 0 else "kept"
        tally[change] += 1
        if worse:
            print(f"{change}: {label} was {before}, and is {now}. {reason}", flush=True)
    counts = ", ".join(f"{tally[change]} {change}" for change in ("kept", "gained", "lost"))
    print(f"Against release {stored['release']}: {counts}.")
    return int(tally["lost"] > 0)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("sets", nargs="*", metavar="SET", help=f"any of {', '.join(SETS)}")
    parser.add_argument("--slice", default="1/1", metavar="K/N", help="the Kth of every N models")
    parser.add_argument("--jobs", type=int, default=1, help="how many processes check models")
    parser.add_argument("--record", action="store_true", help="store the verdicts of every set")
    given = parser.parse_args()
    if unknown := set(given.sets) - set(SETS):
        parser.error(f"there is no set {min(unknown)}; choose from {', '.join(SETS)}")
    if given.record:
        return record(given.jobs)
    return compare(given.sets or SETS, given.slice, given.jobs)


if __name__ == "__main__":
    sys.exit(main())
