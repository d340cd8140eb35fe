"""Choose a study's cases, run them, and gather them into a result.

A command starts with `choose`, runs its cases through `run_cases`, and ends with `result`.
"""

import hashlib
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...core import deadline
from ...core.errors import InputError
from ...core.status import Status
from .. import activity
from ..pairing import Paired
from ..reproduce import command_line
from ..result import Result, with_study
from ..results import Case, Solved, Verdict, worst
from ..settings import Basis, Settings
from ..study import Adaptive, Choice, Parameters, Study
from .workers import Lost, Workers

#: Called with the number done, the total and a label.
Progress = Callable[[int, int, str], None] | None
Point = tuple[str, Parameters]


def choose(
    study: Study,
    settings: Settings,
    case: str | None,
    changes: Parameters | None,
    free: Sequence[str] = (),
) -> Choice:
    """Work out which cases to run. `free` names the parameters that the command will vary."""
    if isinstance(study, Paired):
        is_counted = isinstance(study.own, Adaptive)
        study = study.adapted(settings.scenarios, changes or {}, free)
        settings = replace(settings, scenarios=None) if is_counted else settings
    elif isinstance(study, Adaptive):
        adapted, changes = study.adapt(settings.scenarios, changes or {}, free)
        study, settings = replace(adapted, target=study.target), replace(settings, scenarios=None)
    if study.is_deterministic:
        settings = replace(settings, scenarios=None, sampler=None)
    return Choice(study, settings, study.select(case, changes))


def run_cases(
    workers: Workers[Point, Case],
    points: Sequence[Point],
    finished: Callable[[Case], None],
    verdict: Verdict | None = Verdict.INCONCLUSIVE,
) -> list[Case]:
    """Return a case for each point. One whose worker died is not solved, and gets `verdict`."""
    outcomes = workers.map(points, lambda i, found: finished(as_case(points[i], found, verdict)))
    return [as_case(point, found, verdict) for point, found in zip(points, outcomes, strict=True)]


def as_case(point: Point, outcome: Case | Lost, verdict: Verdict | None) -> Case:
    """Return the outcome, or a case with `verdict` that says that the point was lost."""
    if isinstance(outcome, Case):
        return outcome
    return _unsolved(point, Status.ERROR, outcome.message, verdict)


def counter(progress: Progress, total: int) -> Callable[[Case], None]:
    """Report the start, and return a function that reports each finished case."""
    done = 0

    def count(case: Case) -> None:
        nonlocal done
        done += 1
        if progress:
            progress(done, total, case.name)

    if progress:
        progress(done, total, "")
    return count


def overall(cases: Sequence[Case], noun: str) -> tuple[Verdict, str | None]:
    """Return the worst verdict, and a reason that names the first case to have it."""
    verdict = worst(case.verdict for case in cases if case.verdict)
    if len(cases) == 1:
        return verdict, cases[0].reason
    if verdict is Verdict.AGREE:
        partial_count = sum(case.partial for case in cases)
        caveat = f" In {partial_count}, only conditions were checked." if partial_count else ""
        return verdict, f"All {len(cases)} {noun}s agree.{caveat}"
    first = next(case for case in cases if case.verdict is verdict)
    return verdict, f"Of {len(cases)} {noun}s: {tally(cases)}. At {first.name}: {first.reason}"


def tally(cases: Sequence[Case]) -> str:
    """Count the verdicts, in words."""
    counts = Counter(case.verdict for case in cases)
    return ", ".join(f"{counts[verdict]} {verdict}" for verdict in Verdict if counts[verdict])


def result(
    command: Any, choice: Choice, cases: Sequence[Case], extra: Sequence[str] = (), **found: Any
) -> Result:
    """Return a result that says what it was made from. `extra` are the command's own options."""
    study, chosen = choice.study, list(choice.cases.values())
    parameters = chosen[0] if len(chosen) == 1 else None
    for key in ("counterexample", "contrast"):
        if found.get(key):
            found[key] = as_reported(study, found[key])
    bases = [case.basis for case in cases if case.verdict is found.get("verdict") and case.basis]
    choose_basis = min if found.get("verdict") is Verdict.DISAGREE else max
    made = Result(
        basis=choose_basis(bases, key=list(Basis).index, default=None),
        command=command,
        target=study.target or "study",
        against=(study.other.target or "study") if isinstance(study, Paired) else None,
        settings=choice.settings,
        cases=tuple(as_reported(study, case) for case in cases),
        inputs=file_hashes(study.files),
        reproduce=command_line(study, command, choice.settings, parameters, extra),
        **found,
    )
    return with_study(made, study)


def as_reported(study: Study, case: Case) -> Case:
    """Add the study's notes. A deterministic model has no scenarios to speak of."""
    case = replace(case, notes=(*study.notes, *case.notes))
    if not study.is_deterministic:
        return case
    gaps = tuple(replace(gap, sampling=None, solver=None) for gap in case.gaps)
    return replace(case, scenarios=None, sampler=None, gaps=gaps)


def file_hashes(files: Sequence[Path]) -> dict[str, str]:
    """Return the SHA-256 of each file that can still be read."""
    hashes = {}
    for path in map(Path, files):
        if path.is_file():
            with path.open("rb") as stream:
                hashes[str(path)] = hashlib.file_digest(stream, "sha256").hexdigest()
    return hashes


def run_point(
    run: Callable[..., Case], choice: Choice, point: Point, verdict: Verdict | None = None
) -> Case:
    """Run one point. If the time limit stops it, it is not solved, and gets `verdict`.

    Bad input at a point that the user did not name says where it is.
    """
    name, parameters = point
    activity.started(name)
    try:
        deadline.check()
        return run(choice.study, name, parameters, choice.settings)
    except deadline.OutOfTimeError as late:
        return _unsolved(point, Status.LIMIT, str(late), verdict)
    except InputError as error:
        if name in choice.cases:
            raise
        raise InputError(f"at {name}: {error}") from error


def is_cut_short(case: Case) -> bool:
    """Whether the time limit kept a case from its verdict."""
    return (case.reason or "").endswith(deadline.MESSAGE)


def _unsolved(point: Point, status: Status, message: str, verdict: Verdict | None) -> Case:
    solver, reason = Solved(status=status, message=message), message if verdict else None
    return Case(name=point[0], parameters=point[1], verdict=verdict, reason=reason, solver=solver)
