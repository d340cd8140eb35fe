"""Add worst points to a sample until its optimum serves all of the support that is searched."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Floats
from ....core.errors import InputError
from ....core.scenarios import Scenarios
from ....core.status import Failure, Status
from ....solvers.solution import Solution
from ...instance import Instance
from ...tolerances import TAILS
from ..unsolved import UnsolvedError, words
from . import directions
from .sample import Sample
from .worst_case import WorstCase

_log = logging.getLogger(__name__)

_MOST_ROUNDS, _MOST_SLANTS = 40, 8


@dataclass(frozen=True)
class Cover:
    """The optimum of a sample with the worst points."""

    solution: Solution
    points: Floats
    search: WorstCase
    #: The level that is left out at each end of the support, and why.
    margin: float = 0.0
    cause: str | None = None

    @property
    def is_exact(self) -> bool:
        """Whether no part of the support is left out. Otherwise the points only test the sample."""
        return not self.margin


def cover(
    instance: Instance, sample: Sample, solved: Solution, solve: Callable[[Scenarios], Solution]
) -> Cover:
    """Find the worst points, and tell the sample of them.

    The very end of a support has no probability, and a model may fail there alone, as log(demand)
    does. The ends are then left out.
    """
    uncertainty, cause = instance.uncertainty, None
    held = sample.worst[: len(solved.scenarios) - len(sample.draw.points)]
    normals = directions.slopes(solved, uncertainty.levels(sample.draw.points))
    for margin in (0.0, *TAILS):
        search = WorstCase(instance.problem, uncertainty, normals, margin)
        try:
            found = _exchange(sample, Cover(solved, held, search, margin, cause), solve)
            break
        except (UnsolvedError, InputError) as error:
            if margin == TAILS[-1]:
                raise
            is_unsolved = isinstance(error, UnsolvedError)
            cause = f"the model is {words(error.failure)}" if is_unsolved else f"{error}."  # type: ignore[union-attr]
    holding = found.solution.scenarios if sample.is_ours and found.is_exact else None
    slants = directions.distinct(normals, _MOST_SLANTS)
    sample.learn(slants, found.points, holding)
    return found


def _exchange(sample: Sample, found: Cover, solve: Callable[[Scenarios], Solution]) -> Cover:
    for _ in range(_MOST_ROUNDS):
        starts = np.vstack([sample.draw.points, found.points])[directions.critical(found.solution)]
        new = found.search.unserved(found.solution.first_stage, starts)
        points = np.unique(np.vstack([found.points, new]), axis=0)
        if len(points) == len(found.points):
            return found
        _log.info("the optimum fails at %d worst points, which join the sample", len(new))
        found = replace(found, solution=solve(sample.with_worst(points)), points=points)
    failure = Failure(Status.LIMIT, "each optimum that is tried fails at some other rare point")
    raise UnsolvedError("The model", failure)
