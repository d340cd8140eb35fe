"""Check every study of the gallery, spoil its claims by 1%, and print the table of its page.

python benchmarks/literature.py
python benchmarks/literature.py finance_kelly energy_betz

It exits 1 if a study does not agree, a trend is broken, or a spoiled claim does not disagree.
"""

import ast
import sys
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import pyomo.environ as pyo

import stochcheck
from stochcheck import Case, Study

GALLERY = Path(__file__).parents[1] / "examples" / "literature"
AGAINST = {"pricing_revenue_sharing": "pricing_buyback"}
SLIP = 0.01
#: A case that quadrature applies to must also agree at this tolerance.
FINE = 1e-7
BUDGET = 12
# A check that runs into this is inconclusive, and so a surprise.
SECONDS = 120


@dataclass
class Outcome:
    verdict: str = ""
    counts: Counter[str] = field(default_factory=Counter)
    surprises: list[str] = field(default_factory=list)


def names() -> list[str]:
    return sorted(path.stem for path in GALLERY.glob("*.py"))


def describe(name: str) -> tuple[str, str]:
    """The result and its source, which are the first two paragraphs of the study's docstring."""
    text = ast.get_docstring(ast.parse((GALLERY / f"{name}.py").read_text("utf-8")))
    result, source = (" ".join(part.split()).removesuffix(".") for part in text.split("\n\n")[:2])
    return result, source.removeprefix("Source: ")


def claiming(study: Study, **claim) -> Study:
    return replace(study, claim=lambda p: claim, recourse=None)


def with_spoiled_rule(study: Study) -> Study:
    def recourse(*given):
        return {name: value * (1 + SLIP) for name, value in study.recourse(*given).items()}

    return replace(study, recourse=recourse)


def with_spoiled_objective(study: Study) -> Study:
    def model(*given):
        m = study.model(*given)
        (objective,) = m.component_data_objects(pyo.Objective, active=True)
        objective.expr *= 1 + SLIP
        return m

    return replace(study, model=model)


def spoiled(study: Study, case: Case) -> Iterator[tuple[str, Study]]:
    """Studies that each have one item of the case's claim wrong.

    Every decision that the gallery claims is continuous and unique, so only zeros are left alone.
    """
    claim = case.claim
    decisions, duals = dict(claim.first_stage or {}), dict(claim.duals)
    for name, value in decisions.items():
        if value:
            yield name, claiming(study, first_stage={**decisions, name: value * (1 + SLIP)})
    right = {"first_stage": decisions} if decisions else {"objective": claim.objective}
    for name, value in duals.items():
        if value:
            yield f"dual of {name}", claiming(study, **right, duals={name: value * (1 + SLIP)})
    if claim.objective and not decisions:
        yield "objective", claiming(study, objective=claim.objective * (1 + SLIP))
    if claim.objective_at_least:
        # A bound with room to spare is still true when it is raised a little.
        raised = claim.objective_at_least + SLIP * abs(claim.objective_at_least)
        if raised > case.solver.objective:
            yield "bound", claiming(study, objective_at_least=raised)
    if study.recourse:
        yield "later rule", with_spoiled_rule(study)


def examine(name: str) -> Outcome:
    study = stochcheck.load(GALLERY / f"{name}.py")
    other = stochcheck.load(GALLERY / f"{AGAINST[name]}.py") if name in AGAINST else None
    result = stochcheck.check(study, against=other, time_limit=SECONDS)
    outcome = Outcome(str(result.verdict))
    for case in result.cases:
        outcome.counts["cases"] += 1
        if case.verdict != "agree" or case.tie:
            outcome.surprises.append(f"{case.name}: {case.verdict}. {case.reason}")
            continue
        outcome.counts["agreed"] += 1
        if case.sampler == "quadrature":
            fine = stochcheck.check(study, case=case.name, rtol=FINE, time_limit=SECONDS).cases[0]
            outcome.counts["integrated"] += 1
            if fine.verdict != "agree":
                outcome.surprises.append(f"{case.name} at {FINE:g}: {fine.verdict}. {fine.reason}")
        if other:
            trials = [("other model", study, with_spoiled_objective(other))]
        else:
            trials = [(item, wrong, None) for item, wrong in spoiled(study, case)]
        for item, wrong, against in trials:
            found = stochcheck.check(wrong, against=against, case=case.name, time_limit=SECONDS)
            outcome.counts["spoiled"] += 1
            if found.verdict == "disagree":
                outcome.counts["caught"] += 1
            else:
                reason = found.cases[0].reason
                outcome.surprises.append(f"{case.name}, {item} spoiled: {found.verdict}. {reason}")
    if study.trends:
        hunt = stochcheck.hunt(study, budget=BUDGET, time_limit=SECONDS)
        outcome.counts["trends"] += len(study.trends)
        if hunt.verdict == "agree":
            outcome.counts["held"] += len(study.trends)
        else:
            outcome.surprises.append(f"hunt: {hunt.verdict}. {hunt.reason}")
    return outcome


def row(name: str, outcome: Outcome) -> str:
    counts, verdict = outcome.counts, f"`{outcome.verdict}`"
    if counts["trends"]:
        verdict += f"; trends: {counts['held']} of {counts['trends']}"
    caught = f"{counts['caught']} of {counts['spoiled']}"
    cells = [f"`{name}`", *describe(name), verdict, caught]
    return f"| {' | '.join(cells)} |"


def main(chosen: list[str]) -> int:
    total: Counter[str] = Counter()
    subject, surprises = None, 0
    for name in chosen:
        if subject != (subject := name.partition("_")[0]):
            print(f"\n## {subject.capitalize()}\n")
            print("| Study | Result | Source | Verdict | Caught |\n|---|---|---|---|---|")
        started = time.perf_counter()
        try:
            outcome = examine(name)
        except stochcheck.InputError as error:
            outcome = Outcome("refused", surprises=[str(error)])
        print(row(name, outcome), flush=True)
        print(f"{name}: {time.perf_counter() - started:.1f} s", file=sys.stderr)
        for surprise in outcome.surprises:
            print(f"  SURPRISE {surprise}", file=sys.stderr)
        total += outcome.counts
        surprises += len(outcome.surprises)
    print(
        f"\n{len(chosen)} studies: {total['agreed']} of {total['cases']} cases agree "
        f"({total['integrated']} are also checked at {FINE:g}), "
        f"{total['held']} of {total['trends']} trends hold, "
        f"and {total['caught']} of {total['spoiled']} spoiled claims disagree."
    )
    return 1 if surprises else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or names()))
