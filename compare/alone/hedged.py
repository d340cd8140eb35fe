"""Solve one case by progressive hedging."""

from ...core.status import Status
from ...solvers.backends.ipopt import EMBEDDED
from ...solvers.hedging.hedge import hedge
from ..instance import Instance
from ..results import Case, Solved
from ..settings import Settings
from ..study import Parameters, Study


def hedge_case(
    study: Study, name: str, parameters: Parameters, settings: Settings, iterations: int
) -> Case:
    """Return the case as `solve --method ph` finds it."""
    instance = Instance(study, parameters, settings)
    instance.require_ordinary("progressive hedging")
    instance.refuse("--method ph", "stages", "chance", "IN_EXPECTATION", "risk")
    scenarios = instance.sample()
    found = hedge(
        instance.model,
        study.first_stage,
        scenarios,
        tolerance=settings.rtol / 100,
        iterations=iterations,
        solver=settings.solver,
        options=settings.solver_options,
        plain=settings.plain,
    )
    is_solved = found.status is Status.OPTIMAL
    return Case(
        name=name,
        parameters=parameters,
        scenarios=len(scenarios),
        sampler=instance.sampler,
        solver=Solved(
            status=found.status,
            first_stage=found.first_stage,
            objective=found.objective,
            message=found.message,
            optimum=("global" if found.is_global else "local") if is_solved else None,
            path="ph",
            undetermined=found.undetermined,
            bound=found.bound,
            route=settings.solver or EMBEDDED,
        ),
    )
