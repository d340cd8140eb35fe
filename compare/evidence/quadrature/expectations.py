"""The expected cost and its slopes at any first stage, on scenarios that are cut for it."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ....core.arrays import Floats, finite
from ....core.errors import InputError
from ....core.quadrature.axes import Space, UnsuitedError
from ....core.quadrature.cells import Reading, stacked
from ....core.quadrature.integral import Integral, integrate
from ....core.scenarios import Scenarios, describe
from ....core.status import Failure
from ....solvers.compile.program import Program
from ....solvers.problem import Problem
from ....solvers.restate.structure import members
from ....solvers.solution import Solution
from ....solvers.strategy.recall import Recall
from ....solvers.tolerances import BALANCED, ROUNDING
from ....solvers.verify.point import Candidate
from ..unsolved import words
from .switches import Switches, Terms, labels, of_limits

_log = logging.getLogger(__name__)

#: The tolerance for what only has to be seen: the data, and the slope of a decision on its bound.
ROUGH = 1e-4
#: Scenarios are read in chunks of so many variables, so that memory stays small.
_CHUNK_VARIABLES = 200_000
#: A batch has more points than its rule has nodes, as each cell also has two probes.
_PER_NODE = 1.5


@dataclass(frozen=True)
class Plan:
    """What the second stage is given: some decisions, and the multipliers of the averaged rows."""

    first_stage: Mapping[str, float]
    prices: Floats = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class Means:
    """Expectations under one plan. They may also be the sizes of their terms, or their errors."""

    #: The objective, as a cost.
    cost: float
    #: The slope of the Lagrangian in each decision, as far as fixed scenarios show it.
    slopes: Floats
    #: The body of each averaged row, less its limit.
    rows: Floats
    #: The probability with which each chance constraint holds.
    chances: Floats
    #: How much more it costs than the first of the plans that were cut for together.
    regret: float


@dataclass(frozen=True)
class Cut:
    """Scenarios that integrate the second stage under some plans. Each list has one per plan."""

    space: Space
    integral: Integral
    scenarios: Scenarios
    values: list[Means]
    sizes: list[Means]
    errors: list[Means]
    #: The second stages, if every batch of them had the same variables.
    guesses: list[Candidate | None]


class UnservedError(UnsuitedError):
    """A second stage has no solution, and cutting off a tail does not help."""


class FailedError(Exception):
    """A second stage was not solved. The arguments are the point to blame, and what to say."""


class Expectations:
    """Integrates one problem. Each integral starts from the cuts of the one before."""

    def __init__(
        self,
        problem: Problem,
        written: Program,
        space: Space,
        tolerance: float,
        most: int,
        patience: int = 80,
    ) -> None:
        """`most` is the number of variables that a rule's extensive form may have.

        All second stages that are read may have `patience` times as many.
        """
        #: Its chance constraints are left out. They are integrated as probabilities.
        self.problem = problem.without_chance
        self.space, self.tolerance = space, tolerance
        self.decisions = written.variables[: written.first_stage]
        self.levels = problem.structure.chance
        self._chance_rows = [members(written.constraints, [n], "chance") for n in self.levels]
        self._soft_rows = members(written.constraints, problem.structure.in_expectation, "")
        self.soft_names = [written.constraints[row] for row in self._soft_rows]
        self._most = most // written.shape[1]
        self._left = patience * self._most
        self._chunk = max(_CHUNK_VARIABLES // written.shape[1], 1)
        self._data = Terms(written, np.ones(written.shape)).data().shape[1]
        #: The column of each switch that has been seen, by its plan, its kind and its name.
        self.columns: dict[tuple[int, str, Any], int] = {}
        self.recall = Recall()
        self._latest: Integral | None = None
        #: Why a tail was cut off sooner than planned, if one was.
        self.left_out: str | None = None

    def cut(self, *plans: Plan, rough: Any = False, solves: bool = True) -> Cut:
        """Return a rule for all of these plans. Raise UnsuitedError if there is none.

        `rough` marks decisions whose slopes need not be exact. Without `solves` only the chance
        constraints are read.
        """
        slopes = np.where(np.broadcast_to(rough, len(self.decisions)), ROUGH, self.tolerance)
        rest = len(self._soft_rows) + len(self.levels) + 1
        own = [self.tolerance, *slopes, *[self.tolerance] * rest]
        tolerances = np.array(own * len(plans) + [ROUGH] * self._data)
        most = int(self._most * _PER_NODE ** len(self.space.axes))
        while True:
            solved: list[list[Any]] = [[] for _ in plans]

            def read(points: Floats, solved: list[list[Any]] = solved) -> Reading:
                chunks = np.array_split(points, -(-len(points) // self._chunk))
                return Reading.joined([self._read(c, plans, solved, solves) for c in chunks])

            try:
                found = integrate(read, self.space, tolerances, most, self._latest)
                break
            except FailedError as failed:
                point, said = failed.args
                if (shorter := self.space.short_of(point)) is None:
                    raise UnservedError(said) from None
                self.space, self.left_out = shorter, said
        if len(found.weights) > self._most:
            raise UnsuitedError(f"it would take more than {self._most:,} scenarios")
        self._latest = found if solves else self._latest
        _log.info("quadrature: %d scenarios, of %d read", len(found.weights), found.numbers.max())
        columns = found.values, found.sizes, found.errors
        values, sizes, errors = (self._means(each, len(plans)) for each in columns)
        scenarios = self.space.scenarios(found.points, found.weights)
        guesses = [_gathered(batches, found) for batches in solved]
        return Cut(self.space, found, scenarios, values, sizes, errors, guesses)

    def plan(self, x: Floats, prices: Floats) -> Plan:
        """Return the plan with these values of the decisions."""
        return Plan(dict(zip(self.decisions, x.tolist(), strict=True)), prices)

    def solve(self, scenarios: Scenarios, plan: Plan) -> Solution | Failure:
        """Solve each scenario alone under a plan."""
        return self.problem.solve_batch(scenarios, plan.first_stage, plan.prices, self.recall)

    def slopes(self, solution: Solution, by: str = "slopes") -> Floats:
        """Return each scenario's slope in each decision, or another field of its point."""
        return np.asarray(getattr(solution.point, by)[:, : len(self.decisions)])

    def _means(self, columns: Floats, count: int) -> list[Means]:
        ends = np.cumsum([1, len(self.decisions), len(self._soft_rows), len(self.levels)])
        found = []
        for line in columns[: len(columns) - self._data].reshape(count, -1):
            cost, slopes, rows, chances, regret = np.split(line, ends)
            found.append(Means(float(cost[0]), slopes, rows, chances, float(regret[0])))
        return found

    def _read(
        self, points: Floats, plans: Sequence[Plan], solved: list[list[Any]], solves: bool
    ) -> Reading:
        scenarios, blocks, switches = self.space.scenarios(points), [], {}
        farthest = points[self.space.rarities(points).argmin()]
        try:
            written = self.problem.written(scenarios, self.recall)
        except InputError as error:
            raise FailedError(farthest, str(error).rstrip(".")) from None
        if self.problem.plain_reason:
            raise UnsuitedError(f"{self.problem.plain_reason}, which hides its breaks")
        self._left -= len(points) * len(plans) * solves
        if self._left < 0:
            raise UnsuitedError("it takes more second stages than --max-variables allows")
        marks = np.zeros(len(points), dtype=np.int64)
        for number, plan in enumerate(plans):
            x, own = np.zeros(written.shape), np.zeros((3, len(points), 1 + len(self.decisions)))
            x[:, : written.first_stage] = [plan.first_stage.get(n, 0.0) for n in self.decisions]
            found: list[Switches] = []
            if solves:
                solution = self._solved(scenarios, points, plan)
                program, point = solution.task.program, solution.point
                solved[number].append(
                    (program.variables, program.constraints, point.x, point.duals)
                )
                x = point.x[:, [solution.variable_index[name] for name in written.variables]]
                own = self._integrands(solution, written, x, plan)
                found += of_limits(solution, list(plan.first_stage), self.problem.scales.sizes)
                whole = np.flatnonzero(program.integers)
                marks += labels([(number, program.variables[k]) for k in whole], point.x[:, whole])
            terms = Terms(written, x)
            marks += labels([(number, k) for k in range(terms.wholes().shape[1])], terms.wholes())
            holds, sides = self.chances(written, x)
            blocks.append(np.concatenate([own, holds, own[:, :, :1]], axis=2))
            regrets = blocks[-1][:, :, -1]
            regrets[0] -= blocks[0][0, :, 0]
            regrets[2] += blocks[0][2, :, 0]
            for group in (*found, *terms.switches(), *sides):
                for k in np.flatnonzero(group.values.any(axis=0)).tolist():
                    key = number, group.kind, group.names[k]
                    switches[self.columns.setdefault(key, len(self.columns))] = group.values[:, k]
        data = terms.data()
        matrix = np.zeros((len(points), len(self.columns)))
        matrix[:, list(switches)] = np.array(list(switches.values())).reshape(-1, len(points)).T
        values, sizes, errors = np.concatenate([*blocks, [data, np.abs(data), 0 * data]], axis=2)
        return Reading(values, sizes, errors, matrix, marks)

    def _solved(self, scenarios: Scenarios, points: Floats, plan: Plan) -> Solution:
        found = self.solve(scenarios, plan)
        if isinstance(found, Solution):
            return found
        rarities = self.space.rarities(points)
        line = max(found.rows, key=rarities.__getitem__) if found.rows else int(rarities.argmin())
        where = f" at {describe(scenarios.row(line))}" * bool(found.rows)
        raise FailedError(points[line], f"the second stage{where} is {words(found).rstrip('.')}")

    def _integrands(self, solution: Solution, written: Program, x: Floats, plan: Plan) -> Floats:
        """Return the values, sizes and errors of the cost, the slopes and the averaged rows."""
        point, terms = solution.point, self.slopes(solution, "gradient_terms")
        costs, errors = point.objectives, point.objective_errors + point.gaps + point.given_up
        rows = sizes = np.zeros((len(x), 0))
        if self._soft_rows:
            places = [solution.constraint_index[name] for name in self.soft_names]
            bodies, limits = solution.task.program.values(point.x)[1][:, places], written.limits
            upper, lower = (
                side[:, self._soft_rows] for side in (limits.row_upper, limits.row_lower)
            )
            ends = np.where(
                np.isfinite(upper) & ((plan.prices > 0) | np.isinf(lower)), upper, lower
            )
            costs, rows = costs - bodies @ plan.prices, bodies - ends
            sizes = point.row_terms[:, places] + np.abs(ends)
        rounding = ROUNDING * self.slopes(solution, "slope_terms")
        return np.array(
            [
                np.column_stack([costs, self.slopes(solution), rows]),
                np.column_stack([point.objective_terms, terms, sizes]),
                np.column_stack([errors, BALANCED * terms + rounding, ROUNDING * sizes]),
            ]
        )

    def chances(self, written: Program, x: Floats) -> tuple[Floats, list[Switches]]:
        """Return where each chance constraint holds, as an integrand, and its rows' switches."""
        holds, sides = np.zeros((3, len(x), len(self.levels))), list[Switches]()
        holds[1] = 1
        for number, rows in enumerate(self._chance_rows):
            with np.errstate(all="ignore"):
                bodies, limits = written.values(x)[1][:, rows], written.limits
            slacks = bodies - limits.row_lower[:, rows], limits.row_upper[:, rows] - bodies
            holds[0, :, number] = (np.minimum(*slacks) >= 0).all(axis=1)
            names = [written.constraints[row] for row in rows]
            sides += [Switches("row lower", names, finite(slacks[0]))]
            sides += [Switches("row upper", names, finite(slacks[1]))]
        return holds, sides


def required(found: Solution | Failure) -> Solution:
    """Return solved second stages, or raise UnsuitedError."""
    if isinstance(found, Failure):
        raise UnsuitedError(f"a second stage is {words(found).rstrip('.')}")
    return found


def _gathered(batches: list[Any], found: Integral) -> Candidate | None:
    if len({batch[:2] for batch in batches}) != 1:
        return None
    x, duals = (stacked([batch[k] for batch in batches])[found.numbers] for k in (2, 3))
    return Candidate.guess(x, duals)
