"""One run of branch and bound: how the problem is put to the solver, and how its answer is read."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, finite
from ...core.status import Status
from ..backends.interface import Run
from ..compile.task import Task
from ..prepare import big_m
from ..prepare.algebra import Algebra
from ..prepare.bounds import boxed
from ..prepare.export import export
from ..prepare.presolve import Reduction
from ..prepare.relaxation import drops_a_term, relaxation
from ..prepare.scaled import Scaled
from ..prepare.scaling import Units
from ..tolerances import LEAST_SIZE

#: Before any point is known, the costs of one scenario are scaled to add up to this.
_FIRST_COSTS = 10
#: A nonlinear term that vanishes counts with this share of its usual size.
_VANISHED = 1e-2
#: A variable is given a unit that costs at most so many times all terms of a scenario.
_DEAREST = 1e2
#: A variable gets a larger unit if it has less than this share in every row and in the cost.
_UNSEEN = 1e-5
#: A wide interval is cut as if it ended at this many times its distance from zero.
_STRIDE = 8


@dataclass(frozen=True)
class Leaf:
    """A task, or a part of its integers' ranges. Its algebra costs about 1 for each scenario."""

    scaled: Scaled
    algebra: Algebra
    #: What 1 in the algebra's cost is worth in the weighted sum of objectives.
    unit: float
    run: Run
    #: Whether the solver's bound covers all of the problem's points.
    is_exact: bool = True
    #: The column of the integer variable with the biggest M, before that was cut down.
    biggest: int | None = None
    #: What the solver gets if it cannot follow some term, and a variable under that term.
    relaxed: Algebra | None = None
    unfollowed: int | None = None

    def columns(self, x: Floats) -> Floats:
        """Return the algebra's columns at the nearest point to x within the bounds."""
        z = np.clip(self.scaled.variables(x), self.scaled.lower, self.scaled.upper)
        return self.algebra.columns_at(z)

    def point(self) -> Floats | None:
        """Return the solver's point, in the model's units."""
        z = self.run.z
        is_there = z is not None and np.isfinite(z).all()
        return (
            self.scaled.point(z[: len(self.scaled.start)]) if z is not None and is_there else None
        )

    def cost(self, x: Floats) -> float:
        """Return a point's cost in the algebra's terms, even if it lies in another leaf."""
        columns, task = self.columns(x), self.scaled.reduction.task
        inside = self.scaled.point(columns[: len(self.scaled.start)])
        rest = task.weights @ task.program.changes(inside, x)[0] / self.unit
        return float(self.algebra.cost @ np.where(self.algebra.cost, columns, 0.0) + rest)

    def gap(self, x: Floats, precision: float) -> float:
        """Return how far a point is above the run's bound, in the model's units.

        A solver lets a variable drift whose cost is below its precision, and counts that in.
        """
        if self.run.bound is None or not self.is_exact:
            return math.inf
        gap, cost = self.cost(x) - self.run.bound, self.algebra.cost
        if gap < 0 and (found := self.point()) is not None:
            drift = finite(self.columns(found) - self.columns(x)) @ (cost * (abs(cost) < precision))
            gap = min(gap + max(float(drift), 0.0), 0.0)
        return math.inf if math.isnan(gap) else gap * self.unit

    def terms(self, x: Floats) -> float:
        """Return the size of the objective's variable terms at a point, in the model's units.

        A large square that vanishes there still limits what the solver can resolve. It counts,
        unless that would hide a smaller nonlinear term in the same variables.
        """
        costs, count = np.abs(self.algebra.cost), len(self.algebra.lower)
        if not costs.any():
            return self.unit
        least = LEAST_SIZE * costs[costs > 0].min()
        curved = np.append(np.zeros(count), costs[count:]) / self._weights()
        large = curved > LEAST_SIZE * curved.max()
        if not (self._down(1.0 * large) * self._down(curved * ~large)).any():
            least = max(least, _VANISHED * costs[count:].max(initial=0))
        if self.algebra.atoms:  # a variable that stands for a kink may stand for such a square
            program = self.scaled.reduction.task.program
            is_added = np.array([name in program.added for name in program.variables])
            stand_ins = np.flatnonzero(is_added[self.scaled.places % len(is_added)])
            least = max(least, _VANISHED * costs[stand_ins].sum())
        return self.unit * max(float(costs @ np.abs(finite(self.columns(x)))), float(least))

    def terms_by_variable(self, x: Floats) -> Floats:
        """Return the size of the objective's terms that hold each variable, by scenario."""
        scaled, task = self.scaled, self.scaled.reduction.task
        sizes = np.abs(self.algebra.cost) * np.maximum(np.abs(finite(self.columns(x))), 1)
        own = self.by_scenario(self.unit * self._down(sizes)[: len(scaled.start)])
        own[:, task.tied] /= task.masses()[:, task.tied]
        return own

    def by_scenario(self, amounts: Floats) -> Floats:
        """Spread an amount for each of the solver's variables over the model's, 0 where fixed."""
        scaled = self.scaled
        spread = np.append(amounts[: len(scaled.start)], 0.0)[scaled.column_of]
        return np.reshape(spread, scaled.reduction.task.program.shape)

    def _weights(self) -> Floats:
        """Return the weight of each column's scenario, or of all that share it."""
        algebra, scaled, task = self.algebra, self.scaled, self.scaled.reduction.task
        weights = np.full(len(algebra.cost), task.weights.sum())
        weights[: len(scaled.places)] = task.masses().flat[scaled.places]
        for place, (_, forms) in enumerate(algebra.atoms, len(algebra.lower)):
            weights[place] = min(weights[column] for _, terms in forms for column, _ in terms)
        return weights

    def _down(self, amounts: Floats) -> Floats:
        """Add each atom's amount to every column under it."""
        algebra, amounts = self.algebra, amounts.copy()
        for place, (_, forms) in reversed(list(enumerate(algebra.atoms, len(algebra.lower)))):
            amounts[list({column for _, terms in forms for column, _ in terms})] += amounts[place]
        return amounts

    def halves(self) -> list[Task]:
        """Cut it in two, at the discrete variable that the solver left furthest from its domain.

        If there is none, a row has leaked instead, and the cut is at the biggest M. But first
        comes a variable under a term that had to be relaxed.
        """
        scaled, found = self.scaled, self.point()
        if (column := self.unfollowed) is not None and not self.run.hit_limit:
            low, high = self.algebra.lower[column], self.algebra.upper[column]
            near = float(np.clip(0, low, high))
            low, high = boxed(low, high, _STRIDE * (1 + abs(near)))
            return self._cut(int(scaled.places[column]), scaled.sizes[column] * (low + high) / 2)
        if self.run.status not in (Status.OPTIMAL, Status.INFEASIBLE):
            return []
        task, free = scaled.reduction.task, scaled.reduction.free
        program = task.program
        x = np.clip(scaled.point(scaled.start) if found is None else found, *task.bounds())
        nearest = program.snap(x)
        leaks = finite((x - nearest) * free.reshape(x.shape)) * (found is not None)
        if leaks.any():
            place = int(np.abs(leaks).argmax())
            is_above = leaks.flat[place] > 0
        elif self.biggest is not None and self.biggest < len(scaled.places):
            place = int(scaled.places[self.biggest])
            is_above = nearest.flat[place] < self.algebra.upper[self.biggest]
        else:
            return []
        below = nearest if is_above else program.after(nearest, -1)
        return self._cut(place, below.flat[place])

    def _cut(self, place: int, value: float) -> list[Task]:
        """Return the tasks in which a variable is at most a value, and in which it is above it."""
        task = self.scaled.reduction.task
        program, limits = task.program, task.limits
        chosen = (task.owners == task.owners[place]).reshape(program.shape)
        below = program.snap(np.full(program.shape, value), -1)
        halves = (
            replace(limits, upper=np.where(chosen, below, limits.upper)),
            replace(limits, lower=np.where(chosen, program.after(below, 1), limits.lower)),
        )
        return [replace(task, limits=half) for half in halves]


