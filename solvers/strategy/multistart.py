"""Search for other local optima, in a model that is not proved convex."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.status import Failure, Status
from ..compile.task import Task
from ..prepare import starts
from ..prepare.presolve import Reduction
from ..prepare.scaling import Units, effects_at, measured
from ..tolerances import MINOR, MISSED, SAME_POINT, UNSEEN
from ..verify.optimality import examine
from ..verify.point import Candidate, Point
from ..verify.ranking import advantage, overall
from ..verify.reach import on_plateau
from .attempt import LOCAL, Solver, Stop, Way, held_apart
from .retries import descend
from .scan import other_valleys

#: Each start gets this many iterations times variables, within these limits on the iterations.
_EFFORT, _ITERATIONS = 10_000, (25, 100)
_MOST_SCANS = 4


class Multistart:
    """The best point of a task so far, and what the other starts have shown."""

    def __init__(
        self, solver: Solver, task: Task, scales: Units, best: Point, multimodal: bool = False
    ) -> None:
        # The search is the same whatever solver and limits the user chose, so none can weaken it.
        self._solver, self._task, self._scales = solver.embedded(), task, scales
        self.best = best
        #: The other optima that were found, if the scenarios share a first stage.
        self.others: list[Point] = []
        #: Whether some start ended at another local optimum.
        self.multimodal = multimodal
        #: How many starts have reached the best value, by scenario.
        self.reached = np.ones(len(best.x), dtype=int)
        #: Why the best optimum is not the best point, if that is known.
        self.failure: Failure | None = None

    @property
    def is_reproduced(self) -> bool:
        """Whether two starts have reached each best value, or there was nothing to search."""
        return bool((self.reached > 1).all())

    def search(self) -> "Multistart":
        """Try the spread-out starts, then each other valley that a scan shows."""
        task, (lower, upper) = self._task, self._task.bounds()
        free = (lower < upper).any(axis=0)
        curved = task.program.curved_variables & free
        first = (np.arange(lower.shape[1]) < task.program.first_stage) & free
        if not curved.any():
            self.reached += 1
            return self
        origin = self.best.x
        for number, start in enumerate(
            starts.spread_out(task, self._scales, origin, curved | first)
        ):
            # The second stage has a search of its own, so most starts here try the first alone.
            if task.shared and number % 3:
                start[:, task.shared :] = origin[:, task.shared :]
            self.consider(start, counts=True)
        self._search_minor(curved)
        return self.scan()

    def scan(self) -> "Multistart":
        """Try each other valley that shows along a nonlinear variable."""
        task, (lower, upper) = self._task, self._task.bounds()
        curved = task.program.curved_variables & (lower < upper).any(axis=0)
        for _ in range(_MOST_SCANS):
            before = self.best.x
            for start in other_valleys(task, self._scales, self.best, curved):
                self.consider(np.where(start == before, self.best.x, start))
            if np.array_equal(before, self.best.x):
                break
        return self

    def consider(self, start: Floats, counts: bool = False) -> None:
        """Solve from one start, and keep what is better."""
        task, best, solver = self._task, self.best, self._solver
        for share in (UNSEEN, MINOR, 1):  # a corner may be a pole
            defined = task.jointly(starts.is_defined(task.program, task.pooled(start)))
            start = np.where(defined[:, None], start, start + share * (best.x - start))
        moved = start != best.x
        scales = self._in_own_scale(moved)
        minor = scales.objective < MINOR * self._scales.objective
        own = held_apart(task, best.x, self._minor(scales.objective)) if minor else task
        options = {**LOCAL, "max_iter": int(np.clip(_EFFORT // start.size, *_ITERATIONS))}
        stop = solver.run(
            own, scales if minor else self._scales, Way("other start", start, options=options)
        )
        if isinstance(stop, Failure):
            return
        feasible = task.jointly(stop.misses <= MISSED)
        near = np.abs(stop.x - best.x) <= SAME_POINT * self._scales.at(best.x)
        same = task.jointly(np.asarray(near.all(axis=1))) & feasible
        self.reached += same * counts
        with np.errstate(all="ignore"):
            gains = overall(task, -task.program.changes(best.x, stop.x)[0])
        beats = feasible & ~same & (gains > MINOR * stop.unit)
        # Once one worse local optimum is known, there is no need to refine another.
        lower = (gains < -MINOR * stop.unit) & (self.multimodal and not task.shared)
        news = feasible & ~same & ~lower
        if news.any() and not (task.shared and (stop.run.hit_limit or self._is_rival(stop))):
            if minor:
                stop = replace(
                    stop,
                    reduction=Reduction(task, stop.x).with_equations(),
                    duals=np.where(stop.duals, stop.duals, best.duals),
                )
            point = solver.finish(self._scales, stop, follow=not stop.run.hit_limit)
            self.offer(point, point.passed & ~same, counts)
            beats &= ~point.passed
        if beats.any() and not self.failure:
            self._pursue(stop, beats)

    def offer(self, point: Point, passed: Mask, counts: bool = False) -> None:
        """Keep the lines of an optimum that are better than the best."""
        signs = advantage(self._task.program, point, self.best).signs(self._task)
        better, worse = passed & (signs > 0), passed & (signs < 0)
        for lower, marks in ((point, worse), (self.best, better)):
            if marks.any() and not self.multimodal:
                self.multimodal = bool((marks & ~on_plateau(self._task, lower)).any())
        if self._task.shared and passed.all() and ((better | worse).all() or self._is_apart(point)):
            self.others.append(self.best if better.all() else point)
        self.reached += (passed & ~better & ~worse) * counts
        self.reached[better] = 1
        self.best = self.best.where(better, point)

    def _is_rival(self, stop: Stop) -> bool:
        """Whether a start has ended on one of the other optima that are known."""
        near = SAME_POINT * self._scales.at(stop.x)
        return any((np.abs(stop.x - other.x) <= near).all() for other in self.others)

    def _is_apart(self, point: Point) -> bool:
        """Whether a ridge lies between the best point and another as good, and not a flat."""
        task, best = self._task, self.best
        middle = examine(task, Candidate((point.x + best.x) / 2, best.duals, best.errors))
        is_level = (advantage(task.program, best, middle).signs(task) <= 0).all()
        return not (is_level and middle.feasible.all())

    def _pursue(self, stop: Stop, beats: Mask) -> None:
        """A start has beaten the best point without reaching an optimum. Find where that ends."""
        rows = np.flatnonzero(beats)
        task = self._task.take(rows)
        scales = measured(task, self._scales, stop.x[rows], stop.duals[rows])
        outcome = descend(self._solver, task, scales, Way("better start", stop.x[rows]))
        if isinstance(outcome, Point):
            self.offer(self.best.with_lines(rows, outcome), beats)
        elif outcome.status is not Status.INFEASIBLE:
            self.failure = outcome

    def _search_minor(self, curved: Mask) -> None:
        """Give minor variables starts of their own, which the whole's barrier would wash out."""
        minor = curved & (self._effects().max(axis=0) < MINOR * self._scales.objective)
        if minor.any():
            for start in starts.spread_out(self._task, self._scales, self.best.x, minor):
                self.consider(np.where(minor, start, self.best.x))

    def _effects(self) -> Floats:
        return effects_at(self._task, self._scales, self.best.x, self.best.duals)

    def _in_own_scale(self, moved: Mask) -> Units:
        unit = float(self._effects()[moved].max(initial=0))
        return replace(self._scales, objective=unit or self._scales.objective)

    def _minor(self, unit: float) -> Mask:
        return self._effects() <= max(unit, min(unit / MINOR, MINOR * self._scales.objective))
