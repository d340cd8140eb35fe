"""A two-stage problem that can be solved on one sample after another."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.scenarios import Scenarios
from .backends.external import ExternalSolver
from .compile.convexity import is_convex
from .compile.program import Limits, Program
from .prepare.building import Builder, Model
from .prepare.scaling import Scales
from .prepare.task import Task
from .solution import Failure, Solution, Status
from .strategy import multistart
from .strategy.by_scenario import moved_inside, solve_each, solve_light_alone, solve_together
from .strategy.search import Search
from .strategy.warm_start import Guide, pilot
from .verify.audit import Point

Boxes = Mapping[str, tuple[ArrayLike, ArrayLike]]


class Problem:
    """A scenario model, its first stage and a solver.

    Each solve starts from the nearest scenarios of the largest free solve so far. Solves under
    given decisions or bounds leave no trace, so a claim cannot leak into a start.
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
    ) -> None:
        self._builder = Builder(model, first_stage, plain)
        self._options = options or {}
        self._external = ExternalSolver(solver, model, self._options) if solver else None
        self._explore = explore
        self._guide: Guide | None = None
        self._built: dict[Scenarios, tuple[Program, Search]] = {}

    @property
    def plain_reason(self) -> str | None:
        """Why the scenarios are built one by one, or None on the compiled path."""
        return self._builder.plain_reason

    @property
    def scales(self) -> Scales:
        """The model's typical magnitudes, once something has been solved."""
        assert self._guide is not None
        return self._guide.scales

    def program(self, scenarios: Scenarios) -> Program:
        """Return the algebra of these scenarios."""
        return self._build(scenarios)[0]

    def solve(
        self, scenarios: Scenarios, *, within: Boxes | None = None, thorough: bool = False
    ) -> Solution | Failure:
        """Solve the extensive form, perhaps `within` extra bounds.

        `thorough` tries many starts on the whole sample, if the model is not known to be convex.
        """
        program, search = self._build(scenarios)
        guide = self._prepare(program, search)
        # What is infeasible in a few scenarios is infeasible in all of them together.
        if isinstance(guide.outcome, Failure) and (
            guide.outcome.status is Status.INFEASIBLE or guide.program is program
        ):
            return replace(guide.outcome, rows=())
        task = Task(program, _narrowed(program, within), guide.scales, program.first_stage)
        guess = guide.guess(scenarios)
        guess = moved_inside(search, task, guess) if within else guess
        point = (solve_together if task.shared else solve_each)(search, task, guess)
        if isinstance(point, Failure):
            return point
        if thorough and not search.convex:
            point = self._search_widely(search, task, point, guide.wide)
        solve_light_alone(search, task, point)
        if within is None and (thorough or len(scenarios) >= len(guide.program.scenarios)):
            self._guide = replace(guide, program=program, outcome=point)
        return _solution(program, point, search.convex, guide.undetermined)

    def solve_recourse(
        self,
        scenarios: Scenarios,
        first_stage: Mapping[str, float],
        *,
        within: Boxes | None = None,
        shifts: Mapping[str, Floats] | None = None,
        thorough: bool = False,
    ) -> Solution | Failure:
        """Solve each scenario alone, with the first stage fixed.

        `shifts` move constraints' right-hand sides. `thorough` has each optimum reproduced from
        other starts, if the model is not known to be convex.
        """
        program, search = self._build(scenarios)
        guide = self._prepare(program, search)
        boxes = {**{name: (value, value) for name, value in first_stage.items()}, **(within or {})}
        task = Task(program, _narrowed(program, boxes, shifts), guide.scales, 0)
        point = solve_each(search, task, guide.guess(scenarios))
        if thorough and not search.convex and isinstance(point, Point):
            point = multistart.reproduce(search, task, point, guide.wide)
        if isinstance(point, Failure):
            return point
        return _solution(program, point, search.convex, guide.undetermined)

    def _build(self, scenarios: Scenarios) -> tuple[Program, Search]:
        if scenarios not in self._built:
            program = self._builder.build(scenarios)
            if self._external is None and program.integers.any():
                raise InputError(
                    f"'{program.variables[program.integers.argmax()]}' is an integer variable, "
                    "and IPOPT would relax it. Use a solver that takes integers, such as "
                    "--solver highs (pip install highspy) for a linear model, or scip"
                )
            search = Search(self._external, self._options, is_convex(program))
            recent = list(self._built.items())[-15:]
            self._built = dict([*recent, (scenarios, (program, search))])
        return self._built[scenarios]

    def _prepare(self, program: Program, search: Search) -> Guide:
        if self._guide is None or not self._guide.suits(program):
            self._guide = pilot(program, search, self._explore)
        self._guide = self._guide.towards(program, search)
        return self._guide

    def _search_widely(self, search: Search, task: Task, point: Point, scales: Scales) -> Point:
        point = multistart.explore(search, task, point, scales, rounds=3)
        recourse = multistart.reproduce(search, task.frozen(point.x), point, scales)
        again = search.settle(task, recourse) if isinstance(recourse, Point) else point
        return again if isinstance(again, Point) else point


def _narrowed(
    program: Program, boxes: Boxes | None, shifts: Mapping[str, Floats] | None = None
) -> Limits:
    if not (boxes or shifts):
        return program.limits
    limits = Limits(*(matrix.copy() for matrix in vars(program.limits).values()))
    has = program.present[0]
    for name, (lower, upper) in (boxes or {}).items():
        at = (slice(None), program.variables.index(name))
        np.fmax(limits.lower[at], lower, out=limits.lower[at], where=has[at])
        np.fmin(limits.upper[at], upper, out=limits.upper[at], where=has[at])
    for name, shift in (shifts or {}).items():
        limits.row_lower[:, program.constraints.index(name)] += shift
        limits.row_upper[:, program.constraints.index(name)] += shift
    return limits


def _solution(
    program: Program, point: Point, convex: bool, undetermined: tuple[str, ...]
) -> Solution:
    has_variable, has_row = program.present
    return Solution(
        scenarios=program.scenarios,
        sense=program.sense,
        first_stage_names=program.variables[: program.first_stage],
        variable_names=program.variables,
        constraint_names=program.constraints,
        value_matrix=np.where(has_variable, point.x + 0.0, np.nan),
        dual_matrix=np.where(
            has_row & ~program.integers.any(), 0.0 - program.sense * point.duals, np.nan
        ),
        objectives=program.sense * point.objectives + 0.0,
        precisions=point.precisions,
        pull_matrix=point.pulls,
        reduced_cost_matrix=program.sense * point.slopes,
        row_size_matrix=point.row_sizes,
        is_global=convex,
        undetermined=undetermined,
    )
