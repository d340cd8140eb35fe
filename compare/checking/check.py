"""Check one case: refine its sample until the verdict is clear or the budget is spent."""

import logging
import math
from dataclasses import replace
from functools import partial

from ...core import deadline
from ...core.errors import InputError
from ...core.status import Status
from ...solvers.prepare.building import MOST_VARIABLES
from ..evidence.optimum import OBJECTIVE, Optimum, solved
from ..evidence.sampling.budget import count_for_a_tie, finer_count, most_for_choices, needed_count
from ..evidence.sampling.sample import Sample
from ..evidence.unsolved import UnsolvedError
from ..instance import Instance
from ..reproduce import command_line
from ..results import Case, Gap, Slope, Solved, Verdict
from ..settings import MOST_SCENARIOS, Settings
from ..study import Parameters, Study
from .examination import Examination
from .nodes import Nodes

_log = logging.getLogger(__name__)

_MOST_SLOPES = 4
#: Slopes cost two solves a decision. A claim that agrees gets them only up to this much work.
_CHEAP_VARIABLES = 30_000
#: An agreement no closer than this says too little to be reported, or to estimate from.
_TELLING = 0.2


def check_case(
    study: Study, name: str, parameters: Parameters, settings: Settings, is_node: bool = False
) -> Case:
    """Return the verdict on one case, with its evidence."""
    instance = Instance(study, parameters, settings)
    has_claim = bool(instance.claim or instance.other)
    if not has_claim and study.conditions is None:
        other = "test its TRENDS with hunt" if study.trends else "use solve"
        raise InputError(f"there is no claim to check for '{name}'; define claim(p), or {other}")
    sample, nodes = Sample(instance), Nodes(partial(check_case, is_node=True), not is_node)
    case = Case(
        name=name,
        parameters=parameters,
        sampler=sample.sampler,
        regime=instance.regime,
        claim=instance.claim,
        partial=not has_claim,
        reproduce=command_line(study, "check", settings, parameters),
    )
    examination = None
    try:
        instance.adopt_names(sample.scenarios)
        case = replace(case, claim=instance.claim)
        examination = _examine(instance, sample, nodes)
        while (count := _next_count(examination)) is not None:
            sample = Sample(instance, count)
            examination = _examine(instance, sample, nodes)
        slopes = () if is_node else _slopes(examination)
    except UnsolvedError as unsolved:
        case = replace(case, solver=solved(instance, unsolved.failure), reason=str(unsolved))
        return _undecided(case, instance, sample)
    except deadline.OutOfTimeError as late:
        if examination is None:
            solver = Solved(status=Status.LIMIT, message=str(late))
            return _undecided(replace(case, solver=solver, reason=str(late)), instance, sample)
        return _cut_short(_conclude(case, examination), examination)
    return replace(_conclude(case, examination), slopes=slopes)


def _undecided(case: Case, instance: Instance, sample: Sample) -> Case:
    count, unchecked = len(sample.scenarios), _claimed_items(instance)
    return replace(case, scenarios=count, verdict=Verdict.INCONCLUSIVE, unchecked=unchecked)


def _cut_short(case: Case, examination: Examination) -> Case:
    """The last sample that was finished has its verdict, which more time would only sharpen."""
    if case.verdict is not Verdict.INCONCLUSIVE:
        return case
    return replace(case, reason=f"{examination.outcome.reason} {deadline.MESSAGE}")


def _examine(instance: Instance, sample: Sample, nodes: Nodes) -> Examination:
    """Examine the claim. If it does better than the solver, the solver is the first suspect."""
    examination = Examination(Optimum(instance, sample), nodes)
    if not examination.findings:
        raise InputError("the study gives neither a claim nor conditions for these parameters")
    suspect = any(finding.needs_search for finding in examination.findings)
    if suspect and not examination.optimum.solution.is_convex:
        _log.info("the claim does better than the solver, so every scenario is searched")
        examination = Examination(Optimum(instance, sample, thorough=True), nodes)
    outcome = examination.outcome
    _log.info("%d scenarios: %s. %s", len(sample.scenarios), outcome.verdict, outcome.reason)
    return examination


def _next_count(examination: Examination) -> int | None:
    outcome, optimum = examination.outcome, examination.optimum
    agreed = outcome.verdict is Verdict.AGREE and examination.first_stage and not outcome.tie
    if outcome.verdict is Verdict.AGREE and examination.decisions_tie:
        return count_for_a_tie(optimum.instance, optimum.sample)
    if not (agreed or outcome.needs_scenarios):
        return None
    error, suspect = examination.error()
    width = len(optimum.solution.variable_names)
    return finer_count(
        optimum.instance.settings, optimum.sample, width, error, bool(agreed), suspect
    )


