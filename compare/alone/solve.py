"""The model alone."""

from dataclasses import replace

from ..instance import Instance
from ..results import Case
from ..settings import Settings
from ..study import Parameters, Study
from ..verdict.optimum import Optimum, UnsolvedError, relative, solved
from ..verdict.sampling_error import Sample, finer_count
from ..verdict.scales import Scales


def solve_case(study: Study, name: str, parameters: Parameters, settings: Settings) -> Case:
    """Solve one case, refining the sample unless its size is given."""
    instance = Instance(study, parameters, settings)
    sample = Sample(instance)
    case = Case(name=name, parameters=parameters, sampler=sample.sampler)
    refines = not sample.is_exact and settings.scenarios is None
    try:
        optimum = Optimum(instance, sample)
        while refines and (count := _next_count(optimum)):
            sample = Sample(instance, count)
            optimum = Optimum(instance, sample)
    except UnsolvedError as unsolved:
        return replace(
            case, scenarios=len(sample.scenarios), solver=solved(instance, unsolved.failure)
        )
    tables, notes = instance.report(optimum.solution)
    notes += optimum.notes
    if refines:
        notes += (f"The sampling error is at most about {_error(optimum):.1e} of the scale.",)
    solver = solved(instance, optimum.solution)
    return replace(case, scenarios=len(sample.scenarios), solver=solver, tables=tables, notes=notes)


def _error(optimum: Optimum) -> float:
    return float(relative(optimum.bounds, Scales(optimum).alone(optimum.bounds)).max())


def _next_count(optimum: Optimum) -> int | None:
    instance, error = optimum.instance, _error(optimum)
    width = len(optimum.solution.variable_names)
    return finer_count(instance, optimum.sample, width, error, error <= instance.settings.rtol)
