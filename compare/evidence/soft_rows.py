"""Whether a claim misses a row of `chance` or `IN_EXPECTATION` beyond the sampling error."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from ...core.arrays import Floats
from ...core.scenarios import Scenarios
from ...core.status import Failure
from ...solvers.programs import Boxes
from ..tolerances import SAME_OBJECTIVE, SERVED
from ..verdict.phrases import give_or_take
from .optimum import Optimum
from .unsolved import UnsolvedError

_WHAT = "The least miss near the claim"


@dataclass(frozen=True)
class Miss:
    """The least by which any point within tolerance of the claim misses a row."""

    #: In words that follow "infeasible:".
    said: str
    amount: float
    #: The sampling error of that amount.
    error: float
    #: A point that misses it by no more, if one is known.
    point: Floats | None = None

    @property
    def is_sure(self) -> bool:
        """Whether the distribution has the miss, and not just the sample."""
        return self.amount > self.error + SAME_OBJECTIVE * self.amount


def worst_miss(optimum: Optimum, boxes: Callable[[Scenarios], Boxes]) -> Miss | None:
    """Return the miss that stands out most from its sampling error, if any can be measured."""
    misses = [*_chances(optimum, boxes), *_means(optimum, boxes)]
    return max(misses, key=lambda miss: (miss.is_sure, miss.amount), default=None)


def _chances(optimum: Optimum, boxes: Callable[[Scenarios], Boxes]) -> Iterator[Miss]:
    """Each scenario may take its own point in the boxes, which can only flatter the claim."""
    problem, sample = optimum.problem, optimum.sample

    def holds(name: str, scenarios: Scenarios) -> Floats:
        alone = problem.under(problem.structure.uncoupled(name))
        found = alone.shortfalls_within(scenarios, boxes(scenarios))
        if isinstance(found, Failure):
            raise UnsolvedError(_WHAT, found)
        return np.array([scenarios.probabilities @ (found <= SERVED)])

    for name, level in problem.structure.chance.items():
        share = cache(partial(holds, name))
        if (own := float(share(sample.scenarios)[0])) < level - SAME_OBJECTIVE:
            error = float(sample.bound(share)[0])
            said = f"'{name}' holds with probability {give_or_take(own, error, 4)}"
            yield Miss(f"{said} at best, and must with {level:g}", level - own, error)


def _means(optimum: Optimum, boxes: Callable[[Scenarios], Boxes]) -> Iterator[Miss]:
    problem, sample = optimum.problem.without_chance, optimum.sample
    if not problem.structure.in_expectation:
        return

    @cache
    def least(scenarios: Scenarios) -> tuple[Floats, Floats]:
        if isinstance(found := problem.mean_miss(scenarios, boxes(scenarios)), Failure):
            raise UnsolvedError(_WHAT, found)
        return found

    by_row, point = least(sample.scenarios)
    if total := float(by_row.sum()):
        error = float(sample.bound(lambda other: least(other)[0].sum(keepdims=True))[0])
        name = problem.program(sample.scenarios).constraints[int(by_row.argmax())]
        subject = f"'{name}' is" if np.count_nonzero(by_row) == 1 else f"'{name}' and others are"
        said = f"in expectation {subject} missed by {give_or_take(total, error, 4)} at best"
        yield Miss(said, total, error, None if optimum.problem.structure.chance else point)
