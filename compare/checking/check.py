"""Check one case: refine its sample until the verdict is clear or the budget is spent."""

import logging
import math
from dataclasses import replace
from functools import partial

from ...core import deadline
from ...core.errors import InputError
from ...core.processes.child import so_far
from ...core.quadrature.axes import UnsuitedError
from ...core.status import Status
from ...inputs.cells import counted
from ..evidence.existence import without_optimum
from ..evidence.optimum import OBJECTIVE, Optimum, solved
from ..evidence.quadrature.optimum import integrated, why_sampled
from ..evidence.sampling.budget import count_for_a_tie, finer_count
from ..evidence.sampling.sample import Sample
from ..evidence.unsolved import UnsolvedError
from ..instance import Instance
from ..reproduce import command_line
from ..results import Case, Gap, Slope, Solved, Verdict
from ..settings import QUADRATURE, Basis, Settings
from ..study import Parameters, Study
from ..tolerances import BEYOND_SAMPLING
from ..verdict.existence import judge_existence
from ..verdict.finding import Doubt
from .advice import advise
from .certify import TOO_LATE, certified
from .examination import Examination
from .nodes import Nodes
from .required import to_the_required_basis, withheld_if_weak

_log = logging.getLogger(__name__)

_MOST_SLOPES, _MOST_DIGITS = 4, 15
#: Slopes cost two solves a decision. A claim that agrees gets them only up to this much work.
_CHEAP_VARIABLES = 30_000


def check_case(study: Study, name: str, parameters: Parameters, settings: Settings) -> Case:
    """Return the verdict on one case, with its evidence, on the basis that is required."""
    return to_the_required_basis(partial(_checked, study, name, parameters), settings)


def check_part(study: Study, parameters: Parameters, settings: Settings) -> Case:
    """Check a study that stands for part of another. It gets no slopes and no certificate."""
    return _checked(study, "part", parameters, settings, is_node=True)


def _checked(
    study: Study, name: str, parameters: Parameters, settings: Settings, is_node: bool = False
) -> Case:
    instance = Instance(study, parameters, settings)
    has_claim = bool(instance.claim or instance.other)
    if not has_claim and study.conditions is None:
        other = "test its TRENDS with hunt" if study.trends else "use solve"
        raise InputError(f"there is no claim to check for '{name}'; define claim(p), or {other}")
    sample, nodes = Sample(instance), Nodes(partial(_checked, is_node=True), not is_node)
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
        first = Optimum(instance, sample)
        examination, notes = _by_quadrature(first, nodes)
        case, examination = replace(case, notes=notes), examination or _examine(first, nodes)
        while (count := _next_count(examination)) is not None:
            if not is_node:
                so_far(partial(_if_ended, case, examination, settings))
            sample = Sample(instance, count)
            examination = _examine(Optimum(instance, sample), nodes)
        slopes = () if is_node else _slopes(examination)
    except UnsolvedError as unsolved:
        case = _without_optimum(_undecided(case, instance, sample), instance, sample, unsolved)
        return case if is_node else certified(case, instance)
    except deadline.OutOfTimeError as late:
        if examination is None:
            solver = Solved(status=Status.LIMIT, message=str(late))
            return _undecided(replace(case, solver=solver, reason=str(late)), instance, sample)
        return _if_ended(case, examination, settings)
    case = replace(_conclude(case, examination), slopes=slopes)
    return case if is_node else certified(case, instance, examination)


def _without_optimum(
    case: Case, instance: Instance, sample: Sample, unsolved: UnsolvedError
) -> Case:
    found = judge_existence(instance.claim, without_optimum(instance, sample, unsolved))
    return replace(
        case,
        solver=solved(instance, unsolved.failure),
        verdict=found.verdict,
        basis=found.basis,
        reason=found.reason,
        witness=found.witness,
    )


def _undecided(case: Case, instance: Instance, sample: Sample) -> Case:
    count, unchecked = len(sample.scenarios), _claimed_items(instance)
    return replace(case, scenarios=count, verdict=Verdict.INCONCLUSIVE, unchecked=unchecked)


def _if_ended(case: Case, examination: Examination, settings: Settings) -> Case:
    """The outcome if the time limit ends this process before the next sample is finished."""
    return withheld_if_weak(_cut_short(case, examination), settings, TOO_LATE)


def _cut_short(case: Case, examination: Examination) -> Case:
    """The last sample that was finished has its verdict, which more time would only sharpen."""
    case = _conclude(case, examination)
    if case.verdict is not Verdict.INCONCLUSIVE:
        return case
    return replace(case, reason=f"{examination.outcome.reason} {deadline.MESSAGE}")


def _by_quadrature(first: Optimum, nodes: Nodes) -> tuple[Examination | None, tuple[str, ...]]:
    """Return the examination by quadrature, or else a note on why a sample must do."""
    optimum, notes = integrated(first)
    if optimum is first:
        return None, notes
    try:
        examination = Examination(optimum, nodes)
        if not examination.findings:
            return None, ()
        outcome, rtol = examination.outcome, first.instance.settings.rtol
        if rtol >= BEYOND_SAMPLING and _may_hide_a_peak(first):
            raise UnsuitedError("a second stage that is not convex may have a peak between nodes")
        if outcome.doubt is Doubt.SOLVER_BEATEN or (outcome.doubt and rtol >= BEYOND_SAMPLING):
            raise UnsuitedError("that left the verdict open")
    except UnsuitedError as error:
        return None, (why_sampled(error),)
    return examination, ()


