"""The model alone."""

import math
from dataclasses import replace

from ...core import deadline
from ...solvers.status import Status
from ..instance import Instance
from ..results import Case, Solved
from ..settings import Settings
from ..study import Parameters, Study
from ..verdict.optimum import Optimum, UnsolvedError, relative, solved
from ..verdict.sampling_error import Sample, finer_count
from ..verdict.scales import Scales

_MOST_LISTED = 8


def solve_case(study: Study, name: str, parameters: Parameters, settings: Settings) -> Case:
    """Solve one case, refining the sample unless its size is given."""
    instance = Instance(study, parameters, settings)
    sample = Sample(instance)
    case = Case(name=name, parameters=parameters, sampler=sample.sampler)
    refines = not sample.is_exact and settings.scenarios is None
    optimum = None
    try:
        optimum = Optimum(instance, sample)
        while refines and (count := _next_count(optimum)):
            sample = Sample(instance, count)
            optimum = Optimum(instance, sample)
        error = _error(optimum) if refines else 0.0
    except deadline.OutOfTimeError:
        return replace(case, scenarios=len(sample.scenarios), solver=_cut_short(optimum))
    except UnsolvedError as unsolved:
        return replace(
            case, scenarios=len(sample.scenarios), solver=solved(instance, unsolved.failure)
        )
    with deadline.until(math.inf):
        tables, notes = instance.report(optimum.solution)
    notes += optimum.notes
    if refines:
        notes += (f"The sampling error is at most about {error:.1e} of the scale.",)
    solver = solved(instance, optimum.solution)
    return replace(case, scenarios=len(sample.scenarios), solver=solver, tables=tables, notes=notes)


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


def _error(optimum: Optimum) -> float:
    return float(relative(optimum.bounds, Scales(optimum).alone(optimum.bounds)).max())


def _next_count(optimum: Optimum) -> int | None:
    instance, error = optimum.instance, _error(optimum)
    width = len(optimum.solution.variable_names)
    return finer_count(instance, optimum.sample, width, error, error <= instance.settings.rtol)
