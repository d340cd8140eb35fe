"""The model alone."""

import math
from dataclasses import replace

import numpy as np

from ...core import deadline
from ...core.arrays import finite, relative
from ...core.status import Status
from ..evidence.floors import Floors
from ..evidence.optimum import OBJECTIVE, Optimum, solved
from ..evidence.quadrature.optimum import integrated
from ..evidence.sampling.budget import finer_count
from ..evidence.sampling.sample import Sample
from ..evidence.unsolved import UnsolvedError
from ..frames import framed, solved_frames
from ..instance import Instance
from ..results import Case, Solved
from ..settings import QUADRATURE, Settings
from ..study import Parameters, Study

_MOST_LISTED = 8


def solve_case(
    study: Study, name: str, parameters: Parameters, settings: Settings, frames: bool = False
) -> Case:
    """Solve one case, refining the sample unless its size is given."""
    instance = Instance(study, parameters, settings)
    sample = Sample(instance)
    case = Case(name=name, parameters=parameters, sampler=sample.sampler)
    refines = not sample.is_exact and settings.scenarios is None
    optimum = None
    try:
        optimum, why = Optimum(instance, sample), tuple[str, ...]()
        if not frames or settings.sampler == QUADRATURE:
            optimum, why = integrated(optimum)
        sample = optimum.sample
        while refines and sample.sampler != QUADRATURE and (count := _next_count(optimum)):
            sample = Sample(instance, count)
            optimum = Optimum(instance, sample)
        said = error_notes(optimum) if refines else ()
    except deadline.OutOfTimeError:
        return replace(case, scenarios=len(sample.scenarios), solver=_cut_short(optimum))
    except UnsolvedError as unsolved:
        return replace(
            case, scenarios=len(sample.scenarios), solver=solved(instance, unsolved.failure)
        )
    with deadline.until(math.inf):
        tables, notes = instance.report(optimum.solution)
        tables, notes = tables + optimum.tables, notes + optimum.notes + why + said
    case = replace(case, scenarios=len(sample.scenarios), sampler=sample.sampler)
    case = replace(case, solver=solved(instance, optimum.solution), tables=tables, notes=notes)
    if not frames:
        return case
    with deadline.until(math.inf):
        return framed(case, solved_frames(instance, sample.without_worst(optimum.solution)))


def _cut_short(optimum: Optimum | None) -> Solved:
    message = deadline.MESSAGE
    if optimum is not None:
        found = optimum.solution
        values = [f"{name} = {value:.7g}" for name, value in found.first_stage.items()]
        listed = ", ".join(values[:_MOST_LISTED] + ["..."] * (len(values) > _MOST_LISTED))
        message += (
            f" The last sample that was solved, of {len(found.scenarios):,} scenarios, has the "
            f"objective {found.objective:.7g} at {listed}."
        )
    return Solved(status=Status.LIMIT, message=message)


def error_notes(optimum: Optimum) -> tuple[str, ...]:
    """Say how large the sampling error is, and which quantities have no bound."""
    names = [*optimum.names, f"the {OBJECTIVE}"]
    endless = [name for name, bound in zip(names, optimum.bounds, strict=True) if np.isinf(bound)]
    said = [f"Do not rely on {name}: {optimum.why_unbounded}" for name in endless[:1]]
    said += [f"The same goes for {', '.join(endless[1:])}."] * (len(endless) > 1)
    if len(endless) < len(names):
        subject = "Otherwise the" if endless else "The"
        kind = QUADRATURE if optimum.sample.sampler == QUADRATURE else "sampling"
        said.append(f"{subject} {kind} error is at most about {_error(optimum):.1e} of the scale.")
    return tuple(said)


def _error(optimum: Optimum) -> float:
    bounds = finite(optimum.bounds)
    return float(relative(bounds, Floors(optimum).scales(bounds)).max())


def _next_count(optimum: Optimum) -> int | None:
    settings, error = optimum.instance.settings, _error(optimum)
    width = len(optimum.solution.variable_names)
    return finer_count(settings, optimum.sample, width, error, error <= settings.rtol)
