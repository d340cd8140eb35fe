"""Three stages, as two whose second has its middle decisions made node by node.

Once the middle decisions y are the best for the first stage and for what has been seen, the paths
stand alone. The expected cost is then a double integral like any other. By the envelope theorem its
slopes are those of the paths with y held, plus those of the limits on y times their multipliers.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ....core.arrays import Floats, Indices
from ....core.quadrature.axes import Space, UnsuitedError
from ....core.quadrature.cells import Reading
from ....core.quadrature.integral import Lines, integrate_each
from ....core.scenarios import Scenarios
from ....core.status import Failure
from ....core.tree import nodes
from ....solvers.compile.corrected import later_rows
from ....solvers.compile.program import Program
from ....solvers.prepare.starts import nearest
from ....solvers.programs import Boxes, fixing
from ....solvers.restate.structure import Structure, members
from ....solvers.solution import Solution
from ....solvers.strategy.recall import Recall
from ....solvers.tolerances import ROUNDING
from ....solvers.verify.point import Candidate
from ..optimum import Optimum
from .expectations import ROUGH, Expectations, FailedError, Plan, required
from .middle import Polytopes, best, times
from .newton import UnsettledError
from .steps import Iterate, Steps

#: The most sets of limits that may bind in the middle stage, each of which may have to be tried.
_MOST_SETS = 1_000
#: The ends of a bounded support are tried at this level, as in a sampled tree.
_END = 1e-9
#: So many solved nodes are kept as starts.
_STARTS = 400


class Staged(Expectations):
    """Integrates a problem of three stages. Its `problem` lacks the rows of the middle stage."""

    def __init__(self, start: Optimum, space: Space, *budget: Any) -> None:
        """The `budget` is that of `Expectations`. Raise UnsuitedError if the tree does not suit."""
        solution, self.tree = start.solution, start.problem
        written, space = self.tree.written(solution.scenarios), _in_order(start, space)
        stage = start.instance.stages[0]
        self._columns = members(written.variables, stage.decides, "stages")
        self.middle, self._seen = [written.variables[k] for k in self._columns], stage.sees
        self._units = self.tree.scales.sizes[[solution.variable_index[n] for n in self.middle]]
        self._rows = self._own_rows(written, nodes(solution.scenarios, [stage])[0])
        self.rows = [written.constraints[row] for row in self._rows]
        limits, chosen = written.limits, self._columns
        ends = np.c_[limits.row_upper[:, self._rows], limits.upper[:, chosen]]
        ends = np.c_[ends, limits.row_lower[:, self._rows], limits.lower[:, chosen]]
        #: Which there are of the upper, and then of the lower, limits of those rows and of y.
        self._is_limit = np.isfinite(ends).all(axis=0)
        self._is_equation = np.tile(np.equal(*np.hsplit(ends, 2)).all(axis=0), 2)[self._is_limit]
        if (np.isfinite(ends) != self._is_limit).any():
            raise UnsuitedError("the second stage has other constraints at some nodes")
        if sum(math.comb(self._is_limit.sum(), k + 1) for k in range(len(chosen))) > _MOST_SETS:
            raise UnsuitedError("the second stage has too many decisions and constraints")
        last = self.tree.under(Structure(ignored=self.rows))
        super().__init__(last, written, space, *budget)
        self._lines = _Lines(last, written, space, *budget)
        self._lines.names, self._lines.recall = [*self.middle, *self.decisions], self.recall
        self._foreseeing, self._known = Recall(), dict[bytes, list[Floats]]()
        starts = solution.point.x[:, [solution.variable_index[name] for name in self.middle]]
        self._starts = {name: solution.scenarios.columns[name] for name in self._seen}, starts

    def solve(self, scenarios: Scenarios, plan: Plan) -> Solution | Failure:
        """Under a plan of the first stage alone, each path is foreseen."""
        if self.middle[0] in plan.first_stage:
            return super().solve(scenarios, plan)
        own = self.tree.uncoupled
        found = own.solve_batch(scenarios, plan.first_stage, plan.prices, self._foreseeing)
        if isinstance(found, Failure):
            raise UnsuitedError("the model has no optimum on a path that is foreseen")
        return found

    def decided(self, points: Floats, plan: Plan) -> tuple[Plan, Floats, Floats, Floats]:
        """Return the plan with y at each point; and the rows' duals, the switches, and the terms.

        The terms are what the middle stage adds to the cost and the slopes, with sizes and errors.
        """
        x = np.array([plan.first_stage[name] for name in self.decisions])
        places, which = np.unique(points[:, :-1], axis=0, return_inverse=True)
        keys = [x.tobytes() + place.tobytes() for place in places]
        if new := [k for k, key in enumerate(keys) if key not in self._known]:
            for k, *found in zip(new, *self._at_nodes(places[new], x, plan), strict=True):
                self._known[keys[k]] = found
        parts = zip(*map(self._known.__getitem__, keys), strict=True)
        y, duals, switches, terms = (np.array(part)[which.ravel()] for part in parts)
        held = {**plan.first_stage, **dict(zip(self.middle, y.T, strict=True))}
        return Plan(held), duals, switches, terms

    def require_served(self, points: Floats, plan: Plan) -> None:
        """No node lies at the end of a bounded support, but the plan must serve there too."""
        for number, axis in enumerate(self.space.axes, 1):
            ends = np.tile(points, (2, 1))
            ends[:, number] = np.repeat([_END, 1 - _END], len(points))
            points = points if axis.is_score else np.unique(np.vstack([points, ends]), axis=0)
        required(self.solve(self.space.scenarios(points), self.decided(points, plan)[0]))

    def _read(
        self, points: Floats, plans: Sequence[Plan], solved: list[list[Any]], solves: bool
    ) -> Reading:
        held, _, switches, terms = zip(*(self.decided(points, p) for p in plans), strict=True)
        own = super()._read(points, held, solved, solves)
        # A regret has the errors of both of its costs.
        added = np.concatenate([np.dstack([t, t[..., 0] + terms[0][..., 0]]) for t in terms], 2)
        added = np.pad(added, ((0, 0), (0, 0), (0, self._data))).swapaxes(0, 1)
        values, sizes, errors = np.array([own.values, own.sizes, own.errors]) + added
        return Reading(values, sizes, errors, np.hstack([*switches, own.switches]), own.labels)

    def _at_nodes(self, places: Floats, x: Floats, plan: Plan) -> list[Floats]:
        axis, units, width = self.space.axes[-1], self._units, len(self.middle)
        at = self.space.scenarios(np.c_[places, np.full(len(places), axis.edges.mean())])
        limits = self._limits(self.problem.written(at, self.recall), x)
        hints: dict[int, Lines] = {}

        def slopes(chosen: Indices, y: Floats) -> Floats:
            past = at.take(chosen)
            space = Space(past, self.space.factors[-1:], (axis,), self.space.names)
            y = (y * units).clip(bounds[0][chosen], bounds[1][chosen])
            found = self._lines.each(space, plan, y, chosen, hints)
            return np.asarray(found * np.r_[units, np.ones(len(x))])

        normals, rooms, *bounds = limits
        normals = normals * np.r_[units, np.ones(len(x))]
        (seen, starts), now = self._starts, {name: at.columns[name] for name in self._seen}
        start = starts[nearest(Scenarios(seen), Scenarios(now))] / units
        within = Polytopes(normals, rooms, bounds[0] / units, bounds[1] / units)
        y, prices, errors = best(slopes, within, start, self.tolerance)
        slacks = rooms - times(normals[:, :, :width], y)
        slacks *= slacks > ROUNDING * times(np.abs(normals[:, :, :width]), np.abs(y) + 1)
        switches = np.where(prices > 0, -prices, slacks) * ~self._is_equation
        y, signed = (y * units).clip(*bounds), np.zeros((len(y), len(self._is_limit)))
        signed[:, self._is_limit] = prices
        duals = np.subtract(*np.hsplit(signed, 2))[:, : len(self.rows)]
        pulls = np.pad(prices[:, :, None] * normals[:, :, width:], ((0, 0), (0, 0), (1, 0)))
        terms = np.stack([pulls.sum(axis=1), np.abs(pulls).sum(axis=1), errors], axis=1)
        kept = slice(max(_STARTS, len(y)))
        seen = {name: np.concatenate([now[name], seen[name]])[kept] for name in seen}
        self._starts = seen, np.vstack([y, starts])[kept]
        return [y, duals, switches, terms]

    def _limits(self, written: Program, x: Floats) -> list[Floats]:
        """Return the normals and rooms of `Polytopes`, and the bounds, in the user's units."""
        limits, rows, chosen = written.limits, self._rows, self._columns
        slopes, bodies = _affine(written, rows, [*chosen, *range(len(x))])
        unit = np.eye(len(chosen), slopes.shape[2])
        normals = np.concatenate([slopes, np.tile(unit, (len(slopes), 1, 1))], axis=1)
        bodies += slopes[:, :, len(chosen) :] @ x
        lower, upper = limits.lower[:, chosen], limits.upper[:, chosen]
        rooms = np.c_[
            limits.row_upper[:, rows] - bodies, upper, bodies - limits.row_lower[:, rows], -lower
        ]
        normals = np.concatenate([normals, -normals], axis=1)
        return [normals[:, self._is_limit], rooms[:, self._is_limit], lower, upper]

    def _own_rows(self, written: Program, node: Indices) -> list[int]:
        """Return the rows of the middle stage. No limit may depend on what is not yet seen."""
        rows, columns = written.jacobian_pattern
        rows, columns = rows % max(written.row_shape[1], 1), columns % written.shape[1]
        first, middle = list(range(written.first_stage)), self._columns
        early = np.setdiff1d(rows, rows[~np.isin(columns, first + middle)])
        own = np.intersect1d(early, rows[np.isin(columns, middle)])
        if written.curved_rows[:, own].any():
            raise UnsuitedError("a constraint of the second stage is not linear")
        limits, likes = written.limits, np.unique(node, return_index=True)[1][node]
        for chosen, held, like in (
            (np.setdiff1d(early, own), first, 0 * likes),
            (own, middle, likes),
        ):
            numbers = [*_affine(written, chosen.tolist(), first + middle)]
            numbers += [limits.row_lower[:, chosen], limits.row_upper[:, chosen]]
            numbers += [limits.lower[:, held], limits.upper[:, held]]
            if not all(np.array_equal(each, each[like], equal_nan=True) for each in numbers):
                raise UnsuitedError("a decision is limited by a value that is seen after it")
        return list(own.tolist())


