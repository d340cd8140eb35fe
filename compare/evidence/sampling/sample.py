"""Bound the sampling error of any quantity, by computing it again on other samples."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from ....core import tails
from ....core.arrays import Floats
from ....core.factors import Table
from ....core.processes.spread import spread
from ....core.sampling import Draw
from ....core.scenarios import Scenarios
from ....core.strata import stratify
from ....core.tree import Tree
from ....solvers.solution import Solution
from ...instance import Instance
from ...settings import Basis
from ...tolerances import FADING, RISK, SAME_OBJECTIVE, SETTLED, TAILS, TRACE

Statistic = Callable[[Scenarios], Floats]

_LEAST_SCENARIOS = 100
_REPLICATIONS = 10
_REFINEMENTS = 6
#: The samples that a midpoint grid is held against, as shares of its size. They share no
#: pattern with it, so that errors which cancel on one grid do not cancel on all.
_COARSER = (0.618, 0.382)
#: The first sample has room for strata of so many variables in all, or so many built directly.
_STRATA_VARIABLES, _DIRECT_STRATA = 30_000, 512
#: It also holds every row of a table that makes no more variables than this.
_TABLE_VARIABLES = 250_000
#: An endless tail is cut off at these powers of the reach, which are evenly spaced with 1.
_CUTS = (3 / 7, 5 / 7)


class Sample:
    """A sample, and the other samples that show how far its results can be trusted."""

    def __init__(self, instance: Instance, count: int | None = None) -> None:
        settings, uncertainty = instance.settings, instance.uncertainty
        self._uncertainty, self._seed = uncertainty, settings.seed
        self.sampler, self.dimension = instance.sampler, uncertainty.dimension
        #: Whether the choice of scenarios is ours, so that it may have strata and worst points.
        self.is_ours = uncertainty.is_searched and not settings.is_sample_chosen
        #: The size that was aimed for.
        self.count = count or instance.first_count
        self._strata = None
        if self.is_ours and uncertainty.tables:
            self._strata = uncertainty.strata(max(_room_for_strata(instance), self.count // 4))
            while count is None and self.count < len(self._strata.masses):
                self.count *= 2
        if self.is_exact:
            self.scenarios = instance.sample()
        else:
            #: The sample's own points.
            self.draw = uncertainty.draw(self.count, self.sampler, self._seed, self._strata)
            self.scenarios = uncertainty.scenarios(self.draw)
        # Fewer scenarios than this say too little about their own error.
        self._size = max(self.count, _LEAST_SCENARIOS)
        self._on_grid = self.sampler == "midpoint" and uncertainty.is_line
        self.reach, self._most = TAILS[0], settings.max_variables
        #: The number of variables in a scenario, once the sample has been solved.
        self.width = 0
        #: How many of its scenarios a chance constraint may or may not give up.
        self.choices = 0
        self._slants = self.worst = np.empty((0, self.dimension))
        self._holds_worst = False

    @property
    def is_exact(self) -> bool:
        """Whether the scenarios are the whole distribution."""
        return self.sampler == "data"

    @property
    def basis(self) -> Basis:
        """What the bounds on its error rest on."""
        return Basis.NUMERICAL if self.is_exact else Basis.SAMPLED

    @property
    def is_tiny(self) -> bool:
        """Whether it is too small to show how its error falls as it grows."""
        return self.count < _LEAST_SCENARIOS

    def rests_on(self, error: float) -> tuple[str, ...]:
        """Return what a witness must say of a sampling error."""
        said = f"That the sampling error is at most {error:.2g} rests on solving other samples."
        return () if self.is_exact else (said,)

    def length(self, count: int) -> int:
        """Return about how many scenarios a sample has that aims for this size."""
        return self._uncertainty.paths(count) if isinstance(self._uncertainty, Tree) else count

    def with_worst(self, points: Floats) -> Scenarios:
        """Return the sample with these points, which must be served but weigh next to nothing."""
        return self._uncertainty.scenarios(self.draw.joined(points, TRACE))

    def without_worst(self, solution: Solution) -> Solution:
        """Leave out the worst points. They have no probability, so a formula may fail there."""
        if not (self._holds_worst and len(self.worst)):
            return solution
        own = np.arange(len(self.draw.points))
        task = solution.task.take(own, self.draw.weights)
        return replace(solution, task=task, point=solution.point.take(own))

    def testable(self, solution: Solution) -> Solution:
        """Return the part of a solution in which a claimed second stage is tested."""
        return self.without_worst(solution) if solution.scenarios is self.scenarios else solution

    def learn(self, slants: Floats, worst: Floats, holding: Scenarios | None) -> None:
        """Take in what its solution showed, and become the sample `holding` the worst points."""
        self._slants, self.worst = slants, worst
        self._holds_worst, self.scenarios = holding is not None, holding or self.scenarios
        self._forget("_replicas", "_every_row")

    def retreat(self) -> bool:
        """Look less far into the tails, where a normal demand is negative. False at the limit."""
        if self.reach == TAILS[-1] or self._uncertainty.whole is not None:
            return False
        self.reach = TAILS[TAILS.index(self.reach) + 1]
        self._forget()
        return True

    def _forget(self, *more: str) -> None:
        for cached in ("_grids", "_wide", "_with_tails", "_cut_off", "extremes", *more):
            vars(self).pop(cached, None)

    @property
    def others(self) -> list[Scenarios]:
        """The samples that this one is held against."""
        if self._whole is not None:
            return [] if self.is_exact else [self._whole]
        return (
            self._grids if self._on_grid else [*self._replicas, self._with_tails, *self._every_row]
        )

    @property
    def _whole(self) -> Scenarios | None:
        whole = self._uncertainty.whole
        fits = whole and (len(whole) <= 4 * self._size or len(whole) * self.width <= self._most)
        return whole if self.is_exact or fits else None

    @property
    def unseen(self) -> int:
        """The length of the longest table that is too long for any sample to hold it whole."""
        lengths = [len(table.masses) for table in self._sampled_tables.values()]
        longest = max(lengths, default=0)
        return longest * (longest * self.width > self._most and self._whole is None)

    @property
    def _sampled_tables(self) -> dict[int, Table]:
        """The tables that the strata leave to chance, and that have rows which are not notable."""
        strata = self._strata
        return {
            axis: table
            for axis, table in self._uncertainty.tables.items()
            if len(table.notable) < len(table.masses)
            and not self._uncertainty.is_tree
            and (strata is None or np.isnan(strata.ranks[strata.masses.argmax(), axis]))
        }

    @cached_property
    def _every_row(self) -> list[Scenarios]:
        """For each of those that fits, a sample with all its rows. Any of them may be a spike."""
        samples = []
        for axis, table in self._sampled_tables.items():
            if (length := len(table.masses)) * self.width <= self._most:
                strata, seed = stratify({axis: table}, self.dimension, length), (self._seed, axis)
                draw = self._uncertainty.draw(max(length, self._size), "sobol", seed, strata)
                samples.append(self._other(draw, 0, is_wide=True))
        return samples

    def bound(self, statistic: Statistic, noise: Floats | float = 0.0) -> Floats:
        """Bound how far the statistic of the sample is from that of the distribution, or give ∞.

        `noise` is the solver's error in it.
        """
        own = statistic(self.scenarios)
        if self._whole is not None:
            return np.zeros(len(own)) if self.is_exact else np.abs(own - statistic(self._whole))
        if self._on_grid:
            anchor, *rivals = map(statistic, self._grids)
            moves = np.abs(anchor - rivals) * np.array([1.0, *_COARSER])[:, None]
            found, widest = np.abs(own - anchor) + 2 * moves.max(axis=0), rivals[-1]
        else:
            # The first is solved here, because it may teach the solver what the others need.
            first, work = (
                statistic(self._replicas[0]),
                self.width * self._size * _REPLICATIONS // 2,
            )
            *rest, widest = spread(statistic, [*self._replicas[1:], self._with_tails], work)
            values, risk = np.array([first, *rest]), RISK / _REFINEMENTS / (len(own) + 2)
            interval = -stdtrit(_REPLICATIONS - 1, risk / 2) * values.std(axis=0, ddof=1)
            # The distance from the replications' mean counts twice, to cover their own bias.
            distance = 2 * np.abs(own - values.mean(axis=0))
            found = distance + interval / np.sqrt(_REPLICATIONS) + np.abs(widest - first)
            found += 2 * np.max(
                [0 * own, *(np.abs(statistic(s) - own) for s in self._every_row)], 0
            )
        if self.unseen:
            return np.full(len(own), np.inf)
        if self._uncertainty.bounded.all():
            return np.asarray(found)
        near, far = map(statistic, self._cut_off)
        least = SETTLED * found + 4 * noise + SAME_OBJECTIVE * np.abs(own)
        return np.asarray(found + _beyond_reach(np.abs(far - near), np.abs(widest - far), least))

    @cached_property
    def extremes(self) -> Scenarios | None:
        """Scenarios from far out in the tails, which a claim must also get right."""
        return self._uncertainty.at(self.far_out) if self._uncertainty.is_searched else None

    @property
    def far_out(self) -> Floats:
        """The points of those scenarios."""
        return np.asarray(self._wide.points[self._wide.cells < 0])

    @cached_property
    def _wide(self) -> Draw:
        """A sample that holds events as rare as `reach`."""
        if self._on_grid:
            return tails.trapezoids(int(self._size * _COARSER[1]), self.reach)
        if isinstance(self._uncertainty, Tree):
            return self._replica(0, self.reach)
        first = self._replica(0)
        return tails.with_tails(self._uncertainty, first, self._strata, self._slants, self.reach)

    @cached_property
    def _grids(self) -> list[Scenarios]:
        size, draw = self._size, self._uncertainty.draw
        return [
            self.scenarios if size == self.count else self._other(draw(size, "midpoint", 0), 0),
            self._other(tails.trapezoids(size, self.reach), 1, is_wide=True),
            self._other(draw(int(size * _COARSER[0]), "midpoint", 0), 2),
            self._with_tails,
        ]

    @cached_property
    def _replicas(self) -> list[Scenarios]:
        return [self._other(self._replica(number), number) for number in range(_REPLICATIONS)]

    @cached_property
    def _with_tails(self) -> Scenarios:
        return self._other(self._wide, 0, is_wide=True)

    @cached_property
    def _cut_off(self) -> list[Scenarios]:
        draws = (tails.cut_off(self._uncertainty, self._wide, self.reach**cut) for cut in _CUTS)
        return [self._other(draw, 0, is_wide=True) for draw in draws]

    def _replica(self, number: int, reach: float = 0.0) -> Draw:
        sampler = "sobol" if self.sampler == "midpoint" else self.sampler
        seed = (self._seed, self._size, number + 1)
        if isinstance(tree := self._uncertainty, Tree):
            # With half the branches in every stage, they show what the tree's coarseness costs.
            count = max(self._size, tree.smallest(1)) >> tree.depth
            return tree.branched(count, sampler, seed, reach)
        return self._uncertainty.draw(max(self._size // 2, 128), sampler, seed, self._strata)

    def _other(self, draw: Draw, number: int, is_wide: bool = False) -> Scenarios:
        """Add the worst points. Those inside the support are shaken, as they are not exact."""
        if len(self.worst) and (is_wide or self._holds_worst):
            inner = (self.worst > 1 / self._size) & (self.worst < 1 - 1 / self._size)
            shakes = np.random.default_rng(number).uniform(-1, 1, inner.shape) / self._size
            draw = draw.joined(self.worst + inner * shakes, TRACE)
        return self._uncertainty.scenarios(draw)


def _room_for_strata(instance: Instance) -> int:
    """A long table gets more room, as its rows are all that the user knows."""
    width = max(len(instance.problem.program(instance.sample()).variables), 1)
    if instance.problem.plain_reason:
        return min(_STRATA_VARIABLES // width, _DIRECT_STRATA)
    most, room = instance.settings.max_variables // 2 // width, _STRATA_VARIABLES // width
    lengths = [len(table.masses) for table in instance.uncertainty.tables.values()]
    longest = max((rows for rows in lengths if rows * width <= _TABLE_VARIABLES), default=0)
    return min(room + longest, most)


def _beyond_reach(before: Floats, last: Floats, least: Floats) -> Floats:
    """Bound what the rest of a tail adds, from what its last two stretches did."""
    with np.errstate(all="ignore"):
        ratios = np.fmin(last / before, 2 / 3)
    unsettled = (ratios > FADING) & (np.minimum(before, last) > least)
    return np.where(unsettled, np.inf, 2 * last * ratios / (1 - ratios))
