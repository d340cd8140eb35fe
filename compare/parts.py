"""Solve the ordinary studies of which a game or a worst case is made."""

from collections.abc import Sequence
from dataclasses import replace

from ..solvers.compile.reformulate import Model
from ..solvers.problem import Problem
from .evidence.optimum import Optimum
from .evidence.quadrature.optimum import integrated
from .evidence.sampling.sample import Sample
from .instance import Instance
from .settings import QUADRATURE, Settings
from .study import Study

#: The size of a sample where quadrature does not apply, since a part's sample is not refined.
_SCENARIOS = 4096


def for_a_part(settings: Settings, **changes: float) -> Settings:
    """The required basis is that of the whole."""
    return replace(settings, require=None, **changes)  # type: ignore[arg-type]


def optimum_of(study: Study, settings: Settings) -> Optimum:
    """Return a study's optimum, or raise UnsolvedError."""
    instance = Instance(study, {}, for_a_part(settings))
    found = integrated(Optimum(instance, Sample(instance)))[0]
    if found.sample.is_exact or found.sample.sampler == QUADRATURE or settings.scenarios:
        return found
    return Optimum(instance, Sample(instance, _SCENARIOS))


def problem_of(model: Model, first_stage: Sequence[str], settings: Settings) -> Problem:
    """Return the problem of a model, to be solved on scenarios of the caller's choice."""
    study = Study(model=lambda _, s: model(s), uncertainty=lambda _: {}, first_stage=first_stage)
    return Instance(study, {}, for_a_part(settings)).problem
