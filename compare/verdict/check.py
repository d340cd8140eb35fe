"""Check one case: refine its sample until the verdict is clear or the budget is spent."""

from dataclasses import replace

from ...core.errors import InputError
from ..instance import Instance
from ..reproduce import command_line
from ..results import Case, Gap, Slope, Verdict
from ..settings import Settings
from ..study import Parameters, Study
from .examination import Examination
from .optimum import Numerical, UnsolvedError, solved
from .sampling_error import Trial, finer_count

_MOST_SLOPES = 4
#: Slopes cost two solves a decision. A claim that agrees gets them only up to this much work.
_CHEAP_VARIABLES = 30_000


def check_case(study: Study, name: str, parameters: Parameters, settings: Settings) -> Case:
    """Return the verdict on one case, with its evidence."""
    instance = Instance(study, parameters, settings)
    if instance.claim is None and study.conditions is None:
        raise InputError(f"there is no claim to check for '{name}'; define claim(p), or use solve")
    trial = Trial(instance)
    case = Case(
        name=name,
        parameters=parameters,
        sampler=trial.sampler,
        regime=instance.regime,
        claim=instance.claim,
        partial=instance.claim is None,
        reproduce=command_line(study, "check", settings, parameters),
    )
    try:
        examination = _examine(instance, trial)
        while (count := _next_count(examination)) is not None:
            trial = Trial(instance, count)
            examination = _examine(instance, trial)
    except UnsolvedError as unsolved:
        case = replace(case, solver=solved(instance, unsolved.failure), reason=str(unsolved))
        return replace(case, scenarios=len(trial.scenarios), verdict=Verdict.INCONCLUSIVE)
    return _conclude(case, examination)


def _examine(instance: Instance, trial: Trial) -> Examination:
    """Examine the claim. Unless the model is convex, whatever speaks against it is tried harder."""
    numerical = Numerical(instance, trial)
    examination = Examination(numerical)
    if not examination.findings:
        raise InputError("the study gives neither a claim nor conditions for these parameters")
    outcome = examination.outcome
    if numerical.solution.is_global:
        return examination
    if outcome.verdict is Verdict.DISAGREE and examination.decisions:
        examination = Examination(numerical, thorough=True)
    if any(finding.solver_at_fault for finding in examination.findings) or (
        outcome.verdict is Verdict.DISAGREE and not examination.decisions
    ):
        examination = Examination(Numerical(instance, trial, thorough=True), thorough=True)
    return examination


def _next_count(examination: Examination) -> int | None:
    outcome, numerical = examination.outcome, examination.numerical
    agreed = outcome.verdict is Verdict.AGREE and examination.decisions and not outcome.tie
    if not (agreed or outcome.needs_scenarios):
        return None
    error, suspect = examination.error()
    width = len(numerical.solution.variable_names)
    return finer_count(numerical.instance, numerical.trial, width, error, bool(agreed), suspect)


def _conclude(case: Case, examination: Examination) -> Case:
    numerical, outcome = examination.numerical, examination.outcome
    instance, solution = numerical.instance, numerical.solution
    tables, notes = instance.report(solution)
    gaps = examination.gaps()
    evaluated = examination.decisions if examination.at_claim else None
    return replace(
        case,
        scenarios=len(solution.scenarios),
        verdict=outcome.verdict,
        reason=_reason(examination, gaps),
        solver=solved(instance, solution),
        gaps=gaps,
        tie=outcome.tie,
        regret=evaluated.regret if evaluated else None,
        slopes=_slopes(examination),
        tables=tables,
        notes=notes + numerical.notes,
    )


def _slopes(examination: Examination) -> tuple[Slope, ...]:
    numerical = examination.numerical
    if examination.decisions is None or examination.at_claim is None:
        return ()
    work = numerical.solution.value_matrix.size * min(len(numerical.names), _MOST_SLOPES)
    wanted = work <= _CHEAP_VARIABLES or examination.outcome.verdict is Verdict.DISAGREE
    return examination.decisions.slopes(_MOST_SLOPES) if wanted else ()


def _reason(examination: Examination, gaps: tuple[Gap, ...]) -> str:
    outcome, numerical = examination.outcome, examination.numerical
    settings = numerical.instance.settings
    if outcome.needs_scenarios:
        more = "more --scenarios" if settings.scenarios else "a larger --max-variables"
        better = ", --sampler sobol" if numerical.trial.sampler in ("mc", "lhs") else ""
        return f"{outcome.reason} Try {more}{better} or a larger --rtol."
    if outcome.reason:
        return outcome.reason
    if examination.decisions is None:
        return (
            f"A partial check: there is no closed form here, but all {len(gaps)} conditions "
            f"hold at the solver's optimum, within {settings.rtol:g}."
        )
    worst = max(
        ((abs(g.total) + (g.sampling_bound or 0)) / g.scale for g in gaps if g.scale), default=0
    )
    included = "" if numerical.trial.is_exact else ", sampling error included"
    return (
        f"The solver reaches every claimed value within {worst:.1e} of its "
        f"scale{included}; the tolerance is {settings.rtol:g}."
    )