class _Lines(Expectations):
    """Integrates the last stage alone, at many nodes, with the slopes in these `names`."""

    names: list[str]

    def slopes(self, solution: Solution, by: str = "slopes") -> Floats:
        columns = [solution.variable_index[name] for name in self.names]
        return np.asarray(getattr(solution.point, by)[:, columns])

    def each(
        self, space: Space, plan: Plan, y: Floats, numbers: Indices, hints: dict[int, Lines]
    ) -> Floats:
        """Return the slopes on each line, with sizes and errors. `hints` keeps the nodes' cuts."""
        self.space, count = space, len(self.names)
        # Lines of one node are neighbours, so that each starts from that node's latest cuts.
        origins = numbers + np.arange(len(y)) / (4 * len(y))

        def read(points: Floats) -> Reading:
            lines = np.searchsorted(origins, points[:, 0])
            held = dict(zip(self.names, y[lines].T, strict=False))
            own = Plan({**plan.first_stage, **held})
            return self._read(np.c_[lines, points[:, 1]], [own], [[]], True)

        tolerances = np.r_[np.full(count + 2, self.tolerance), np.full(self._data, ROUGH)]
        try:
            found = integrate_each(read, space, tolerances, self._most, origins, hints)
        except FailedError as failed:
            raise UnsuitedError(failed.args[1].replace("second stage", "last stage")) from None
        if not np.isfinite(found.errors[:, : count + 1]).all():
            raise UnsuitedError("a slope still moves as ever rarer scenarios are taken in")
        return np.array([found.values, found.sizes, found.errors])[:, :, 1 : count + 1]


