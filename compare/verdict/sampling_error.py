"""Bound the sampling error of any quantity, by computing it again on other samples."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from ...core.arrays import Floats
from ...core.scenarios import Scenarios
from ..instance import Instance
from ..tolerances import AIM, DEAR_AIM, RISK, TAILS

Statistic = Callable[[Scenarios], Floats]

_LEAST_SCENARIOS = 100
_REPLICATIONS = 10
_REFINEMENTS = 6
#: The samples that a midpoint grid is held against, as shares of its size. They share no
#: pattern with it, so that errors which cancel on one grid do not cancel on all.
_COARSER = (0.618, 0.382)
#: At best, dividing the error by k takes k to this power as many scenarios.
_ORDERS = {"midpoint": 1, "lhs": 1, "sobol": 2 / 3, "mc": 2}
_CHEAP_SCENARIOS, _CHEAP_VARIABLES = 2_000, 100_000


class Sample:
    """A sample, and the other samples that show how far its results can be trusted."""

    def __init__(self, instance: Instance, count: int | None = None) -> None:
        self._uncertainty, self._seed = instance.uncertainty, instance.settings.seed
        self.sampler = instance.sampler
        self.scenarios = instance.sample(count)
        # Fewer scenarios than this say too little about their own error.
        self._count = max(len(self.scenarios), _LEAST_SCENARIOS)
        self._on_grid = self.sampler == "midpoint" and self._uncertainty.is_line
        self.reach = TAILS[0]

    def retreat(self) -> bool:
        """Look less far into the tails, where a normal demand is negative. False at the limit."""
        if self.reach == TAILS[-1] or self._uncertainty.whole is not None:
            return False
        self.reach = TAILS[TAILS.index(self.reach) + 1]
        for cached in ("_grids", "_with_tails", "extremes"):
            vars(self).pop(cached, None)
        return True

    @property
    def is_exact(self) -> bool:
        """Whether the scenarios are the whole distribution."""
        return self.sampler == "data"

    @property
    def others(self) -> list[Scenarios]:
        """The samples that this one is held against."""
        if self._whole is not None:
            return [] if self.is_exact else [self._whole]
        return self._grids if self._on_grid else [*self._replicas, self._with_tails]

    @property
    def _whole(self) -> Scenarios | None:
        whole = self._uncertainty.whole
        return whole if whole and (self.is_exact or len(whole) <= 4 * self._count) else None

    def bound(self, statistic: Statistic) -> Floats:
        """Bound how far the statistic of the sample is from that of the distribution."""
        own = statistic(self.scenarios)
        if self._whole is not None:
            return np.zeros(len(own)) if self.is_exact else np.abs(own - statistic(self._whole))
        if self._on_grid:
            grid, *rivals = self._grids
            anchor = statistic(grid)
            shares = (1.0, *_COARSER)
            moves = [s * np.abs(anchor - statistic(r)) for s, r in zip(shares, rivals, strict=True)]
            return np.abs(own - anchor) + 2 * np.max(moves, axis=0)  # type: ignore[no-any-return]
        values = np.array([statistic(replica) for replica in self._replicas])
        risk = RISK / _REFINEMENTS / (len(own) + 2)
        spread = -stdtrit(_REPLICATIONS - 1, risk / 2) * values.std(axis=0, ddof=1)
        # The distance from the replications' mean counts twice, to cover their own bias.
        distance = 2 * np.abs(own - values.mean(axis=0))
        tails = np.abs(statistic(self._with_tails) - values[0])
        return distance + spread / np.sqrt(_REPLICATIONS) + tails  # type: ignore[no-any-return]

    @cached_property
    def extremes(self) -> Scenarios | None:
        """Scenarios from far out in the tails, which a claim must also get right."""
        if self._uncertainty.whole is not None:
            return None
        wide = self._grids[1] if self._on_grid else self._with_tails
        rare = np.flatnonzero(wide.probabilities < wide.probabilities.max() * 0.9)
        return wide.take(rare, np.ones(len(rare)))

    @cached_property
    def _grids(self) -> list[Scenarios]:
        count, (second, third) = self._count, (int(self._count * share) for share in _COARSER)
        sample = self._uncertainty.sample
        return [
            self.scenarios if count == len(self.scenarios) else sample(count, "midpoint", 0),
            self._uncertainty.edges(count, self.reach),
            sample(second, "midpoint", 0),
            self._uncertainty.edges(third, self.reach),
        ]

    @cached_property
    def _replicas(self) -> list[Scenarios]:
        return [self._uncertainty.sample(*self._replica(number)) for number in range(_REPLICATIONS)]

    @cached_property
    def _with_tails(self) -> Scenarios:
        return self._uncertainty.with_tails(*self._replica(0), self.reach)

    def _replica(self, number: int) -> tuple[int, str, tuple[int, ...]]:
        sampler = "sobol" if self.sampler == "midpoint" else self.sampler
        return max(self._count // 2, 128), sampler, (self._seed, self._count, number + 1)


def finer_count(
    instance: Instance, sample: Sample, width: int, error: float, settled: bool, suspect: float = 0
) -> int | None:
    """Return the next sample's size, or None to stop.

    `error` is the worst sampling bound relative to its scale, and `width` the number of variables
    in a scenario. A `settled` answer is refined further only while that is cheap. One that the
    budget cannot confirm is given up early, unless there is a `suspect` gap that it may prove.
    """
    settings, count = instance.settings, len(sample.scenarios)
    if sample.is_exact or settings.scenarios is not None:
        return None
    order = _ORDERS[sample.sampler]
    growth = (error / max(AIM * settings.rtol, (suspect - settings.rtol) / 4)) ** max(order, 1)
    if not settled and count * growth * width > _CHEAP_VARIABLES:
        growth = min(growth, (error / settings.rtol / DEAR_AIM) ** max(order, 1))
    most = settings.max_variables // width
    if settled and not count < count * growth <= min(most, _CHEAP_SCENARIOS):
        return None
    if count * (error / settings.rtol) ** order > 4 * most and not suspect:
        most //= 20
    factor = 2 ** int(np.ceil(np.log2(np.clip(growth, 2, 16))))
    while count * factor > most:
        factor //= 2
    return count * factor if factor > 1 else None