def prepared(reduction: Reduction, scales: Units, best: Floats | None, box: float) -> Leaf:
    """Return the leaf before its run, scaled by the objective's terms at the best point so far.

    With a finite `box` it only serves to find points: a big M that nothing bounds is cut down to
    suit those within ±`box`, and no term is relaxed.
    """
    task, cutoff = reduction.task, math.inf
    # A unit beyond a variable's bounds would shrink the rest of its rows out of sight.
    reach = np.abs([reduction.lower, reduction.upper]).reshape(-1, len(scales.sizes)).max(axis=0)
    scales = replace(scales, sizes=np.fmin(scales.sizes, np.where(reach > 0, reach, np.inf)))
    leaf = _in_own_scale(reduction, scales, best)
    # A solver drops tiny entries, and would hold at zero a variable whose unit came from being so.
    shares = leaf.by_scenario(big_m.largest_shares(leaf.algebra)).max(axis=0)
    is_linear = ~(task.program.integers | task.program.curved_variables)
    if (unseen := is_linear & (shares > 0) & (shares < _UNSEEN)).any():
        sizes = np.fmin(
            scales.sizes / np.where(unseen, shares, 1), np.where(reach > 0, reach, np.inf)
        )
        leaf = _in_own_scale(reduction, scales := replace(scales, sizes=sizes), best)
    if best is not None:
        # A bound is met only to a tolerance, which a huge penalty would turn into a gain.
        costs = leaf.by_scenario(np.abs(leaf.algebra.cost))
        costs[:, task.tied] /= task.masses()[:, task.tied]
        excess = np.maximum(costs.max(axis=0) * is_linear / _DEAREST, 1)
        if (excess > 1).any():
            leaf = _in_own_scale(reduction, replace(scales, sizes=scales.sizes / excess), best)
        cutoff = float(np.nan_to_num(leaf.cost(best) + task.weights.sum(), nan=math.inf))
    leaf = replace(leaf, biggest=big_m.biggest(leaf.algebra))
    algebra = big_m.tightened(leaf.algebra, cutoff)
    relaxed, unfollowed = relaxation(algebra, cutoff)
    if math.isfinite(box) and (big_m.has_big_m(algebra) or unfollowed is not None):
        return replace(leaf, algebra=big_m.tightened(algebra, box=box), is_exact=False)
    is_exact = not drops_a_term(algebra, cutoff)
    return replace(leaf, algebra=algebra, is_exact=is_exact, relaxed=relaxed, unfollowed=unfollowed)


def _in_own_scale(reduction: Reduction, scales: Units, best: Floats | None) -> Leaf:
    scaled = Scaled(reduction, scales, np.zeros(reduction.task.program.row_shape))
    algebra = big_m.rescaled(export(scaled))
    leaf = Leaf(scaled, algebra, scaled.unit, Run(scaled.start, None, "no choice", bound=0.0))
    guessed = leaf.unit * np.abs(algebra.cost).sum() / _FIRST_COSTS or leaf.unit
    unit = float((guessed if best is None else leaf.terms(best)) / reduction.task.weights.sum())
    return replace(
        leaf, algebra=replace(algebra, cost=algebra.cost * (leaf.unit / unit)), unit=unit
    )
