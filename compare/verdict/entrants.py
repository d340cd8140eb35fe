"""From the verdicts on several solvers' answers to the word on who is right."""

import math
from collections.abc import Sequence

from ..results import Case, Entrant, Verdict
from ..settings import Basis, weakest
from .finding import Finding, refutation, undecided


def judge_entrants(entrants: Sequence[Entrant], reference: Case | None) -> Finding:
    """One wrong answer is a `disagree`. `agree` needs every solver to have answered, and rightly.

    `reference` is the check of the optimum that was found without them.
    """
    groups = {verdict: [e for e in entrants if e.verdict is verdict] for verdict in Verdict}
    words = {Verdict.AGREE: "Right", Verdict.DISAGREE: "Wrong", Verdict.INCONCLUSIVE: "Left open"}
    said = [
        f"{word}: {', '.join(each.name for each in groups[verdict])}."
        for verdict, word in words.items()
        if groups[verdict]
    ]
    if reference and reference.basis and (best := reference.solver):
        truth = f"The model is {best.status}"
        truth = truth if best.objective is None else f"The optimum is {best.objective:.12g}"
        how = {
            Basis.CERTIFIED: ", as the kernel has proved",
            Basis.LOCAL: ", as far as a search shows",
        }
        said.append(f"{truth}{how.get(reference.basis, '')}.")
    said += [f"{e.name}: {e.reason}" for e in entrants if e.verdict is not Verdict.AGREE]
    if wrong := [each.basis for each in groups[Verdict.DISAGREE] if each.basis]:
        return refutation(" ".join(said), min(wrong, key=list(Basis).index), None, math.inf)
    if groups[Verdict.INCONCLUSIVE] or not entrants:
        return undecided(" ".join(said))
    return Finding(Verdict.AGREE, " ".join(said), weakest(each.basis for each in entrants))
