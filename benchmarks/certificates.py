"""Measure certificates: `python benchmarks/certificates.py [gallery|generated|farmer|paper ...]`.

Times are CPU seconds. It exits 1 if a certified verdict contradicts a known one.
"""

import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from literature import AGAINST, GALLERY, names

import stochcheck
from generator.families import FAMILIES
from generator.hard import HARD
from generator.kinked import AS_IN_PAPERS
from generator.studies import generate
from stochcheck.compare.checking import certify

SETS = {"families": (FAMILIES, 280), "hard": (HARD, 60), "papers": (AS_IN_PAPERS, 60)}


class Attempts:
    """Watches each attempt at a certificate, for its time and for why it fails."""

    def __init__(self):
        self.seconds, self.cause, self._attempt = 0.0, None, certify.certificate_of
        certify.certificate_of = self

    def __call__(self, *arguments):
        started = time.process_time()
        try:
            return self._attempt(*arguments)
        except certify.NotCertifiedError as error:
            self.cause = str(error).partition(";")[0]
            raise
        finally:
            self.seconds += time.process_time() - started

    def check(self, study, **options):
        """Return a result, the time of all but its attempts, and theirs."""
        self.seconds, self.cause, started = 0.0, "the verdict is inconclusive", time.process_time()
        result = stochcheck.check(study, **options)
        return result, time.process_time() - started - self.seconds, self.seconds


def tally(title, runs, attempts):
    """Check (name, study, verdict, options), and print what is certified and what that costs."""
    missed, count, wrong, times = {}, 0, 0, []
    for name, study, verdict, options in runs:
        result, *seconds = attempts.check(study, **options)
        count, is_certified = count + 1, all(case.basis == "certified" for case in result.cases)
        wrong += is_certified and result.verdict != verdict
        times.append(seconds)
        if not is_certified:
            missed.setdefault(attempts.cause, []).append(name)
    rest, own = np.array(times).T
    print(
        f"{title}: {count - sum(map(len, missed.values()))} of {count} certified, {wrong} wrongly"
    )
    print(
        f"  attempts add {own.sum() / rest.sum():.0%}: a median of {np.median(own):.3f} s, and at "
        f"most {own.max():.2f} s, or {(own - rest / 4).max():.2f} s beyond a quarter of the check"
    )
    for cause, each in missed.items():
        listed = ", ".join(f"{name} ({n})" if n > 1 else name for name, n in Counter(each).items())
        print(f"  {len(each)}: {cause}: {listed}", flush=True)
    return wrong


def gallery(attempts):
    def run(name):
        other = {"against": GALLERY / f"{AGAINST[name]}.py"} if name in AGAINST else {}
        return name, GALLERY / f"{name}.py", "agree", other

    return tally("gallery", map(run, names()), attempts)


def generated(attempts):
    wrong = 0
    for title, (families, count) in SETS.items():
        made = (generate(seed, families, families == AS_IN_PAPERS) for seed in range(count))
        runs = ((each.family, each.study, each.verdict, {}) for each in made if not each.sampled)
        wrong += tally(f"generated, {title}", runs, attempts)
    return wrong


def written_and_verified(title, study, attempts, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "proof.json")
        result, *seconds = attempts.check(study, certificate=path, **options)
        started = time.process_time()
        found = stochcheck.verify(path)
        verified, size = time.process_time() - started, path.stat().st_size
    facts = f"check {sum(seconds):.2f} s, verify {verified:.2f} s, {size / 1e6:.2f} MB"
    print(f"{title}: {found.verdicts[0] or result.reason}; {facts}", flush=True)
    return result.verdict == "disagree"


def farmer(attempts):
    """The claim is the solver's own optimum of each set, with the closed form's recourse."""
    bundled, wrong = stochcheck.load("farmer"), 0
    for count in (100, 1_000, 10_000):
        factors = np.random.default_rng(0).uniform(0.8, 1.2, (count, 3))
        yields = {("wheat", "corn", "beets"): (factors * [2.5, 3, 20]).round(4)}
        study = replace(bundled, uncertainty=lambda p, yields=yields: yields)
        best = stochcheck.solve(study, case="textbook").cases[0].solver
        claim = {"first_stage": best.first_stage, "objective": best.objective}
        study = replace(study, claim=lambda p, claim=claim: claim)
        wrong += written_and_verified(f"farmer, {count:,}", study, attempts, case="textbook")
    return wrong


def paper(attempts):
    return sum(
        written_and_verified(
            f"{form} form, {regime}",
            "procurement",
            attempts,
            case=regime,
            changes={"formulation": form},
        )
        for form in ("demand", "price")
        for regime in ("low", "medium", "high")
    )


if __name__ == "__main__":
    parts, watched = {f.__name__: f for f in (gallery, generated, farmer, paper)}, Attempts()
    sys.exit(bool(sum(parts[name](watched) for name in sys.argv[1:] or parts)))