def _may_hide_a_peak(first: Optimum) -> bool:
    """Ranges show a narrow peak of the data, but not one that passes through a later decision."""
    written = first.problem.written(first.solution.scenarios)
    is_curved = bool(written.curved_variables[written.first_stage :].any())
    return is_curved and not first.solution.is_global and first.instance.settings.sampler is None


def _examine(optimum: Optimum, nodes: Nodes) -> Examination:
    """Examine the claim. If it does better than the solver, the solver is the first suspect."""
    examination, instance, sample = Examination(optimum, nodes), optimum.instance, optimum.sample
    if not examination.findings:
        raise InputError("the study gives neither a claim nor conditions for these parameters")
    suspect = any(finding.doubt is Doubt.SOLVER_BEATEN for finding in examination.findings)
    if suspect and not examination.optimum.solution.is_convex:
        _log.info("the claim does better than the solver, so every scenario is searched")
        examination = Examination(Optimum(instance, sample, thorough=True), nodes)
    outcome = examination.outcome
    _log.info("%d scenarios: %s. %s", len(sample.scenarios), outcome.verdict, outcome.reason)
    return examination


def _next_count(examination: Examination) -> int | None:
    outcome, optimum = examination.outcome, examination.optimum
    if optimum.sample.sampler == QUADRATURE:
        return None
    agreed = outcome.verdict is Verdict.AGREE and examination.first_stage and not outcome.tie
    if outcome.verdict is Verdict.AGREE and examination.decisions_tie:
        return count_for_a_tie(optimum.instance, optimum.sample)
    if not (agreed or outcome.doubt is Doubt.SAMPLING_ERROR):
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
    gaps, advice = examination.gaps(), advise(examination)
    stage = examination.first_stage
    evaluated = (
        stage
        if examination.at_claim and stage and (stage.claim.first_stage or not stage.completed)
        else None
    )
    solver = solved(instance, solution)
    if outcome.doubt is Doubt.SOLVER_BEATEN and not solution.is_convex:  # and its bound too
        solver = replace(solver, optimum="local", bound=None)
    return replace(
        case,
        scenarios=len(solution.scenarios),
        sampler=optimum.sample.sampler,
        verdict=outcome.verdict,
        basis=outcome.basis,
        reason=f"{outcome.reason or _on_agreement(examination, gaps)} {advice.said}".rstrip(),
        advice=advice.changes or None,
        claim=stage.claim if stage else None,
        completed=stage.completed if stage else (),
        solver=solver,
        gaps=gaps,
        tie=outcome.tie,
        regret=evaluated.regret if evaluated else None,
        rtol_reached=examination.rtol_reached,
        digits=_digits(examination),
        inexact=bool(outcome.inexact),
        unchecked=examination.unchecked,
        witness=outcome.witness,
        tables=tables + optimum.tables,
        notes=(outcome.inexact,) * bool(outcome.inexact)
        + notes
        + optimum.notes
        + examination.notes
        + case.notes,
    )


def _digits(examination: Examination) -> int | None:
    outcome = examination.outcome
    if outcome.verdict is not Verdict.AGREE or outcome.tie or examination.first_stage is None:
        return None
    return math.floor(-math.log10(max(outcome.reached, 10.0**-_MOST_DIGITS)))


def _slopes(examination: Examination) -> tuple[Slope, ...]:
    optimum = examination.optimum
    if examination.first_stage is None or examination.at_claim is None:
        return ()
    work = optimum.solution.value_matrix.size * min(len(optimum.names), _MOST_SLOPES)
    wanted = work <= _CHEAP_VARIABLES or examination.outcome.verdict is Verdict.DISAGREE
    return examination.first_stage.slopes(_MOST_SLOPES) if wanted else ()


def _on_agreement(examination: Examination, gaps: tuple[Gap, ...]) -> str:
    outcome, optimum = examination.outcome, examination.optimum
    settings, is_local = optimum.instance.settings, outcome.basis is Basis.LOCAL
    if examination.first_stage is None:
        return (
            f"A partial check: there is no closed form here, but all {len(gaps)} conditions "
            f"hold at the solver's {'local ' * is_local}optimum, within {settings.rtol:g}."
        )
    worst = outcome.reached
    error = QUADRATURE if optimum.sample.sampler == QUADRATURE else "sampling"
    included = "" if optimum.sample.is_exact else f", {error} error included"
    digits = counted(_digits(examination) or 0, "digit")
    closeness = f"to {digits}, within {worst:.1e} of its scale" if worst else "exactly"
    subject = (
        "The two models share every compared"
        if examination.other
        else "The solver reaches every claimed"
    )
    subject = f"At a local optimum, t{subject[1:]}" if is_local else subject
    caveat = " But the claim is not exact." * bool(outcome.inexact)
    return f"{subject} value {closeness}{included}; the tolerance is {settings.rtol:g}.{caveat}"


def _claimed_items(instance: Instance) -> tuple[str, ...]:
    claim, study = instance.claim, instance.study
    names = [*claim.first_stage, *[OBJECTIVE] * (claim.objective is not None)] if claim else []
    names += [*claim.limits(), *(f"dual[{name}]" for name in claim.duals)] if claim else []
    return (*names, *(part for part in ("recourse", "conditions") if getattr(study, part)))
