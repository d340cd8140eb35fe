"""Solve one case on many independent samples."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from itertools import count

from ...core.deadline import OutOfTimeError
from ...core.processes.pool import Died, Late
from ...core.status import Failure, Status
from ..instance import Instance
from ..run.cases import Progress
from ..run.workers import DIED, Workers
from ..settings import Settings
from ..study import Parameters, Study
from .regret import Plan, best_known, regret

_PILOT_SCENARIOS = 32


@dataclass(frozen=True)
class Draw:
    """A sample to solve, and perhaps a plan to follow on it."""

    count: int
    sampler: str
    #: With the seed, this sets the sample apart from every other.
    stream: tuple[int, ...]
    plan: Plan | None = None


@dataclass(frozen=True)
class Replication:
    """The optimum of one sample, and by how much the draw's plan falls short of it."""

    first_stage: dict[str, float]
    objective: float
    regret: float = 0.0


class Replicator:
    """Solves draws. Each starts from one pilot solution, so their order changes no number."""

    def __init__(self, study: Study, parameters: Parameters, settings: Settings) -> None:
        self._case = study, parameters, settings

    @cached_property
    def _instance(self) -> Instance:
        instance = Instance(*self._case)
        uncertainty = instance.uncertainty
        instance.problem.solve(uncertainty.sample(_PILOT_SCENARIOS, "midpoint", 0))
        return instance

    def __call__(self, draw: Draw) -> Replication | Failure:
        instance = self._instance
        seed = (instance.settings.seed, *draw.stream)
        scenarios = instance.uncertainty.sample(draw.count, draw.sampler, seed)
        problem = copy(instance.problem)
        optimum = problem.solve(scenarios)
        if isinstance(optimum, Failure):
            return optimum
        if draw.plan is None:
            return Replication(optimum.first_stage, optimum.objective)
        followed = problem.follow(scenarios, draw.plan)
        if isinstance(followed, Failure):
            return followed
        best = best_known(problem, optimum, followed)
        if isinstance(best, Failure):
            return best
        return Replication(best.first_stage, best.objective, regret(followed, best))


def replicate(
    instance: Instance, draws: Sequence[Draw], progress: Progress, label: str
) -> list[Replication | Failure]:
    """Solve the draws in as many processes as the settings allow."""
    if not draws:
        return []
    replicator = Replicator(instance.study, instance.parameters, instance.settings)
    done = count(1)
    with Workers(replicator, min(instance.settings.jobs, len(draws))) as workers:
        outcomes = workers.map(
            draws, progress and (lambda *_: progress(next(done), len(draws), label))
        )
    if any(isinstance(outcome, Late) for outcome in outcomes):
        raise OutOfTimeError
    lost = Failure(Status.ERROR, DIED.rstrip("."))
    return [lost if isinstance(outcome, Died | Late) else outcome for outcome in outcomes]
