"""The command `cross`: every solver's answer, each judged as a claim."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pyomo.environ as pyo

from ...core import deadline
from ...core.errors import InputError
from ...core.status import Status
from ...formats.from_pyomo import require_plain
from ...inputs.cells import counted
from ...solvers.backends.external import takes_integers
from ..answers.judge import Judge
from ..instance import Instance
from ..reproduce import command_line
from ..result import Result
from ..results import Case, Entrant, Verdict
from ..run.cases import Progress, choose, counter, overall, result, run_point
from ..settings import Basis, Settings
from ..study import Parameters, Study
from ..verdict.entrants import judge_entrants
from . import solvers
from .export import whole_model

#: Without a time limit, each solver has so many seconds.
PATIENCE = 600.0


def cross(
    study: Study,
    settings: Settings,
    *,
    names: Sequence[str] | None = None,
    case: str | None = None,
    changes: Parameters | None = None,
    progress: Progress = None,
) -> Result:
    """Solve each case with these solvers, or with all that are installed, and say who is right."""
    if settings.solver:
        raise InputError("cross takes --solvers A,B in place of --solver")
    if settings.solver_options and len(names or ()) != 1:
        raise InputError("--solver-option is for one solver, so name just that one in --solvers")
    if names is not None and not (names and all(names) and len(set(names)) == len(names)):
        raise InputError("--solvers must name each solver once, with commas between")
    for name in names or ():
        solvers.solver_named(name)
    choice, cases = choose(study, settings, case, changes), []
    count, extra = (
        counter(progress, len(choice.cases)),
        ["--solvers", ",".join(names)] if names else [],
    )
    for point in choice.cases.items():
        found = run_point(partial(_cross_case, names), choice, point, Verdict.INCONCLUSIVE)
        again = command_line(choice.study, "cross", choice.settings, point[1], extra)
        cases.append(replace(found, reproduce=again))
        count(cases[-1])
    verdict, reason = overall(cases, "case")
    return result("cross", choice, cases, extra, verdict=verdict, reason=reason)


def _cross_case(
    names: Sequence[str] | None, study: Study, name: str, parameters: Parameters, settings: Settings
) -> Case:
    build = partial(_model, study, parameters, settings)
    model = build()
    require_plain(model)
    rows = model.component_data_objects((pyo.Constraint, pyo.Objective), active=True)
    bodies = (row.body if row.ctype is pyo.Constraint else row.expr for row in rows)
    is_linear = all(body.polynomial_degree() in (0, 1) for body in bodies)
    variables = model.component_data_objects(pyo.Var, active=True)
    is_discrete = any(x.is_integer() and not x.fixed for x in variables)
    has_sets = any(True for _ in model.component_data_objects(pyo.SOSConstraint, active=True))
    is_discrete |= has_sets
    names = names or solvers.suitable(is_linear, is_discrete, has_sets)
    runs = {}
    for k, solver in enumerate(names):
        # One share of the time is kept for judging.
        seconds = deadline.remaining() / (len(names) - k + 1) if deadline.is_set() else PATIENCE
        if is_discrete and not takes_integers(solver):
            runs[solver] = solvers.Run(Status.ERROR, 0.0, message="It takes no discrete variables.")
        else:
            runs[solver] = solvers.run(solver, build, settings.solver_options, seconds)
    flat, notes = study, list[str]()
    if not study.is_deterministic:
        flat = Study(model=lambda _: build(), cases={name: parameters})
        size = counted(len(Instance(study, parameters, settings).sample()), "scenario")
        notes.append(f"The model is the extensive form of {size}.")
    own = replace(settings, solver_options={}, scenarios=None, sampler=None)
    judge = Judge(flat, name, parameters, own)
    entrants = tuple(_entrant(solver, run, judge) for solver, run in runs.items())
    case = Case(name=name, parameters=parameters, solvers=entrants, notes=tuple(notes))
    try:
        reference = _settled(
            judge,
            Judge(flat, name, parameters, replace(own, require=Basis.CERTIFIED)),
            is_linear and not is_discrete,
        )
    except deadline.OutOfTimeError:
        reference = None
    found = judge_entrants(entrants, reference)
    best = reference.solver if reference else None
    return replace(case, verdict=found.verdict, basis=found.basis, reason=found.reason, solver=best)


def _model(study: Study, parameters: Parameters, settings: Settings) -> Any:
    return whole_model(Instance(study, parameters, settings), is_merged=False)[0]


def _settled(judge: Judge, exact: Judge, is_linear: bool) -> Case:
    """Return the check of the optimum. For a linear program it is worth the work of a proof."""
    exact.best = judge.best
    return exact.reference if is_linear and exact.reference.basis else judge.reference


def _entrant(name: str, run: solvers.Run, judge: Judge) -> Entrant:
    objective = run.answer.objective if run.answer else None
    entrant = Entrant(
        name=name,
        status=run.status,
        objective=objective if objective is None or math.isfinite(objective) else None,
        seconds=run.seconds,
        verdict=Verdict.INCONCLUSIVE,
        reason=run.message,
    )
    if run.answer is None:
        return entrant
    try:
        case = judge.case(run.answer)
    except deadline.OutOfTimeError:
        return replace(entrant, reason=deadline.MESSAGE)
    verdict = case.verdict or Verdict.INCONCLUSIVE
    return replace(entrant, verdict=verdict, basis=case.basis, reason=case.reason or "")
