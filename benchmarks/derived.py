"""Derive every study of the gallery with its claim hidden, and then hold the claim to the result.

python benchmarks/derived.py
python benchmarks/derived.py finance_kelly energy_betz

The published formula is compared with the derived ones, as SymPy reads them from the JSON, at
points drawn here. It exits 1 if any differs. Seconds are CPU seconds, the child's included.
"""

import math
import os
import random
import sys
from collections import Counter
from dataclasses import replace

import sympy
from literature import AGAINST, GALLERY, names

import stochcheck
import stochcheck.compare.derive.outcome  # once here, and not again in each child
from stochcheck.compare.claims import read_claim

POINTS = 20
#: By the clock, which on a busy machine runs well ahead of the CPU.
TIME_LIMIT = 180
MOST_SECONDS = 60


def values_at(regimes, parameters: dict[str, float]) -> dict[str, float]:
    """The decisions and the objective, from the one regime whose condition holds."""
    at = {sympy.Symbol(name): value for name, value in parameters.items()}
    (regime,) = [each for each in regimes if sympy.And(sympy.sympify(each.condition)).subs(at)]
    if unknown := regime.written.unknown:
        equation = sympy.sympify(regime.equations[0]).lhs.subs(at)
        (symbol,) = equation.free_symbols
        low, high = (
            sympy.sympify(end, {s.name: s for s in at}).subs(at)
            for end in (unknown.low, unknown.high)
        )
        ends = max(low, -1e6), min(high, 1e6)
        at[symbol] = sympy.nsolve(
            equation, symbol, ends, solver="bisect", verify=False, maxsteps=90
        )
    formulas = {**regime.first_stage, "objective": regime.objective}
    return {name: float(sympy.sympify(text).subs(at)) for name, text in formulas.items()}


def mistake(study, case) -> str | None:
    """Say where the study's own claim and the derived formulas differ, if they do."""
    draw = random.Random(0)
    for _ in range(POINTS):
        drawn = {name: draw.uniform(*ends[:2]) for name, ends in case.derivation.ranges.items()}
        claim, found = (
            read_claim(study.claim({**case.parameters, **drawn})),
            values_at(case.regimes, drawn),
        )
        for name, right in {**claim.first_stage, "objective": claim.objective}.items():
            if right is not None and not math.isclose(
                found[name], right, rel_tol=1e-8, abs_tol=1e-9
            ):
                return f"{name} is {found[name]}, not {right}, at {drawn}"
    return None


def examine(name: str) -> tuple[str, str]:
    study, started = stochcheck.load(GALLERY / f"{name}.py"), sum(os.times()[:4])
    result = stochcheck.derive(replace(study, claim=None, recourse=None), time_limit=TIME_LIMIT)
    (case,), seconds = result.cases, sum(os.times()[:4]) - started
    if not (case.derivation and case.derivation.is_complete):
        return "not derived", f"{seconds:.0f} s. {result.reason}"
    if wrong := mistake(stochcheck.load(GALLERY / f"{AGAINST.get(name, name)}.py"), case):
        return "WRONG", wrong
    implicit = ", with an equation" * any(regime.equations for regime in case.regimes)
    return (
        "derived" if seconds <= MOST_SECONDS else "slow",
        f"{seconds:.0f} s. {len(case.regimes)} regimes{implicit}",
    )


def main(chosen: list[str]) -> int:
    counts: Counter[str] = Counter()
    for name in chosen:
        try:
            outcome, said = examine(name)
        except stochcheck.InputError as error:
            outcome, said = "refused", str(error)
        counts[outcome] += 1
        print(f"{name}: {outcome}. {said}", flush=True)
    print(f"{len(chosen)} studies:", ", ".join(f"{n} {outcome}" for outcome, n in counts.items()))
    return int("WRONG" in counts)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or names()))
