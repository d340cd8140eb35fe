"""Tasks with discrete variables."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.status import Failure, Status
from ..compile.program import OBJECTIVE, as_written
from ..compile.task import Task
from ..prepare.algebra import Algebra
from ..prepare.scaling import Units, at_optimum
from ..tolerances import UNSEEN_STEP
from ..verify.bounds import Bound
from ..verify.point import Point
from . import diagnosis
from .attempt import Solver, gathered, out_of_time
from .branching import BranchAndBound
from .retries import settle_briefly, settle_locally

#: Branch and bound multiplies the work of independent scenarios, so few go into one run.
_INTEGERS_AT_ONCE = 48
#: A run gets this many nodes times variables, and at least so many nodes.
_WORK, _LEAST_NODES = 5_000_000, 200


def settle_whole(solver: Solver, task: Task, scales: Units) -> Point | Failure:
    """Solve a task with integers. A gap that stays open becomes the error of every value."""
    count = len(task.weights)
    choices = int(np.less(*task.bounds())[:, task.program.integers].sum())
    pieces = math.ceil(choices / _INTEGERS_AT_ONCE) if solver.convex else count
    if not task.shared and min(pieces, count) > 1:
        return _in_pieces(solver, task, scales, min(pieces, count))
    tree = _grown(solver, task, scales)
    if tree.run.timed_out and tree.run.z is None:
        return out_of_time(tree.run)
    if not (tree.bound.is_closed or tree.run.timed_out or task.shared or count == 1):
        return _in_pieces(solver, task, scales, 2)
    if tree.best is None or tree.run.status is Status.UNBOUNDED:
        return _without_point(solver, task, tree)
    if tree.bound.is_closed and task.program.curved_variables.any():
        _walk(tree, task)
    return tree.marked(is_choice=True)


def _grown(solver: Solver, task: Task, scales: Units) -> BranchAndBound:
    """Run the chosen solver. If it gives no bound that holds for this model, get one elsewhere."""
    route, nodes = solver.route, partial(_nodes, max(solver.effort, 1))
    assert route.branching is not None
    tree = BranchAndBound(solver, route.branching, task, scales, nodes)
    # A rounded relaxation shows the units and the objective's scale, which nonlinear terms hide.
    if task.program.curved_variables.any():
        relaxed = _relaxed(task)
        if isinstance(found := settle_briefly(solver.embedded(), relaxed, scales), Point):
            tree.scales = at_optimum(relaxed, scales, found)
            if tree.offer(found.x):
                tree.take_units(scales)
    tree.grow()
    is_own = route.prover is not None and type(route.branching) is type(route.prover)
    if tree.run.status is Status.ERROR and not is_own:
        tree.best = None  # or another solver's answer would go by the chosen one's name
    if is_own or tree.best is None or (solver.convex and math.isfinite(tree.bound.gap)):
        return tree
    if route.prover is None:
        tree.bound = Bound()
        return tree
    return BranchAndBound(solver, route.prover, task, tree.scales, nodes, tree.best).grow()


def _relaxed(task: Task) -> Task:
    lower, upper = task.bounds()
    return Task(task.program.relaxed(), replace(task.limits, lower=lower, upper=upper), task.shared)


def _nodes(effort: float, algebra: Algebra) -> int:
    size = len(algebra.lower) + 50 * len(algebra.atoms)
    return int(min(effort * max(_WORK / size, _LEAST_NODES), 1e9))


def _in_pieces(solver: Solver, task: Task, scales: Units, count: int) -> Point | Failure:
    pieces = np.array_split(np.arange(len(task.weights)), count)
    return gathered(task, ((r, settle_whole(solver, task.take(r), scales)) for r in pieces))


def _walk(tree: BranchAndBound, task: Task) -> None:
    """Step each integer downhill where a step is too small for the solver's tolerance to see.

    The best order of about 10,000 units is better than the next by a share of 1e-8.
    """
    program = task.program
    movable = np.less(*task.bounds()) & program.integers
    movable[:, task.shared :] &= not task.shared
    for column in np.flatnonzero(movable.any(axis=0)):
        multiple = 1
        while multiple and (best := tree.best):
            steps = np.where(best.slopes < 0, *(program.after(best.x, s) for s in (1, -1))) - best.x
            gains = np.abs(best.slopes * steps)[:, column] * task.weights.sum()
            unseen = (gains > 0) & (gains < UNSEEN_STEP * tree.bound.tolerance)
            x = best.x.copy()
            x[unseen, column] += multiple * steps[unseen, column]
            multiple = 2 * multiple if tree.offer(x) else multiple // 2


def _without_point(solver: Solver, task: Task, tree: BranchAndBound) -> Point | Failure:
    """Find the cause in the relaxation, which can name a row or a ray."""
    run, program = tree.run, task.program
    if run.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
        status = Status.LIMIT if run.hit_limit else Status.ERROR
        return Failure(status, f"no optimum with whole numbers was found ({run.word})")
    if np.greater(*task.bounds()).any():  # presolve words this
        return settle_locally(solver.continuous(), task, tree.scales)
    relaxed = _relaxed(task)
    found = settle_locally(solver.continuous(), relaxed, tree.scales)
    if isinstance(found, Failure):
        if found.status in (run.status, Status.INFEASIBLE):
            return found
    elif not (units := at_optimum(relaxed, tree.scales, found)).is_like(tree.scales):
        again = _grown(solver, task, units)  # poor units may have misled the solver
        if again.best is not None:
            return settle_whole(solver, task, units)
    if run.status is Status.UNBOUNDED:
        return Failure(Status.ERROR, f"no optimum with whole numbers was found ({run.word})")
    message = f"no point has whole numbers where they are needed ({run.word})"
    if program.conditional.any() or np.array_equal(program.integers, program.added_integers):
        added = zip(program.constraints, program.conditional, strict=True)
        hosts = [as_written(name) for name, lifts in added if name in program.added and not lifts]
        rows = ", ".join([f"'{host}'" for host in dict.fromkeys(hosts) if host != OBJECTIVE][:8])
        message = f"no point meets {rows or 'the constraints'} together with the other limits"
    if task.shared or not isinstance(found, Point):
        return Failure(Status.INFEASIBLE, message)
    where = diagnosis.in_scenario(program, 0)
    return Failure(Status.INFEASIBLE, message + where, (0,), program.snap(found.x))