class StagedSteps(Steps):
    """Steps are taken on a few foreseen paths, whose slopes and curvature are put right."""

    expectations: Staged

    def __init__(self, expectations: Staged, like: Program, is_thawed: bool) -> None:
        if is_thawed:
            raise UnsettledError("the first stage does not settle, or its optimum is not isolated")
        super().__init__(expectations, None, like, is_thawed)
        self._problem, self._most = expectations.tree.uncoupled, 0

    def unaided(self, at: Iterate, boxes: Boxes) -> None:
        """The paths alone say nothing of the tree's optimum."""

    def completed(self, at: Iterate, step: Solution, curvature: Floats, boxes: Boxes) -> Solution:
        """Return a step's point on the iterate's tree, with the middle decisions held."""
        staged, cut, first = self.expectations, at.cut, len(at.x)
        plan = staged.plan(step.point.x[0, :first], at.plan.prices)
        staged.require_served(cut.integral.points, plan)
        held, middle, *_ = staged.decided(cut.integral.points, plan)
        own = required(staged.solve(cut.scenarios, held))
        if own.variable_names != step.variable_names:
            raise UnsuitedError("the restated model differs from one scenario to the next")
        duals, errors = own.point.duals.copy(), own.point.errors.copy()
        is_first = ~later_rows(step.task.program, first)
        duals[:, is_first] = at.nodes.probabilities @ step.point.duals[:, is_first]
        duals[:, [own.constraint_index[name] for name in staged.rows]] = middle
        errors[:, :first] = step.point.errors[0, :first]
        terms = self._correction(at, curvature, 0 * at.lacking, 0)
        terms = replace(terms, balanced_to=step.point.slopes[0, :first])
        boxes = {**boxes, **fixing({name: held.first_stage[name] for name in staged.middle})}
        guess = Candidate(own.point.x, duals, errors)
        return required(staged.tree.solve_corrected(cut.scenarios, terms, guess, boxes, Recall()))


