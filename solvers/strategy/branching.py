"""Hold a point against a bound from branch and bound, and take any better one that this finds.

The solver's own point is never used as it stands. Its integers are rounded and fixed, the rest is
solved again, and the gap is measured from the result. So whatever leaks through the solver's
tolerances shows as a gap, and is then closed by branching here on the variable that leaked.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.status import Failure, Status
from ..backends.interface import Backend, Branching, Request, Run, SolverFaultError
from ..compile.task import Task
from ..prepare import big_m, starts
from ..prepare.algebra import Algebra
from ..prepare.export import discrete_bounds
from ..prepare.presolve import Reduction
from ..prepare.scaling import Units, as_seen, at_optimum, effects_at
from ..restate.norms import as_cones
from ..tolerances import (
    BIG_M,
    CLOSED_CURVED_GAP,
    CLOSED_GAP,
    SETTLED_UNITS,
)
from ..verify.bounds import Bound, with_bound
from ..verify.evaluate import is_feasible, read
from ..verify.point import Candidate, Point
from ..verify.ranking import advantage
from .attempt import LOCAL, Solver, Way, held_apart
from .leaf import Leaf, prepared
from .retries import descend, settle_locally

_log = logging.getLogger(__name__)

_MOST_RESCALINGS, _MOST_TIERS, _MOST_SPLITS = 4, 6, 32


class BranchAndBound:
    """The best point of a task, and how far a bound leaves it from being proved."""

    def __init__(
        self,
        solver: Solver,
        backend: Backend,
        task: Task,
        scales: Units,
        nodes: Callable[[Algebra], int],
        best: Point | None = None,
    ) -> None:
        self._solver, self._backend, self._nodes = solver.continuous(), backend, nodes
        self._task, self._part, self.scales = task, task, scales
        self.best, self.bound = best, Bound()
        self._offered: list[Floats] = []
        #: The last run on the whole task.
        self.run = Run(None, None, "its simple rows contradict each other", Status.INFEASIBLE)
        self._precision = CLOSED_CURVED_GAP if task.program.curved_variables.any() else CLOSED_GAP

    def grow(self) -> "BranchAndBound":
        """Bound the task, and then its minor variables, which that bound is too coarse to see."""
        task, moving = self._task, np.less(*self._task.bounds())
        gaps, tolerances = np.empty(0), np.empty(0)
        try:
            for _ in range(_MOST_TIERS):
                before = None if self.best is None else self.best.x
                if (root := self._root(self._part)) is None:
                    break
                gap, tolerance = self._gap(root, moving)
                if self.best is None:
                    break
                x = self.best.x
                if before is not None:  # what this tier has gained narrows the gaps above it
                    gaps += (
                        task.weights @ task.program.changes(before, np.where(moving, x, before))[0]
                    )
                gaps, tolerances = np.append(gaps, gap), np.append(tolerances, tolerance)
                if root.run.timed_out or (minor := self._minor(root, x, moving)) is None:
                    break
                self._part = replace(held_apart(task, x, minor), shared=task.shared)
                moving = minor
        except SolverFaultError as fault:
            self.run = Run(None, None, str(fault), Status.ERROR)
            return self
        if len(gaps):
            self.bound = Bound(tuple(gaps.tolist()), tuple(tolerances.tolist()))
        return self

    def take_units(self, guessed: Units) -> None:
        """Take the best point's units, and where it shows none, no more than the guessed ones.

        A relaxation's own may be far too large, since it strays as far as a big M lets it.
        """
        assert self.best is not None
        lesser = replace(self.scales, sizes=np.fmin(self.scales.sizes, guessed.sizes))
        self.scales = at_optimum(self._task, lesser, self._for_units(self.best))

    def marked(self, is_choice: bool = False) -> Point:
        """Return the best point, with what is known of its bound.

        An open gap becomes the error of every value if the point `is_choice` of the integers, or
        if a better one was seen from which no optimum could be reached, as in a cusp.
        """
        assert self.best is not None
        is_doubted = not self.bound.is_closed and (
            is_choice or any(map(self._beats_best, self._offered))
        )
        return with_bound(self._task, self.best, self.bound, is_doubted)

    def offer(self, x: Floats, minor: Leaf | None = None) -> bool:
        """Round and fix the integers of x, and solve the rest. Say if that gave a better point."""
        task, program = self._task, self._task.program
        x = np.clip(program.snap(x), *task.bounds())
        if self.best is not None and np.array_equal(x, self.best.x):
            return False
        self._offered.append(x)
        fixed = replace(task.holding(x, program.integers), shared=task.shared)
        point: Point | Failure | None = None
        if program.curved_variables.any() and starts.is_defined(program, x).all():
            point = self._polished_apart(fixed, x, minor) if minor else None
            way = Way("polishing", x, options=LOCAL)
            point = point or descend(self._solver, fixed, self.scales, way)
        if not isinstance(point, Point):
            point = settle_locally(self._solver, fixed, self.scales)
        if not isinstance(point, Point):
            return False
        if self.best is None:
            self.best = point
            return True
        better = advantage(program, point, self.best).signs(task) > 0
        self.best = self.best.where(better, point)
        return bool(better.any())

    def _beats_best(self, x: Floats) -> bool:
        """Whether x, just as it stands, is feasible and better than the best optimum."""
        task, best = self._task, self.best
        assert best is not None
        gain = -task.weights @ task.program.changes(best.x, x)[0]
        is_better = gain > self.bound.tolerance + task.weights @ best.objective_errors
        return bool(is_better and is_feasible(task, x, read(task, x, best.duals)).all())

    def _minor(self, root: Leaf, x: Floats, moving: Mask) -> Mask | None:
        """Return the variables that affect the objective too little to resolve, if one is hard."""
        task, program = self._task, self._task.program
        effects = effects_at(task, self.scales, x, np.zeros(program.row_shape))
        effects = np.minimum(effects, root.terms_by_variable(x))
        minor = moving & (effects < math.sqrt(self._precision) * root.terms(x) / task.weights.sum())
        hard = program.integers | (program.curved_variables & (not self._solver.convex))
        is_worth = minor[:, hard].any() and root.terms_by_variable(x)[minor].any()
        return minor if is_worth and not np.array_equal(minor, moving) else None

    def _polished_apart(self, fixed: Task, x: Floats, leaf: Leaf) -> Point | None:
        """Solve again for the variables that barely affect the objective, with the others fixed."""
        part = replace(self._part.holding(x, fixed.program.integers), shared=fixed.shared)
        units = replace(self.scales, objective=leaf.unit)
        stop = self._solver.run(part, units, Way("polishing minor variables", x, options=LOCAL))
        if isinstance(stop, Failure) or self.best is None:
            return None
        duals = np.where(stop.duals, stop.duals, self.best.duals)
        whole = replace(stop, reduction=Reduction(fixed, stop.x).with_equations(), duals=duals)
        point = self._solver.finish(self.scales, whole)
        return point if point.passed.all() else None

    def _gap(self, root: Leaf, moving: Mask) -> tuple[float, float]:
        """Return the gap and its tolerance, over a part in which some variables are `moving`."""

        def seen() -> Floats:
            assert self.best is not None
            return np.where(moving, self.best.x, root.scaled.point(root.scaled.start))

        def gap(leaf: Leaf) -> float:
            return math.inf if self.best is None else leaf.gap(seen(), self._precision)

        def tolerance() -> float:
            return 0.0 if self.best is None else self._precision * root.terms(seen())

        def holds_best(leaf: Leaf) -> bool:
            lower, upper = leaf.scaled.reduction.task.bounds()
            inside = self.best is not None and ((lower <= seen()) & (seen() <= upper))[moving].all()
            return bool(inside)

        def doubt(leaf: Leaf) -> float:
            """A bound that a point of the leaf's own beats is no bound."""
            return math.inf if gap(leaf) < -tolerance() and holds_best(leaf) else gap(leaf)

        leaves = [root]
        for _ in range(_MOST_SPLITS):
            worst = max(leaves, key=doubt, default=None)
            is_empty = worst and worst.run.status is Status.INFEASIBLE and not holds_best(worst)
            halves = worst.halves() if worst and not is_empty and doubt(worst) > tolerance() else []
            if not halves:
                break
            leaves = [leaf for leaf in leaves if leaf is not worst]
            visited = filter(None, map(self._visit, halves))
            leaves += [v for v in visited if v.run.status is not Status.INFEASIBLE or holds_best(v)]
        widest = max(map(doubt, leaves), default=math.inf)
        if (
            self.run.status is Status.UNBOUNDED
            and root.unfollowed is not None
            and widest < math.inf
        ):
            self.run = replace(self.run, status=Status.OPTIMAL)  # only the relaxation was unbounded
        if not leaves and self.best is None:
            self.run = replace(root.run, status=Status.INFEASIBLE, word="once they are rounded")
        return (max(widest, 0.0) if widest >= -tolerance() else math.inf), tolerance()

    def _root(self, part: Task) -> Leaf | None:
        """Run on the part, and again in the units of the point found, until those stand."""
        root = None
        for number in range(_MOST_RESCALINGS):
            before = self.best and self.best.x
            root = self._visit(part, BIG_M if self.best is None and not number else math.inf)
            if root is None:
                break
            if part is self._task or root.run.timed_out:
                self.run = root.run
            is_settled = root.is_exact
            # A big M can hide a point from the solver's bound. With M cut down, that point shows.
            # And a relaxed term gives the solver no hint of where the good points are.
            is_blind = big_m.has_big_m(root.algebra) or root.unfollowed is not None
            if root.is_exact and is_blind and not root.run.timed_out:
                self._visit(part, BIG_M)
            if self.best is not None and not np.array_equal(self.best.x, before):  # type: ignore[arg-type]
                units = at_optimum(self._task, self.scales, self._for_units(self.best))
                objective_scale = root.terms(self.best.x) / part.weights.sum() / root.unit
                is_settled &= replace(units, objective=self.scales.objective).is_like(self.scales)
                is_settled &= 1 / 4 < objective_scale < SETTLED_UNITS**2 and not big_m.has_big_m(
                    root.algebra
                )
                self.scales = self.scales if is_settled else units
            elif self.best is None and (x := root.point()) is not None:  # poor units hide a miss
                units = as_seen(part, self.scales, x, np.zeros(part.program.row_shape), x != 0)
                is_settled &= units.is_like(self.scales)
                self.scales = units
            if is_settled or root.run.timed_out:
                break
        return root

    def _for_units(self, point: Point) -> Candidate:
        """Draw in the variables with no gradient term: floating up to a big M shows no size."""
        program, sizes = self._task.program, self.scales.sizes
        idle = program.magnitudes(point.x, point.duals).gradient_terms == 0
        idle &= ~(program.integers | program.curved_variables)
        offsets = point.x - self.scales.origins
        drawn = np.clip(self.scales.origins + offsets.clip(-sizes, sizes), *self._task.bounds())
        x = np.where(idle & (abs(offsets) > BIG_M * sizes), drawn, point.x)
        return Candidate(x, point.duals, point.errors)

    def _visit(self, part: Task, box: float = math.inf) -> Leaf | None:
        """Run the solver once, and offer its point. None means that presolve rules the part out."""
        program, best, is_minor = part.program, self.best, self._part is not self._task
        start = starts.cold(program, self.scales) if best is None else self._for_units(best).x
        reduction = Reduction(as_cones(part), start)
        if (
            reduction.is_infeasible
            or np.greater(*discrete_bounds(reduction))[:, program.integers].any()
        ):
            return None
        leaf = prepared(reduction, self.scales, None if best is None else best.x, box)
        scaled = leaf.scaled
        algebra, gap = leaf.algebra, self._precision * float(part.weights.sum()) / 8
        if len(scaled.start):
            known = None if best is None else leaf.columns(best.x)[: len(scaled.start)]
            request = Request(
                scaled, Branching(leaf.relaxed or algebra, self._nodes(algebra), gap, known)
            )
            run = self._backend.solve(request)
            if run.status is Status.INFEASIBLE and math.isinf(box) and not leaf.is_exact:
                run = Run(None, None, f"{run.word}, with its tiny terms dropped", Status.ERROR)
            leaf = replace(leaf, run=run)
            sizes = len(part.weights), len(algebra.lower)
            _log.info("%d scenarios, %d variables, for a bound: %s", *sizes, leaf.run.word)
        x = leaf.point()
        if x is not None and (best is None or not leaf.cost(x) >= leaf.cost(best.x) - gap):
            self.offer(x, leaf if is_minor else None)
        return leaf
