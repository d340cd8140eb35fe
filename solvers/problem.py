"""A problem that can be solved on one sample after another."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.scenarios import Scenarios
from ..core.status import Failure, Status
from .backends.select import Route
from .compile.corrected import Correction, priced
from .compile.program import Program
from .compile.reformulate import Model
from .compile.task import Task
from .prepare.building import Builder
from .prepare.scaling import Units, estimate, row_sizes
from .programs import Boxes, Built, Programs, fixing, task_of
from .restate.chance import open_choices
from .restate.reach import runaway
from .restate.structure import Structure, members
from .solution import Solution
from .strategy import decomposition, pieces, steps
from .strategy.attempt import Solver
from .strategy.by_scenario import moved_inside, solve_each
from .strategy.correcting import corrected_task
from .strategy.exploration import Exploration, is_stranded
from .strategy.local_optima import Searched
from .strategy.proof import Proof, by_its_duals
from .strategy.recall import Recall
from .strategy.retries import settle_locally
from .strategy.service_level import FEW_CHOICES, given_up_tail
from .strategy.shortfall import mean_miss, shortfalls
from .strategy.warm_start import WarmStart, first_solve
from .verify import as_written
from .verify.optimality import examine
from .verify.point import Candidate, Point

_PROGRAMS_KEPT = 16
#: A search meets poles and overflows as a matter of course, and verifies whatever it finds.
_QUIET = np.errstate(all="ignore")


class Problem:
    """A scenario model, its first stage and a solver.

    Each solve starts from the nearest scenarios of the largest free solve so far. Solves under
    given decisions or bounds leave no trace, so a claim cannot leak into a start. Unless told not
    to `explore`, it searches a model that is not proved convex for other optima. A solve that is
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
        builder = Builder(model, first_stage, plain)
        programs = Programs(builder, structure or Structure(), solver, options or {}, effort, {})
        self._start(programs, explore)

    def _start(self, programs: Programs, explore: bool, tail: int | None = None) -> None:
        self._programs, self._exploration = programs, Exploration(explore)
        #: The tail in which the chance constraint is given up, or 0 if it is known to be neither.
        self.tail = tail
        #: The route of the latest program.
        self.route: Route | None = None
        self._warm: WarmStart | None = None
        self._built: dict[Scenarios, Built] = {}
        self._variants: dict[str, Problem] = {}

    def __copy__(self) -> "Problem":
        """Return a problem that knows what this one does, and keeps what it learns to itself."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), _exploration=copy(self._exploration))
        return other

    @property
    def proof(self) -> Proof:
        """What the attempts at a proof have shown."""
        return self._exploration.proof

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
            other._start(
                replace(self._programs, structure=structure), self._exploration.is_on, tail
            )
        return self._variants[key]

    @property
    def scales(self) -> Units:
        """The units in which the solver is given the model, once something has been solved."""
        assert self._warm is not None
        return self._warm.scales

    def without_search(self) -> "Problem":
        """Return a copy that searches no more. Its solves leave no trace, and are no evidence."""
        other = copy(self)
        other._exploration.is_on = False
        return other

    def program(self, scenarios: Scenarios) -> Program:
        """Return the algebra of these scenarios, as it is solved."""
        return self._build(scenarios)[0]

    def written(self, scenarios: Scenarios, recall: Recall | None = None) -> Program:
        """Return the algebra of these scenarios, as it was written."""
        self._build(scenarios, recall)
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

        `thorough` searches the whole sample for other local optima, and not just a spread of it.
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

        Without `search` it keeps to the local optima it knows, which is no basis for evidence.
        """
        boxes, own = {**fixing(first_stage), **(within or {})}, self.uncoupled
        ways = {"is_boxed": bool(within), "thorough": thorough, "search": search, "prove": prove}
        return own._by_any_route(lambda: own._solve_recourse(scenarios, boxes, **ways))

    @_QUIET
    def is_proved_by_duals(self, solution: Solution) -> bool:
        """Whether its multipliers alone show a solution to be global, scenario by scenario."""
        solver = self._build(solution.scenarios)[1]
        return by_its_duals(solver, solution.task, solution.point) is not None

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
        self, solution: Solution, direction: Floats, share: float
    ) -> tuple[Floats, Solution | Failure]:
        """Move the rows' limits in a direction, and follow the solution with its integers fixed.

        No row moves by more than this share of its terms. Return the moves too.
        """
        point, program = solution.point, solution.task.program
        guessed = row_sizes(program, program.derivatives(point.x)[1], self.scales.at(point.x))[0]
        terms = solution.scenarios.probabilities @ point.row_terms
        shift = share * direction / np.abs(direction / np.where(terms, terms, guessed)).max()
        task = solution.task.holding(point.x, program.integers)
        limits = replace(
            task.limits,
            row_lower=task.limits.row_lower + shift,
            row_upper=task.limits.row_upper + shift,
        )
        task = Task(program, limits, solution.task.shared)
        moved = settle_locally(self._programs.solver(program), task, self.scales, point)
        return shift, moved if isinstance(moved, Failure) else replace(
            solution, task=task, point=moved
        )

    @_QUIET
    def solve_corrected(
        self,
        scenarios: Scenarios,
        correction: Correction,
        guess: Candidate,
        within: Boxes,
        recall: Recall,
    ) -> Solution | Failure:
        """Go from a guess to the nearby optimum of a corrected extensive form, integers fixed."""
        program, solver = self._build(scenarios, recall)
        if guess.x.shape != program.shape:
            return Failure(Status.ERROR, "its restated form differs from one scenario to the next")
        task, guess = corrected_task(
            task_of(program, within, program.first_stage), correction, guess
        )
        point: Point | Failure | None = None
        if correction.balanced_to is not None:
            point = examine(task, guess)
        if not (isinstance(point, Point) and point.passed.all()):
            point = settle_locally(solver.embedded(), task, self.scales, guess)
        if isinstance(point, Failure):
            return point
        assert self._warm is not None
        return Solution(task, point, solver.convex, False, undetermined=self._warm.undetermined)

    @_QUIET
    def solve_batch(
        self, scenarios: Scenarios, first_stage: Mapping[str, float], prices: Floats, recall: Recall
    ) -> Solution | Failure:
        """Solve each scenario alone, as one of many batches that start from each other.

        Averaged rows have these prices in place of their limits.
        """
        program, solver = self._build(scenarios, recall)
        warm = self._warm if self._warm and isinstance(self._warm.outcome, Failure) else None
        warm = warm or self._prepare(program, solver, grow=False)
        task = task_of(priced(program, prices) if len(prices) else program, fixing(first_stage), 0)
        guess = None
        if not decomposition.suits(solver, task, is_repeated=True):
            near = recall.guess(program) or next(iter(warm.guesses(scenarios)), None)
            is_hard = ~np.isin(np.arange(program.row_shape[1]), program.averaged)
            guess = near and Candidate.guess(near.x, near.duals * is_hard)
        point = solve_each(solver, task, warm.scales, guess, recall)
        if isinstance(point, Failure):
            return point
        if guess:
            recall.keep(program, point)
        if len(prices):  # its objective is not the one that was written
            return Solution(task, point, solver.convex, solver.convex)
        return self._searched(task, point, solver, warm)

    @_QUIET
    def _by_any_route(self, solve: Callable[[], Solution | Failure]) -> Solution | Failure:
        """Give a linear program to HiGHS from now on, if IPOPT was the default and has failed."""
        outcome, route = solve(), self.route
        is_open = isinstance(outcome, Failure) and outcome.status in (Status.ERROR, Status.LIMIT)
        programs = self._programs
        is_linear = not any(kind.operations or kind.integer for kind in programs.routes)
        if is_open and programs.is_default and is_linear and route and route.prover:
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
            and not (within or thorough or is_stranded(solver, task, known.point))
        ):
            found = known
        else:
            guesses: list[Candidate | None] = [*warm.guesses(scenarios)] or [None]
            if within:
                guesses = [moved_inside(solver, task, warm.scales, guesses[0])]
            found = self._exploration.best_of(solver, task, warm, guesses, thorough)
        if isinstance(found, Failure):
            return found
        found = self._exploration.bounded(
            solver, task, warm, found, prove=prove, is_free=not within
        )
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
        if isinstance(point, Failure):
            return point
        if not search:
            return self._solution(task, Searched(point), solver, warm)
        return self._searched(task, point, solver, warm, is_boxed, thorough, prove)

    def _searched(
        self,
        task: Task,
        point: Point,
        solver: Solver,
        warm: WarmStart,
        is_boxed: bool = False,
        thorough: bool = False,
        prove: bool = False,
    ) -> Solution | Failure:
        """Return these second stages, or better ones."""
        seen = self._exploration
        found = seen.best_recourse(solver, task, warm, point, thorough=thorough, is_boxed=is_boxed)
        if isinstance(found, Failure):
            return found
        found = seen.bounded(solver, task, warm, found, prove=prove, is_free=False)
        return self._solution(task, found, solver, warm)

    def _solution(
        self, task: Task, found: Searched, solver: Solver, warm: WarmStart
    ) -> Solution | Failure:
        built = self._built[task.program.scenarios]
        point, written = found.point, built.written
        if built.program.jump and self._programs.is_default:
            return Failure(Status.ERROR, built.program.jump)
        if cause := runaway(written, task, point.x, point.gradient_terms):
            return Failure(Status.ERROR, cause)
        if not written.is_smooth:
            if (moved := steps.off_the_boundaries(solver, task, warm.scales, point)) is None:
                return Failure(Status.ERROR, as_written.OUT_OF_REACH)
            point = moved
            names = (*self.structure.soft_rows, *self.structure.ignored)
            hard = np.setdiff1d(
                range(written.row_shape[1]), members(written.constraints, names, "")
            )
            if cause := as_written.differs(written, task.program, point, hard.astype(int).tolist()):
                return Failure(Status.ERROR, cause)
        is_global = bool(point.proved.all() or (solver.convex and not point.gaps.any()))
        reproduced = found.reproduced and not (self.proof.is_deceptive or built.program.jump)
        # Every choice has been tried on a small sample, but not on this one.
        if self.tail or (not point.proved.all() and pieces.suits(pieces.decided(task))):
            is_global, reproduced = False, is_global or reproduced
        facts = solver.convex, is_global, reproduced, warm.undetermined, bool(built.program.jump)
        return Solution(task, point, *facts)

    def _build(self, scenarios: Scenarios, recall: Recall | None = None) -> tuple[Program, Solver]:
        if scenarios not in self._built:
            built = self._programs.build(scenarios, self._tail_of(scenarios), recall)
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
            self._warm = first_solve(program, solver, self._exploration.is_on)
        if grow:
            self._warm = self._warm.towards(program, solver)
        return self._warm