def _affine(written: Program, rows: list[int], columns: list[int]) -> tuple[Floats, Floats]:
    """Return the slopes of some rows by scenario, row and column, and their values, at zero."""
    zero, (lines, places) = np.zeros(written.shape), written.jacobian_pattern
    slopes = np.zeros((math.prod(written.row_shape), written.shape[1]))
    with np.errstate(all="ignore"):
        slopes[lines, places % written.shape[1]] = written.derivatives(zero)[1]
        bodies = written.values(zero)[1][:, rows]
    return slopes.reshape(*written.row_shape, written.shape[1])[:, rows][:, :, columns], bodies


def _in_order(start: Optimum, space: Space) -> Space:
    """Return the space with the value that is seen last on its last axis, if the tree suits."""
    instance, solution = start.instance, start.solution
    seen, *later = instance.stages
    late = [f for f, _ in instance.uncertainty.factors if f.axes and set(f.names) - {*seen.sees}]
    is_one_each = len(late) == 1 and late[0] in space.factors
    for is_so, reason in (
        (len(later) > 1, "the model has more than three stages"),
        (
            not is_one_each or len(space.axes) > min(len(space.factors), 2),
            "a tree must see one continuous value last, alone, and at most one before",
        ),
        (
            not (seen.decides and solution.first_stage),
            "one of the first two stages decides nothing",
        ),
        (
            not solution.is_convex or solution.task.program.integers.any(),
            "the model has three stages, and is not convex",
        ),
        (
            instance.structure.soft_rows or instance.risk or instance.study.conditions,
            "the model has three stages, and risk, conditions or constraints that may be missed",
        ),
    ):
        if is_so:
            raise UnsuitedError(reason)
    way = 1 if space.factors[-1] is late[0] else -1
    return replace(space, factors=space.factors[::way], axes=space.axes[::way])
