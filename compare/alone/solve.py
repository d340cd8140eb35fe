"""The model alone."""

from dataclasses import replace

from ..instance import Instance
from ..results import Case
from ..settings import Settings
from ..study import Parameters, Study
from ..verdict.optimum import Numerical, UnsolvedError, relative, solved
from ..verdict.sampling_error import Trial, finer_count


def solve_case(study: Study, name: str, parameters: Parameters, settings: Settings) -> Case:
    """Solve one case, refining the sample unless its size is given."""
    instance = Instance(study, parameters, settings)
    trial = Trial(instance)
    case = Case(name=name, parameters=parameters, sampler=trial.sampler)
    refines = not trial.is_exact and settings.scenarios is None
    try:
        numerical = Numerical(instance, trial)
        while refines and (count := _next_count(numerical)):
            trial = Trial(instance, count)
            numerical = Numerical(instance, trial)
    except UnsolvedError as unsolved:
        return replace(
            case, scenarios=len(trial.scenarios), solver=solved(instance, unsolved.failure)
        )
    tables, notes = instance.report(numerical.solution)
    notes += numerical.notes
    if refines:
        notes += (f"The sampling error is at most about {_error(numerical):.1e} of the scale.",)
    solver = solved(instance, numerical.solution)
    return replace(case, scenarios=len(trial.scenarios), solver=solver, tables=tables, notes=notes)


def _error(numerical: Numerical) -> float:
    return float(relative(numerical.bounds, numerical.scales).max())


def _next_count(numerical: Numerical) -> int | None:
    instance, error = numerical.instance, _error(numerical)
    width = len(numerical.solution.variable_names)
    return finer_count(instance, numerical.trial, width, error, error <= instance.settings.rtol)
