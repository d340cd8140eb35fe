"""Search a study's ranges for parameters at which its claim, or one of its trends, is wrong."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...core import deadline
from ...core.errors import InputError
from ...inputs.cells import counted
from ..checking.required import falls_short, to_the_required_basis
from ..commands import checker
from ..evidence.optimum import Optimum, solved
from ..evidence.quadrature.optimum import integrated
from ..evidence.sampling.sample import Sample
from ..evidence.unsolved import UnsolvedError
from ..instance import Instance
from ..pairing import Paired
from ..report.regimes import by_regime
from ..result import Result
from ..results import Case, Verdict
from ..run.cases import Progress, counter, is_cut_short, result, run_point, tally
from ..run.workers import Workers
from ..settings import Settings, require_whole
from ..study import Parameters, Study
from .axes import Cube
from .claim_search import ClaimSearch
from .space import space_of
from .trend_search import TrendSearch, stated_trends
from .trials import Trials

MOST_BUDGET = 10_000
#: Where there is a claim too, this share of the checks lies on lines, for the trends.
_TREND_SHARE = 0.25


def hunt(
    study: Study,
    settings: Settings,
    *,
    budget: int = 100,
    case: str | None = None,
    changes: Parameters | None = None,
    progress: Progress = None,
) -> Result:
    """Try at most `budget` points, and reduce the first counterexample to round numbers.

    A parameter in `changes` stays where it is set.
    """
    require_whole("budget", budget, 1, MOST_BUDGET)
    if not study.ranges:
        raise InputError('a hunt needs RANGES in the study, such as RANGES = {"cost": (1, 40)}.')
    names = [name for name in study.ranges if name not in (changes or {})]
    if not names:
        raise InputError("every parameter in RANGES is set, so there is nowhere to search.")
    has_claim = bool(study.claim or study.conditions or isinstance(study, Paired))
    # Beside a claim, a parameter with no range is held at its case's value, like one that is set.
    held = {name for case in study.cases.values() for name in case if has_claim} - {*study.ranges}
    stated = stated_trends([t for t in study.trends if t[2] not in held], study.ranges)
    trends = [trend for trend in stated if trend.parameter in names]
    if not (has_claim or trends):
        cause = "the parameter of every trend is set" if study.trends else "no claim and no TRENDS"
        raise InputError(" ".join([f"there is nothing to hunt for: {cause}.", *study.notes]))
    cube = Cube(space_of(study, settings, case, changes, names))
    choice, random = cube.space.choice, np.random.default_rng(settings.seed)
    if trends:
        first = Instance(choice.study, next(iter(choice.cases.values())), choice.settings)
        first.require_ordinary("a hunt for TRENDS")
    solve_alone = partial(run_point, _tried, choice, verdict=Verdict.INCONCLUSIVE)
    reserve = int(_TREND_SHARE * budget) if trends else 0
    with Workers(checker(choice) if has_claim else solve_alone, settings.jobs) as workers:
        trials = Trials(cube, workers, budget, counter(progress, budget))
        found = ClaimSearch(trials, random, reserve).counterexample() if has_claim else None
        along = TrendSearch(trials, trends, random) if trends and not found else None
        found, contrast = (along and along.counterexample()) or (found, None)
        if not found and trials.wrong:
            found = ClaimSearch(trials, random).counterexample()
    cases = list(trials.cases.values())
    verdict, reason = _conclusion(cases, found, contrast, along, has_claim)
    if skipped := dict.fromkeys(t[2] for t in study.trends if t[2] not in names and not found):
        reason += f" Trends in {', '.join(skipped)} were not tested, as that is held fixed."
    return result(
        "hunt",
        choice,
        cases,
        ["--budget", str(budget)],
        verdict=verdict,
        reason=reason,
        varied=cube.space.names,
        tried=len(cases),
        counterexample=found,
        contrast=contrast,
        tables=(by_regime(cases, "What was tried in each regime"),),
    )


def _tried(study: Study, name: str, parameters: Parameters, settings: Settings) -> Case:
    return to_the_required_basis(partial(_solve, study, name, parameters), settings)


def _solve(study: Study, name: str, parameters: Parameters, settings: Settings) -> Case:
    """With no claim, a point agrees with the trends until it is found to contradict one.

    Without quadrature all points get the same small sample, so that their differences are smooth.
    """
    instance = Instance(study, parameters, settings)
    sample = Sample(instance)
    case = Case(
        name=name, parameters=parameters, scenarios=len(sample.scenarios), sampler=sample.sampler
    )
    try:
        optimum = integrated(Optimum(instance, sample))[0]
    except UnsolvedError as unsolved:
        solver = solved(instance, unsolved.failure)
        return replace(case, solver=solver, verdict=Verdict.INCONCLUSIVE, reason=solver.message)
    case = replace(case, solver=solved(instance, optimum.solution), basis=optimum.basis)
    case = replace(case, scenarios=len(optimum.sample.scenarios), sampler=optimum.sample.sampler)
    return replace(case, verdict=Verdict.AGREE, reason="It contradicts no trend.")


def _conclusion(
    cases: Sequence[Case],
    found: Case | None,
    contrast: Case | None,
    along: TrendSearch | None,
    has_claim: bool,
) -> tuple[Verdict, str]:
    if found:
        where = f"At {found.name} and {contrast.name}" if contrast else f"Wrong at {found.name}"
        return Verdict.DISAGREE, f"{where}: {found.reason}"
    if any(map(is_cut_short, cases)):
        done = [case for case in cases if not is_cut_short(case)]
        counts = f" ({tally(done)})" if done else ""
        reason = f"No counterexample among the {len(done)} points that were finished{counts}."
        return Verdict.INCONCLUSIVE, f"{reason} {deadline.MESSAGE}"
    if all(case.verdict is Verdict.INCONCLUSIVE for case in cases):
        first = f"At {cases[0].name}: {cases[0].reason}"
        return Verdict.INCONCLUSIVE, f"None of the {len(cases)} points tried was decided. {first}"
    if weak := [case for case in cases if falls_short(case)]:
        count = f"At {len(weak)} of the {len(cases)} points tried, the basis is too weak."
        return Verdict.INCONCLUSIVE, f"{count} At {weak[0].name}: {weak[0].reason}"
    subject = "a trend" if not has_claim else "the claim or a trend" if along else "the claim"
    said = [
        f"No counterexample among the {counted(len(cases), 'point')} tried ({tally(cases)}).",
        f"That is not a proof: {subject} may still fail between them.",
    ]
    if along and along.doubtful:
        said.append(f"{along.doubtful} of the pairs go against a trend, but within their errors.")
    if along and along.uncompared:
        said.append(f"No trend in {', '.join(along.uncompared)} was tested. Try a larger --budget.")
    is_untested = along and along.uncompared and not has_claim
    return Verdict.INCONCLUSIVE if is_untested else Verdict.AGREE, " ".join(said)