@deadline.until(math.inf)
def _conclude(case: Case, examination: Examination) -> Case:
    optimum, outcome = examination.optimum, examination.outcome
    instance, solution = optimum.instance, optimum.solution
    tables, notes = instance.report(solution)
    gaps = examination.gaps()
    stage = examination.first_stage
    evaluated = (
        stage
        if examination.at_claim and stage and (stage.claim.first_stage or not stage.completed)
        else None
    )
    solver = solved(instance, solution)
    if outcome.needs_search and not solution.is_convex:  # the claim may have beaten the bound
        solver = replace(solver, optimum="local", bound=None)
    return replace(
        case,
        scenarios=len(solution.scenarios),
        verdict=outcome.verdict,
        reason=_reason(examination, gaps),
        claim=stage.claim if stage else None,
        completed=stage.completed if stage else (),
        solver=solver,
        gaps=gaps,
        tie=outcome.tie,
        regret=evaluated.regret if evaluated else None,
        rtol_reached=examination.rtol_reached,
        unchecked=examination.unchecked,
        witness=outcome.witness,
        tables=tables,
        notes=notes + optimum.notes + examination.notes,
    )


def _slopes(examination: Examination) -> tuple[Slope, ...]:
    optimum = examination.optimum
    if examination.first_stage is None or examination.at_claim is None:
        return ()
    work = optimum.solution.value_matrix.size * min(len(optimum.names), _MOST_SLOPES)
    wanted = work <= _CHEAP_VARIABLES or examination.outcome.verdict is Verdict.DISAGREE
    return examination.first_stage.slopes(_MOST_SLOPES) if wanted else ()


def _reason(examination: Examination, gaps: tuple[Gap, ...]) -> str:
    outcome, optimum = examination.outcome, examination.optimum
    settings = optimum.instance.settings
    if outcome.needs_scenarios:
        return f"{outcome.reason} {_how_to_go_on(examination)}"
    if outcome.reason:
        return outcome.reason
    if examination.first_stage is None:
        return (
            f"A partial check: there is no closed form here, but all {len(gaps)} conditions "
            f"hold at the solver's optimum, within {settings.rtol:g}."
        )
    worst = max(finding.reached for finding in examination.findings)
    included = "" if optimum.sample.is_exact else ", sampling error included"
    closeness = f"within {worst:.1e} of its scale" if worst else "exactly"
    subject = (
        "The two models share every compared"
        if examination.other
        else "The solver reaches every claimed"
    )
    return f"{subject} value {closeness}{included}; the tolerance is {settings.rtol:g}."


def _how_to_go_on(examination: Examination) -> str:
    """Say how far the evidence got, and what the tolerance would take."""
    optimum, reached = examination.optimum, examination.rtol_reached
    settings, sample = optimum.instance.settings, optimum.sample
    if len(sample.worst) and (settings.scenarios or settings.sampler):
        return "The optimum rests on a rare worst point. Try without --scenarios and --sampler."
    option = "--scenarios" if settings.scenarios else "--max-variables"
    if not settings.scenarios and most_for_choices(settings, sample) < 2 * sample.count:
        said = "A larger sample leaves a chance constraint too many scenarios to choose from."
        looser = "a larger --rtol" if reached is None else f"--rtol {_rounded_up(reached):g}"
        return f"{said} {_try(looser, 'a larger --proof-effort')}"
    better = ["--sampler sobol"] * (sample.sampler in ("mc", "lhs"))
    if reached is None or not settings.rtol < reached < _TELLING:
        return _try(f"a larger {option}", *better, "a larger --rtol")
    count, enough = needed_count(sample, reached / settings.rtol), _rounded_up(reached)
    if sample.is_tiny:
        ways = _try(f"a larger {option}", *better, f"--rtol {enough:g}")
        return f"It agrees to {100 * enough:.2g}%. {ways}"
    variables = count * len(optimum.solution.variable_names)
    said = (
        f"It agrees to {100 * enough:.2g}%; {100 * settings.rtol:g}% would need about "
        f"{float(f'{count:.2g}'):,.0f} scenarios."
    )
    if count > MOST_SCENARIOS or variables > MOST_VARIABLES:
        return f"{said} That is past the limit. {_try(*better, f'--rtol {enough:g}')}"
    size = count if settings.scenarios else _rounded_up(variables)
    return f"{said} {_try(f'{option} {size:.0f}', *better, f'--rtol {enough:g}')}"


def _try(*ways: str) -> str:
    return f"Try {' or '.join(filter(None, (', '.join(ways[:-1]), ways[-1])))}."


def _rounded_up(value: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.ceil(value / unit) * unit


def _claimed_items(instance: Instance) -> tuple[str, ...]:
    claim, study = instance.claim, instance.study
    names = [*claim.first_stage, *[OBJECTIVE] * (claim.objective is not None)] if claim else []
    names += [*claim.limits(), *(f"dual[{name}]" for name in claim.duals)] if claim else []
    return (*names, *(part for part in ("recourse", "conditions") if getattr(study, part)))
