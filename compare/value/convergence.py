"""How the error of a sample's optimum falls with its size, for each sampler."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import relative
from ...core.status import Failure
from ...inputs.cells import counted
from ..evidence.floors import Floors
from ..evidence.optimum import Optimum
from ..evidence.quadrature.optimum import Integrated, integrated, is_wanted
from ..evidence.sampling.sample import Sample
from ..instance import Instance
from ..report.words import rough
from ..results import Cell, Table
from ..settings import QUADRATURE, SAMPLERS
from .regret import large_sample
from .replications import Draw, Replication

_STREAM = 2
_COUNTS = (4, 16, 64, 256)
_REPEATS = 5
#: The reference has at least this many times the scenarios of any sample that is held against it.
_MARGIN = 4


def reference(optimum: Optimum) -> Optimum:
    """Return the optimum under the default sampling, which stands for the truth."""
    instance = optimum.instance
    if not instance.settings.is_sample_chosen:
        return optimum
    settings = replace(instance.settings, scenarios=None, sampler=None)
    usual = Instance(instance.study, instance.parameters, settings)
    if is_wanted(usual):
        found = integrated(Optimum(usual, Sample(usual)))[0]
        if isinstance(found, Integrated):
            return found
    return Optimum(usual, large_sample(usual))


def convergence_draws(truth: Optimum) -> list[Draw]:
    """Return a few samples of each size from each sampler, if there is room for two sizes."""
    sample = large_sample(truth.instance) if isinstance(truth, Integrated) else truth.sample
    counts = [count for count in _COUNTS if count * _MARGIN <= len(sample.scenarios)]
    return [
        Draw(count, sampler, (_STREAM, count, 1 + repeat))
        for count in counts
        if len(counts) > 1
        for sampler in SAMPLERS
        for repeat in range(1 if sampler == "midpoint" else _REPEATS)
    ]


def convergence_tables(
    truth: Optimum,
    draws: Sequence[Draw],
    outcomes: Sequence[Replication | Failure],
) -> list[Table]:
    """Return the root-mean-square errors. A cell is empty if one of its samples was not solved."""
    names, exact, scales = truth.names, truth.values, Floors(truth).scales()
    errors: dict[tuple[int, str], list[tuple[float, float]]] = defaultdict(list)
    for draw, one in zip(draws, outcomes, strict=True):
        found = np.full(len(exact), np.nan)
        if isinstance(one, Replication):
            found = np.array([*(one.first_stage[name] for name in names), one.objective])
        *decisions, objective = relative(found - exact, scales)
        errors[draw.count, draw.sampler].append((np.max(decisions, initial=0), objective))
    against = counted(len(truth.sample.scenarios), "scenario")
    against = QUADRATURE if isinstance(truth, Integrated) else against
    return [
        Table(
            name=f"{subject.replace(' ', '_')}_error",
            title=f"Typical relative error of the {subject}, against {against}",
            columns=("scenarios", *SAMPLERS),
            rows=[
                [count, *(_typical([pair[place] for pair in errors[count, s]]) for s in SAMPLERS)]
                for count in sorted({draw.count for draw in draws})
            ],
        )
        for place, subject in enumerate(("first stage", "objective"))
        if draws and (names or place)
    ]


def _typical(errors: Sequence[float]) -> Cell:
    typical = float(np.sqrt(np.mean(np.square(errors))))
    return None if np.isnan(typical) else rough(typical)
