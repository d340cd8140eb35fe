"""The model alone."""

from .accuracy import Trial, finer_count
from .instance import Instance
from .numerical import Numerical, UnsolvedError, relative, solved, undetermined_notes
from .results import Case
from .settings import Settings
from .study import Parameters, Study


def solve_case(study: Study, name: str, parameters: Parameters, settings: Settings) -> Case:
    """Solve one case, refining the sample unless its size is given."""
    instance = Instance(study, parameters, settings)
    trial = Trial(instance)
    try:
        while True:
            numerical, error = Numerical(instance, trial), None
            if trial.is_exact or settings.scenarios is not None:
                break
            error = float(relative(numerical.bounds, numerical.scales).max())
            width = len(numerical.solution.variable_names)
            count = finer_count(instance, trial, width, error, settled=error <= settings.rtol)
            if count is None:
                break
            trial = Trial(instance, count)
    except UnsolvedError as unsolved:
        solver, tables, notes = solved(instance, unsolved.failure), (), ()
    else:
        solver = solved(instance, numerical.solution)
        tables, notes = instance.report(numerical.solution)
        notes += undetermined_notes(numerical.solution)
        if error is not None:
            notes += (f"The sampling error is estimated at {error:.1e} of the scale, at most.",)
    return Case(
        name=name,
        parameters=parameters,
        scenarios=len(trial.scenarios),
        sampler=trial.sampler,
        solver=solver,
        tables=tables,
        notes=notes,
    )
