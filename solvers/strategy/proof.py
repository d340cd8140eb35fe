"""Try to prove an optimum global, in a continuous model that is not proved convex.

The effort is counted in nodes and terms, and never in seconds, so every run ends the same way.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...core.arrays import Indices
from ...core.status import Failure, Status
from ..backends.ipopt import EMBEDDED
from ..compile.tape import CURVED
from ..compile.task import Task
from ..prepare import starts
from ..prepare.algebra import Algebra
from ..prepare.scaling import Units
from ..verify.bounds import Bound, with_bound
from ..verify.lagrangian import proved_by_duals
from ..verify.point import Assembly, Candidate, Point
from .attempt import Solver, gathered
from .branching import BranchAndBound
from .multistart import Multistart
from .retries import settle_locally

# All of these grow in proportion to the effort.
#: A run takes at most so many nonlinear variables, nonlinear terms, and variables of any kind.
_MOST_CURVED, _MOST_TERMS, _MOST_VARIABLES = 40, 5_000, 10_000
#: It gets this many nodes times terms.
_WORK = 10_000
#: So many scenarios are proved alone; and so many once one has an optimum that the search missed.
_FEW, _MANY = 8, 1_000
#: A Lagrangian is bounded if it falls apart into at most so many functions.
_MOST_CURVES = 100_000
#: The size of the sample that is proved when the whole is not.
_SMALL = 4


@dataclass(frozen=True)
class Proof:
    """What the attempts on one problem have shown so far."""

    #: The most scenarios whose extensive form was proved, and the fewest whose was left open.
    closed_on: int = 0
    open_on: float = np.inf
    has_tried_small: bool = False
    #: Whether a bound has led to a better point than the search found; and in a second stage.
    has_improved: bool = False
    is_deceptive: bool = False
    #: Why the solver gave no bound.
    fault: str | None = None


class Prover:
    """Proves or improves the points of one solve, and keeps what that shows."""

    def __init__(self, solver: Solver, scales: Units, proof: Proof) -> None:
        self._solver, self._scales, self.proof = solver, scales, proof

    def whole(self, task: Task, point: Point, is_free: bool) -> Point:
        """Bound the extensive form. If that stays open, try its second stages and a small sample.

        `is_free` says that the task has the model's own bounds.
        """
        count = len(point.x)
        if _fits(self._solver, task) and (is_free or count < self.proof.open_on):
            point = self._tree(task, point, is_free)
        if not point.proved.all():
            point = self.second_stages(task, point)
        if is_free and not (point.proved.all() or self.proof.has_tried_small):
            point = self._small_sample(task, point)
        return point

    def second_stages(self, task: Task, point: Point) -> Point:
        """Bound the second stages at the point's first, and solve again if one was not the best."""
        found = self.each(task.frozen(point.x), point)
        if np.array_equal(found.x, point.x):
            return point
        return self._better(task, point, found)

    def each(self, task: Task, point: Point) -> Point:
        """Bound scenarios that stand alone: a spread of them, and all once one is improved."""
        lines, effort = Assembly(len(point.x), point), self._solver.effort
        done = np.zeros(len(point.x), dtype=bool)
        for most in (_FEW, _MANY):
            if most == _MANY and not self.proof.is_deceptive:
                break
            for row in _spread(task, int(most * max(effort, 1))):
                rows = np.array([row])
                if done[row] or not _fits(self._solver, own := task.take(rows)):
                    continue
                found, done[row] = self._tree(own, point.take(rows), False), True
                if not np.array_equal(found.x, point.x[rows]):
                    self.proof = replace(self.proof, is_deceptive=True)
                lines.put(rows, found)
                if not (found.proved.all() or self.proof.is_deceptive):
                    return lines.point()  # the others are no easier
        return lines.point()

    def _small_sample(self, task: Task, point: Point) -> Point:
        self.proof, scenarios = replace(self.proof, has_tried_small=True), task.program.scenarios
        for count in (_SMALL, 1):
            rows, weights = starts.representatives(scenarios, count)
            small = task.take(rows, weights)
            if len(rows) == len(scenarios) or not _fits(self._solver, small):
                continue
            local = settle_locally(self._solver.embedded(), small, self._scales, point.take(rows))
            if isinstance(local, Failure):
                continue
            before = self.proof
            found = self._tree(small, local, True)
            self.proof = replace(self.proof, has_improved=before.has_improved)
            if not np.array_equal(found.x, local.x):
                guess = found.take(starts.nearest(small.program.scenarios, scenarios))
                better = self._better(task, point, guess)
                return point if better is point else self.second_stages(task, better)
            break
        return point

    def _better(self, task: Task, point: Point, guess: Candidate) -> Point:
        """Solve from the guess, and return the better point. A bound stays what it was."""
        other = settle_locally(self._solver.embedded(), task, self._scales, guess)
        ranking = Multistart(self._solver, task, self._scales, point)
        if isinstance(other, Point):
            ranking.offer(other, other.passed)
        best = ranking.best
        if np.array_equal(best.x, point.x):
            return point
        change = task.weights @ task.program.changes(point.x, best.x)[0]
        left = float(task.weights @ point.above_bound + change)
        self.proof = replace(self.proof, has_improved=True)
        return with_bound(task, best, Bound((left,)) if left > 0 else Bound())

    def _tree(self, task: Task, point: Point, is_sample: bool) -> Point:
        tree = _grown(self._solver, task, self._scales, point)
        found, proof, count = tree.marked(), self.proof, len(point.x)
        if is_sample and tree.bound.is_closed:
            proof = replace(proof, closed_on=max(proof.closed_on, count))
        elif is_sample:
            proof = replace(proof, open_on=min(proof.open_on, count))
        if tree.run.status is Status.ERROR:
            proof = replace(proof, fault=tree.run.word)
        if not np.array_equal(found.x, point.x):
            proof = replace(proof, has_improved=True)
        self.proof = proof
        return found


