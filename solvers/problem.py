"""A problem that can be solved on one sample after another."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.scenarios import Scenarios
from .backends.select import Route
from .compile.program import Program
from .compile.reformulate import Model
from .compile.task import Task
from .prepare.building import Builder
from .prepare.chance import open_choices
from .prepare.scaling import Scales, estimate, row_sizes
from .prepare.structure import Structure, members
from .programs import Boxes, Built, Programs, fixing, task_of
from .solution import Solution
from .status import Failure, Status
from .strategy import decomposition, pieces
from .strategy.attempt import Solver
from .strategy.by_scenario import moved_inside, solve_each
from .strategy.hills import Searched, alternate, search_recourse, search_whole, shows_hills
from .strategy.multistart import Multistart
from .strategy.proof import Proof, Prover
from .strategy.retries import settle_locally
from .strategy.service_level import FEW_CHOICES, given_up_tail
from .strategy.settle import settle
from .strategy.shortfall import mean_miss, shortfalls
from .strategy.warm_start import WarmStart, first_solve
from .tolerances import SAME_HILLS
from .verify import as_written
from .verify.optimality import Point
from .verify.reach import on_plateau

_PROGRAMS_KEPT = 16
#: A search meets poles and overflows as a matter of course, and verifies whatever it finds.
_QUIET = np.errstate(all="ignore")


class Problem:
    """A scenario model, its first stage and a solver.

    Each solve starts from the nearest scenarios of the largest free solve so far. Solves under
    given decisions or bounds leave no trace, so a claim cannot leak into a start. Unless told not
    to `explore`, it searches a model that is not proved convex for other hills. A solve that is
    asked to `prove` its answer spends a multiple `effort` of the usual work on a bound.
    """

    def __init__(
        self,
        model: Model,
        first_stage: Sequence[str],
        *,
        solver: str | None = None,
        options: Mapping[str, Any] | None = None,
        plain: bool = False,
        explore: bool = True,
        effort: float = 0.0,
        structure: Structure | None = None,
    ) -> None:
        builder, self._explore = Builder(model, first_stage, plain), explore
        self._start(Programs(builder, structure or Structure(), solver, options or {}, effort, {}))

    def _start(self, programs: Programs, tail: int | None = None) -> None:
        self._programs = programs
        #: The tail in which the chance constraint is given up, or 0 if it is known to be neither.
        self.tail = tail
        #: The route of the latest program, and what the attempts at a proof have shown.
        self.route: Route | None = None
        self.proof = Proof()
        self._warm: WarmStart | None = None
        #: Whether every scenario of some sample has been looked at for hills.
        self._is_scanned = False
        self._one_hill_at: tuple[Floats, ...] = ()
        self._built: dict[Scenarios, Built] = {}
        self._variants: dict[str, Problem] = {}

    @property
    def plain_reason(self) -> str | None:
        """Why the scenarios are built one by one, or None on the compiled path."""
        return self._programs.builder.plain_reason

    @property
    def structure(self) -> Structure:
        """What joins the scenarios besides the first stage."""
        return self._programs.structure

    @property
    def uncoupled(self) -> "Problem":
        """The problem in which each scenario foresees its path, and only hard rows count."""
        return self.under(self.structure.uncoupled()) if self.structure.is_coupled else self

    @property
    def without_chance(self) -> "Problem":
        """The problem with its chance constraints left out."""
        own = self.structure
        return (
            self.under(replace(own, chance={}, ignored=tuple(own.chance))) if own.chance else self
        )

    def under(self, structure: Structure, tail: int | None = None) -> "Problem":
        """Return the problem of the same model under another structure."""
        if (key := repr((structure, tail))) not in self._variants:
            self._variants[key] = other = copy(self)
            other._start(replace(self._programs, structure=structure), tail)
        return self._variants[key]

    @property
    def scales(self) -> Scales:
        """The units in which the solver is given the model, once something has been solved."""
        assert self._warm is not None
        return self._warm.scales

    def on_known_hills(self) -> "Problem":
        """Return a copy that searches no more. Its solves leave no trace, and are no evidence."""
        other = copy(self)
        other._explore = False
        return other

    def program(self, scenarios: Scenarios) -> Program:
        """Return the algebra of these scenarios, as it is solved."""
        return self._build(scenarios)[0]

    def written(self, scenarios: Scenarios) -> Program:
        """Return the algebra of these scenarios, as it was written."""
        self._build(scenarios)
        return self._built[scenarios].written

    def solve(
        self,
        scenarios: Scenarios,
        *,
        within: Boxes | None = None,
        thorough: bool = False,
        prove: bool = False,
    ) -> Solution | Failure:
        """Solve the extensive form, perhaps `within` extra bounds.

        `thorough` searches the whole sample for other hills, and not just a spread of it.
        """
        return self._by_any_route(lambda: self._solve(scenarios, within, thorough, prove))

    def follow(
        self,
        scenarios: Scenarios,
        plan: Mapping[str, float],
        *,
        thorough: bool = False,
        search: bool = True,
        prove: bool = False,
    ) -> Solution | Failure:
        """Hold first-stage variables at the plan's values, and choose all the others."""
        program = self.program(scenarios)
        if not self.structure.is_coupled and len(plan) == program.first_stage:
            ways = {"thorough": thorough, "search": search, "prove": prove}
            return self.solve_recourse(scenarios, plan, within=None, **ways)
        return self.solve(scenarios, within=fixing(plan), thorough=thorough, prove=prove)

    def solve_recourse(
        self,
        scenarios: Scenarios,
        first_stage: Mapping[str, float],
        *,
        within: Boxes | None = None,
        thorough: bool = False,
        search: bool = True,
        prove: bool = False,
    ) -> Solution | Failure:
        """Solve each scenario alone, with the first stage fixed as far as it is given.

        Without `search` it stays on the hills that it knows, which is no basis for evidence.
        """
        boxes, own = {**fixing(first_stage), **(within or {})}, self.uncoupled
        ways = {"is_boxed": bool(within), "thorough": thorough, "search": search, "prove": prove}
        return own._by_any_route(lambda: own._solve_recourse(scenarios, boxes, **ways))

    def shortfalls(
        self, scenarios: Scenarios, first_stage: Mapping[str, float]
    ) -> Floats | Failure:
        """Return how far each scenario misses its hard rows, with the first stage as given."""
        return self.uncoupled.shortfalls_within(scenarios, fixing(first_stage))

    @_QUIET
    def shortfalls_within(self, scenarios: Scenarios, boxes: Boxes) -> Floats | Failure:
        """Return how far each scenario alone misses its rows, at best, within these bounds."""
        program, solver = self._build(scenarios)
        warm = self._warm if self._warm and self._warm.suits(program) else None
        guess = warm.guesses(scenarios)[0] if warm else None
        scales = warm.scales if warm else estimate(program)
        return shortfalls(solver, task_of(program, boxes, 0), scales, guess)

    @_QUIET
    def mean_miss(self, scenarios: Scenarios, boxes: Boxes) -> tuple[Floats, Floats] | Failure:
        """Return how far the averaged rows are missed, at best, within these bounds; and where."""
        program, solver = self._build(scenarios)
        task = task_of(program, boxes, program.first_stage)
        return mean_miss(solver, task, self._prepare(program, solver).scales)

    @_QUIET
    def solve_shifted(
        self, solution: Solution, row: int, share: float
    ) -> tuple[float, Solution | Failure]:
        """Move a row's limits by a share of its terms, and follow the solution, integers fixed."""
        point, program = solution.point, solution.task.program
        sizes = row_sizes(program, program.derivatives(point.x)[1], self.scales.at(point.x))
        shift = float(share * (solution.mean(point.row_terms[:, row]) or sizes[0, row]))
        task, moves = solution.task.holding(point.x, program.integers), np.zeros(program.row_shape)
        moves[:, row] = shift
        limits = replace(
            task.limits,
            row_lower=task.limits.row_lower + moves,
            row_upper=task.limits.row_upper + moves,
        )
        task = Task(program, limits, solution.task.shared)
        moved = settle_locally(self._programs.solver(program), task, self.scales, point)
        return shift, moved if isinstance(moved, Failure) else replace(
            solution, task=task, point=moved
        )

    @_QUIET
    def _by_any_route(self, solve: Callable[[], Solution | Failure]) -> Solution | Failure:
        """Give a linear program to HiGHS from now on, if IPOPT was the default and has failed."""
        outcome, route = solve(), self.route
        is_open = isinstance(outcome, Failure) and outcome.status in (Status.ERROR, Status.LIMIT)
        programs = self._programs
        is_default = programs.name is None and not programs.options
        is_linear = not any(kind.operations or kind.integer for kind in programs.routes)
        if is_open and is_default and is_linear and route and route.prover:
            self._programs, self._built = replace(programs, name=route.prover.name, routes={}), {}
            return solve()
        return outcome

    def _solve(
        self, scenarios: Scenarios, within: Boxes | None, thorough: bool, prove: bool
    ) -> Solution | Failure:
        program, solver = self._build(scenarios)
        task = task_of(program, within, program.first_stage)
        decomposed = self._decomposed(solver, task)
        warm = self._prepare(program, solver, grow=decomposed is None)
        known = warm.outcome
        # What is infeasible in a few scenarios is infeasible in all of them together.
        if isinstance(known, Failure) and (
            known.status is Status.INFEASIBLE or warm.program is program
        ):
            return replace(known, rows=(), nearest=None)
        found: Searched | Failure
        if decomposed is not None:
            found = Searched(decomposed)
        elif (
            isinstance(known, Searched)
            and warm.program is program
            and not (within or thorough or self._is_stranded(solver, task, known.point))
        ):
            found = known
        else:
            guesses: list[Point | None] = [*warm.guesses(scenarios)] or [None]
            if within:
                guesses = [moved_inside(solver, task, warm.scales, guesses[0])]
            found = self._best_of(solver, task, warm, guesses, thorough)
        if isinstance(found, Failure):
            return found
        found = self._bounded(solver, task, warm, found, prove, is_free=not within)
        if within is None and (thorough or len(scenarios) >= len(warm.program.scenarios)):
            self._warm = replace(warm, program=program, outcome=found)
        return self._solution(task, found, solver, warm)

    def _decomposed(self, solver: Solver, task: Task) -> Point | None:
        """Solve a large linear extensive form through its bases, if that works."""
        if not (task.shared and decomposition.suits(solver, task)):
            return None
        warm = self._prepare(task.program, solver, grow=False)
        if isinstance(warm.outcome, Failure):
            return None
        return decomposition.solve_together(task, warm.scales, warm.outcome.point.x[0])

    def _solve_recourse(
        self,
        scenarios: Scenarios,
        boxes: Boxes,
        *,
        is_boxed: bool,
        thorough: bool,
        search: bool,
        prove: bool,
    ) -> Solution | Failure:
        program, solver = self._build(scenarios)
        task = task_of(program, boxes, 0)
        by_bases = decomposition.suits(solver, task)
        warm = self._prepare(program, solver, grow=not by_bases)
        guess = None if by_bases else next(iter(warm.guesses(scenarios)), None)
        point = solve_each(warm.informed(solver, program), task, warm.scales, guess)
        found = point if isinstance(point, Failure) else Searched(point)
        thorough = thorough or (search and self._is_stranded(solver, task, point))
        if search and isinstance(point, Point) and self._must_search(solver, warm, point, thorough):
            found = search_recourse(solver, task, warm.scales, point, thorough or _is_hilly(warm))
            if not is_boxed:
                self._note(found)
        if isinstance(found, Failure):
            return found
        found = self._bounded(solver, task, warm, found, prove, is_free=False) if search else found
        return self._solution(task, found, solver, warm)

    def _bounded(
        self,
        solver: Solver,
        task: Task,
        warm: WarmStart,
        found: Searched,
        prove: bool,
        is_free: bool,
    ) -> Searched:
        """Seek a proof. Once the search is known to miss hills, every solve needs the bounds."""
        if not (self._searches(solver, warm) and (prove or self.proof.is_deceptive)):
            return found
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

    def _solution(
        self, task: Task, found: Searched, solver: Solver, warm: WarmStart
    ) -> Solution | Failure:
        point, written = found.point, self._built[task.program.scenarios].written
        if any(part.kernel.tape.kinks for part in written.parts):
            names = (*self.structure.soft_rows, *self.structure.ignored)
            hard = np.setdiff1d(
                range(written.row_shape[1]), members(written.constraints, names, "")
            )
            if cause := as_written.differs(written, task.program, point, hard.astype(int).tolist()):
                return Failure(Status.ERROR, cause)
        is_global = bool(point.proved.all() or (solver.convex and not point.gaps.any()))
        reproduced = found.reproduced and not self.proof.is_deceptive
        # Every choice has been tried on a small sample, but not on this one.
        if self.tail or (not point.proved.all() and pieces.suits(pieces.decided(task))):
            is_global, reproduced = False, is_global or reproduced
        return Solution(task, point, solver.convex, is_global, reproduced, warm.undetermined)

    def _best_of(
        self,
        solver: Solver,
        task: Task,
        warm: WarmStart,
        guesses: list[Point | None],
        thorough: bool,
    ) -> Searched | Failure:
        """Solve from the best hill so far and from each of its rivals, and keep the best."""
        scales, hilly = warm.scales, _is_hilly(warm)
        found: list[Searched] = []
        informed = warm.informed(solver, task.program)
        for guess in guesses:
            point = (settle if task.shared else solve_each)(informed, task, scales, guess)
            if (
                isinstance(point, Point)
                and self._searches(solver, warm)
                and not (hilly or self._is_scanned)
            ):
                self._is_scanned = True
                hilly = shows_hills(solver, task.frozen(point.x), scales, point)
            outcome = point if isinstance(point, Failure) else Searched(point, hilly)
            every = thorough or hilly or self._is_stranded(solver, task, point)
            if isinstance(point, Point) and self._must_search(solver, warm, point, every):
                search = search_whole if (thorough or guess is None) and not found else alternate
                outcome = search(solver, task, scales, point, every)
                self._note(outcome)
            if isinstance(outcome, Failure) and not found:
                return outcome
            found += [outcome] if isinstance(outcome, Searched) else []
        if len(found) == 1:
            return replace(found[0], hilly=hilly or found[0].hilly)
        ranking = Multistart(solver, task, scales, found[0].point)
        for rival in found[1:]:
            ranking.offer(rival.point, rival.point.passed)
        unbeaten = np.array_equal(ranking.best.x, found[0].point.x)
        hilly = hilly or any(each.hilly for each in found)
        return Searched(
            ranking.best, hilly, found[0].reproduced and unbeaten, tuple(ranking.others)
        )

    def _searches(self, solver: Solver, warm: WarmStart) -> bool:
        return self._explore and not solver.convex and not warm.program.integers.any()

    def _is_stranded(self, solver: Solver, task: Task, point: Point | Failure) -> bool:
        """Whether some scenario has ended on a plateau, which passes for an optimum."""
        return (
            not solver.convex and isinstance(point, Point) and on_plateau(task, point).any().item()
        )

    def _must_search(self, solver: Solver, warm: WarmStart, point: Point, thorough: bool) -> bool:
        """Whether the recourse may have hills that no search at this first stage has ruled out."""
        if not self._searches(solver, warm):
            return False
        if thorough or isinstance(warm.outcome, Failure) or warm.outcome.hilly:
            return True
        here = point.x[:, : warm.program.first_stage]
        near = SAME_HILLS * warm.scales.sizes[: warm.program.first_stage]
        known = (warm.outcome.point.x[0, : len(near)], *self._one_hill_at)
        return not any((np.abs(here - other) <= near).all() for other in known)

    def _note(self, found: Searched | Failure) -> None:
        """Remember a first stage at which a search of the recourse found a single hill."""
        if isinstance(found, Searched) and not found.hilly and self._warm is not None:
            here = found.point.x[:, : self._warm.program.first_stage]
            self._one_hill_at += (here[0].copy(),) * bool((here == here[0]).all())

    def _build(self, scenarios: Scenarios) -> tuple[Program, Solver]:
        if scenarios not in self._built:
            built = self._programs.build(scenarios, self._tail_of(scenarios))
            if self.tail is None and self._has_many_choices(built.program):
                (level,) = self.structure.chance.values()
                self.tail = given_up_tail(self._solve_giving_up, scenarios, level)
                built = self._programs.build(scenarios, self.tail) if self.tail else built
            recent = list(self._built.items())[1 - _PROGRAMS_KEPT :]
            self._built, self.route = dict([*recent, (scenarios, built)]), built.solver.route
        return self._built[scenarios].program, self._built[scenarios].solver

    def _tail_of(self, scenarios: Scenarios) -> int:
        return self.tail if self.tail and len(scenarios.varying()) == 1 else 0

    def _has_many_choices(self, program: Program) -> bool:
        """Whether one chance constraint, in one random value, leaves much to branch on."""
        structure, scenarios = self.structure, program.scenarios
        if len(structure.chance) != 1 or len(scenarios.varying()) != 1:
            return False
        is_numeric = len(scenarios.numeric()) == len(scenarios.columns)
        return is_numeric and open_choices(program) > FEW_CHOICES

    def _solve_giving_up(self, scenarios: Scenarios, tail: int) -> Solution | Failure:
        return self.under(self.structure, tail).solve(scenarios, prove=True)

    def _prepare(self, program: Program, solver: Solver, grow: bool = True) -> WarmStart:
        if self._warm is None or not self._warm.suits(program):
            self._warm = first_solve(program, solver, self._explore)
        if grow:
            self._warm = self._warm.towards(program, solver)
        return self._warm


def _is_hilly(warm: WarmStart) -> bool:
    return isinstance(warm.outcome, Searched) and warm.outcome.hilly
