"""Choose a study's cases, run them, and gather them into a result.

A command starts with `choose`, runs its cases through `run_cases`, and ends with `result`.
"""

import hashlib
from collections import Counter
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ...core import deadline
from ...core.errors import InputError
from ...core.processes.apart import in_turn
from ...core.processes.pool import Died, Late
from ...core.status import Status
from ...inputs.cells import counted
from .. import activity
from ..pairing import Paired
from ..reproduce import command_line, derive_command
from ..result import Result, with_study
from ..results import MEASURES, NOT_SOLVED, Case, Solved, Verdict, worst
from ..settings import Basis, Settings
from ..study import Adaptive, Choice, Parameters, Study
from .workers import DIED, Workers

#: Called with the number done, the total and a label.
Progress = Callable[[int, int, str], None] | None
Point = tuple[str, Parameters]
#: Where a command's cases are noted as they finish, in case the time limit cuts it off.
FINISHED: ContextVar[list[Case]] = ContextVar("finished")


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


def run_in_turn(run: Callable[..., Case], choice: Choice, progress: Progress) -> list[Case]:
    """Run the chosen cases one after another, and under MPI on every rank. They get no verdict."""
    points, count = list(choice.cases.items()), counter(progress, len(choice.cases))
    cases: list[Case] = []
    for outcome in in_turn(partial(run_point, run, choice), points):
        cases.append(as_case(points[len(cases)], outcome, None))
        count(cases[-1])
    return cases


def as_case(point: Point, outcome: Case | Died | Late, verdict: Verdict | None) -> Case:
    """Return the outcome, or a case with `verdict` that says that the point was lost."""
    if isinstance(outcome, Died):
        return _unsolved(point, Status.ERROR, DIED, verdict)
    if isinstance(outcome, Late):
        return outcome.so_far or out_of_time(point, verdict)
    return outcome


def counter(progress: Progress, total: int) -> Callable[[Case], None]:
    """Report the start, and return a function that reports each finished case."""
    done = 0

    def count(case: Case) -> None:
        nonlocal done
        done += 1
        FINISHED.get([]).append(case)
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
        if inexact := sum(case.inexact for case in cases):
            caveat += f" In {inexact}, the claim is within tolerance but not exact."
        digits = [case.digits for case in cases if case.digits is not None]
        closely = f", to {counted(min(digits), 'digit')}" if len(digits) == len(cases) else ""
        return verdict, f"All {len(cases)} {noun}s agree{closely}.{caveat}"
    first = next(case for case in cases if case.verdict is verdict)
    return verdict, f"Of {len(cases)} {noun}s: {tally(cases)}. At {first.name}: {first.reason}"


def overall_basis(cases: Sequence[Case], verdict: Verdict | None) -> Basis | None:
    """One case is enough for `disagree`, which so has the strongest basis. `agree` needs all."""
    bases = [case.basis for case in cases if case.verdict is verdict and case.basis]
    pick = min if verdict is Verdict.DISAGREE else max
    return pick(bases, key=list(Basis).index, default=None)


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
    wrong = found.get("counterexample") or next(
        (c for c in cases if c.verdict is Verdict.DISAGREE), None
    )
    if wrong and command != "derive" and not found.get("contrast"):
        found["remedy"] = derive_command(study, wrong.parameters)
    made = Result(
        basis=overall_basis(cases, found.get("verdict")),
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
    except deadline.OutOfTimeError:
        return out_of_time(point, verdict)
    except InputError as error:
        if name in choice.cases:
            raise
        raise InputError(f"at {name}: {error}") from error


def out_of_time(point: Point, verdict: Verdict | None) -> Case:
    """Return the case of a point that the time limit left unsolved."""
    return _unsolved(point, Status.LIMIT, deadline.MESSAGE, verdict)


def with_measures(case: Case) -> Case:
    """Give a case of `value` that was stopped the keys of its measures."""
    if case.value is not None:
        return case
    return replace(case, value=dict.fromkeys(MEASURES), absent=dict.fromkeys(MEASURES, NOT_SOLVED))


def is_cut_short(case: Case) -> bool:
    """Whether the time limit kept a case from its verdict."""
    return (case.reason or "").endswith(deadline.MESSAGE)


def _unsolved(point: Point, status: Status, message: str, verdict: Verdict | None) -> Case:
    solver, reason = Solved(status=status, message=message), message if verdict else None
    return Case(name=point[0], parameters=point[1], verdict=verdict, reason=reason, solver=solver)