def by_its_duals(solver: Solver, task: Task, point: Point) -> Point | None:
    """Prove a point by its own Lagrangian, which takes no solver, if that is not too much work."""
    count = len(point.x) * task.program.curved_variables.sum()
    return proved_by_duals(task, point) if count <= solver.effort * _MOST_CURVES else None


def rescue(solver: Solver, task: Task, scales: Units, failure: Failure) -> Point | Failure:
    """Seek a point globally, since a local solver may miss a narrow or distant feasible set."""
    if failure.status not in (Status.INFEASIBLE, Status.ERROR) or solver.route.name != EMBEDDED:
        return failure
    count, first = len(task.weights), np.array(failure.rows[:1] or [0])
    if task.shared or count == 1:
        tree = _grown(solver, task, scales, None) if _fits(solver, task) else None
        if tree and tree.best:
            return tree.marked()
        is_empty = tree and tree.run.status is failure.status is Status.INFEASIBLE
        return replace(failure, is_proved=True) if is_empty else failure
    if count > _MANY * solver.effort:
        return failure
    if isinstance(found := rescue(solver, task.take(first), scales, failure), Failure):
        return found

    def alone(own: Task) -> Point | Failure:
        point = settle_locally(solver, own, scales)
        return rescue(solver, own, scales, point) if isinstance(point, Failure) else point

    return gathered(task, ((rows, alone(task.take(rows))) for rows in np.arange(count)[:, None]))


def _grown(solver: Solver, task: Task, scales: Units, point: Point | None) -> BranchAndBound:
    assert solver.route.prover is not None
    nodes = partial(_nodes, solver.effort)
    return BranchAndBound(solver.embedded(), solver.route.prover, task, scales, nodes, point).grow()


def _nodes(effort: float, algebra: Algebra) -> int:
    size = 1 + len(algebra.atoms) + len(algebra.lower) / 10
    return int(np.clip(effort * _WORK / size, 100, 1e9))


def _fits(solver: Solver, task: Task) -> bool:
    """Whether the task is small enough to try."""
    program = task.program
    free = np.less(*task.bounds())
    free[1:, : task.shared] = False
    terms = sum(len(p.members) * p.kernel.tape.degrees.count(CURVED) for p in program.parts)
    sizes = free[:, program.curved_variables].sum(), terms, free.sum()
    limits = solver.effort * np.array([_MOST_CURVED, _MOST_TERMS, _MOST_VARIABLES])
    return solver.route.prover is not None and solver.effort > 0 and bool((sizes <= limits).all())


def _spread(task: Task, most: int) -> Indices:
    scenarios = task.program.scenarios
    if len(scenarios) <= most:
        return np.arange(len(scenarios))
    return starts.representatives(scenarios, most)[0]
