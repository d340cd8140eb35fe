"""When to search a model that is not proved convex for other optima, and when to seek a proof."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...core.arrays import Floats
from ...core.status import Failure
from ..compile.task import Task
from ..tolerances import SAME_OPTIMA
from ..verify.point import Candidate, Point
from ..verify.reach import on_plateau
from .attempt import Solver
from .by_scenario import solve_each
from .local_optima import Searched, alternate, search_recourse, search_whole, shows_other_optima
from .multistart import Multistart
from .proof import Proof, Prover, by_its_duals
from .settle import settle
from .warm_start import WarmStart


@dataclass
class Exploration:
    """What the searches of one problem have shown so far. Its fields are never changed in place."""

    is_on: bool
    #: What the attempts at a proof have shown.
    proof: Proof = field(default_factory=Proof)
    #: Whether every scenario of some sample has been scanned for other local optima.
    _is_scanned: bool = False
    #: The first stages at which a search of the recourse found a single local optimum.
    _one_optimum_at: tuple[Floats, ...] = ()

    def best_of(
        self,
        solver: Solver,
        task: Task,
        warm: WarmStart,
        guesses: list[Candidate | None],
        thorough: bool,
    ) -> Searched | Failure:
        """Solve from the best optimum so far and from each of its rivals, and keep the best."""
        scales, multimodal = warm.scales, _is_multimodal(warm)
        found: list[Searched] = []
        informed = warm.informed(solver, task.program)
        for guess in guesses:
            point = (settle if task.shared else solve_each)(informed, task, scales, guess)
            if (
                isinstance(point, Point)
                and self._searches(solver, warm)
                and not (multimodal or self._is_scanned)
            ):
                self._is_scanned = True
                multimodal = shows_other_optima(solver, task.frozen(point.x), scales, point)
            outcome = point if isinstance(point, Failure) else Searched(point, multimodal)
            every = thorough or multimodal or is_stranded(solver, task, point)
            if isinstance(point, Point) and self._must_search(solver, warm, point, every):
                search = search_whole if (thorough or guess is None) and not found else alternate
                outcome = search(solver, task, scales, point, every)
                self._note(outcome, warm)
            if isinstance(outcome, Failure) and not found:
                return outcome
            found += [outcome] if isinstance(outcome, Searched) else []
        if len(found) == 1:
            return replace(found[0], multimodal=multimodal or found[0].multimodal)
        ranking = Multistart(solver, task, scales, found[0].point)
        for rival in found[1:]:
            ranking.offer(rival.point, rival.point.passed)
        unbeaten = np.array_equal(ranking.best.x, found[0].point.x)
        multimodal = multimodal or any(each.multimodal for each in found)
        return Searched(
            ranking.best, multimodal, found[0].reproduced and unbeaten, tuple(ranking.others)
        )

    def best_recourse(
        self,
        solver: Solver,
        task: Task,
        warm: WarmStart,
        point: Point,
        *,
        thorough: bool,
        is_boxed: bool,
    ) -> Searched | Failure:
        """Look for better second stages than a point's, unless they are already ruled out."""
        thorough = thorough or is_stranded(solver, task, point)
        if not self._must_search(solver, warm, point, thorough):
            return Searched(point)
        found = search_recourse(solver, task, warm.scales, point, thorough or _is_multimodal(warm))
        if not is_boxed:
            self._note(found, warm)
        return found

    def bounded(
        self,
        solver: Solver,
        task: Task,
        warm: WarmStart,
        found: Searched,
        *,
        prove: bool,
        is_free: bool,
    ) -> Searched:
        """Seek a proof. Once the search is known to miss optima, every solve needs the bounds."""
        if not (self._searches(solver, warm) and (prove or self.proof.is_deceptive)):
            return found
        if point := by_its_duals(solver, task, found.point):
            return replace(found, point=point)
        prover = Prover(solver, warm.scales, self.proof)
        if not task.shared:
            point = prover.each(task, found.point)
        elif prove:
            point = prover.whole(task, found.point, is_free)
        else:
            point = prover.second_stages(task, found.point)
        self.proof = prover.proof
        if np.array_equal(point.x, found.point.x):
            return replace(found, point=point)
        return Searched(point, True, False, (found.point, *found.rivals) if task.shared else ())

    def _searches(self, solver: Solver, warm: WarmStart) -> bool:
        return self.is_on and not solver.convex and not warm.program.integers.any()

    def _must_search(self, solver: Solver, warm: WarmStart, point: Point, thorough: bool) -> bool:
        """Whether the recourse may have optima that no search at this first stage has ruled out."""
        if not self._searches(solver, warm):
            return False
        if thorough or isinstance(warm.outcome, Failure) or warm.outcome.multimodal:
            return True
        here = point.x[:, : warm.program.first_stage]
        near = SAME_OPTIMA * warm.scales.sizes[: warm.program.first_stage]
        known = (warm.outcome.point.x[0, : len(near)], *self._one_optimum_at)
        return not any((np.abs(here - other) <= near).all() for other in known)

    def _note(self, found: Searched | Failure, warm: WarmStart) -> None:
        if isinstance(found, Searched) and not found.multimodal:
            here = found.point.x[:, : warm.program.first_stage]
            self._one_optimum_at += (here[0].copy(),) * bool((here == here[0]).all())


def is_stranded(solver: Solver, task: Task, point: Point | Failure) -> bool:
    """Say whether some scenario has ended on a plateau, which passes for an optimum."""
    return not solver.convex and isinstance(point, Point) and on_plateau(task, point).any().item()


def _is_multimodal(warm: WarmStart) -> bool:
    return isinstance(warm.outcome, Searched) and warm.outcome.multimodal
