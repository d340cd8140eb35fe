"""The commands `check`, `solve` and `plan`."""

from collections.abc import Callable, Mapping
from functools import partial

from ..core.errors import InputError, suggestion
from .result import Result
from .results import Case, Verdict
from .run.cases import (
    Point,
    Progress,
    choose,
    counter,
    overall,
    result,
    run_cases,
    run_in_turn,
    run_point,
)
from .run.workers import Workers
from .settings import Settings, require_whole
from .study import Answered, Choice, Parameters, Study

METHODS = ("extensive", "ph")
PH_ITERATIONS = 500


def check(
    study: Study,
    settings: Settings,
    *,
    case: str | None = None,
    changes: Parameters | None = None,
    progress: Progress = None,
) -> Result:
    """Solve the model, compare it with the claim, and give a verdict for each case."""
    choice = choose(study, settings, case, changes)
    with Workers(checker(choice), settings.jobs) as workers:
        cases = run_cases(workers, list(choice.cases.items()), counter(progress, len(choice.cases)))
    verdict, reason = overall(cases, "case")
    return result("check", choice, cases, verdict=verdict, reason=reason)


def solve(
    study: Study,
    settings: Settings,
    *,
    case: str | None = None,
    changes: Parameters | None = None,
    method: str = "extensive",
    iterations: int = PH_ITERATIONS,
    frames: bool = False,
    progress: Progress = None,
) -> Result:
    """Solve the model alone: as one extensive form, or by at most `iterations` of hedging."""
    require_whole("iterations", iterations, 1)
    if method not in METHODS:
        raise InputError(f"there is no method '{method}'. {suggestion(method, METHODS)}")
    if frames and method == "ph":
        raise InputError(
            "progressive hedging keeps no second stage; frames need --method extensive"
        )
    choice = choose(study, settings, case, changes)
    if method == "ph":
        from .alone.hedged import hedge_case

        cases = run_in_turn(partial(hedge_case, iterations=iterations), choice, progress)
        limit = ["--iterations", str(iterations)] * (iterations != PH_ITERATIONS)
        return result("solve", choice, cases, ["--method", method, *limit])
    from .kinds import solve_any

    points, count = list(choice.cases.items()), counter(progress, len(choice.cases))
    work = partial(run_point, partial(solve_any, frames=frames), choice)
    with Workers(work, settings.jobs) as workers:
        cases = run_cases(workers, points, count, verdict=None)
    return result("solve", choice, cases)


def plan(
    study: Study,
    settings: Settings,
    *,
    case: str | None = None,
    changes: Parameters | None = None,
    scenario: Mapping[str, float] | None = None,
    frames: bool = False,
    progress: Progress = None,
) -> Result:
    """Evaluate the claim alone, and its second stage in `scenario` if one is given."""
    from .alone.plan import plan_case

    choice = choose(study, settings, case, changes)
    cases = run_in_turn(partial(plan_case, scenario=scenario, frames=frames), choice, progress)
    at = [word for name, value in (scenario or {}).items() for word in ("--at", f"{name}={value}")]
    return result("plan", choice, cases, at)


def checker(choice: Choice) -> Callable[[Point], Case]:
    """Return a function that checks a point of the chosen study."""
    from .answers.judge import check_answer
    from .kinds import check_any

    judge = check_answer if isinstance(choice.study, Answered) else check_any
    return partial(run_point, judge, choice, verdict=Verdict.INCONCLUSIVE)
