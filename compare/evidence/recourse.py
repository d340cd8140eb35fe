"""Evidence on the claimed second stage, scenario by scenario, at the claimed first stage."""

from collections.abc import Iterator
from functools import partial
from typing import Literal

import numpy as np

from ...core.arrays import Floats, Indices, Mask, finite, relative
from ...core.status import Failure, Status
from ...solvers.programs import Boxes
from ...solvers.solution import Solution
from ..claims import REGIME
from ..results import Gap, Witness
from ..verdict.comparison import Place
from ..verdict.facts import Lead, Rivalry, Violation
from ..verdict.phrases import both_sides
from .claimed import (
    Rule,
    about,
    as_matrix,
    best_basis,
    held_against,
    in_scenario,
    later_values,
    require_known,
    worst_gaps,
)
from .contest import beats
from .duals import ClaimedDuals, is_first_stage_row
from .floors import Floors
from .neighbourhood import BEST_NEAR, feasibility_basis
from .optimum import Optimum
from .unsolved import require
from .witness import solves, witness

#: So many of the scenarios with the largest gaps are tried first. They usually convict.
_FIRST_TRIED = 16


class Recourse:
    """Claimed and solved second stages, with a line per scenario and a column per claimed name."""

    kind: Literal["recourse"] = "recourse"
    has_soft_rows = False

    def __init__(self, optimum: Optimum, solution: Solution, floors: Floors, rule: Rule) -> None:
        self._optimum, self.solution, count = optimum, solution, len(solution.scenarios)
        given, doubts = rule(solution)
        self._cases = given.pop(REGIME, np.full(count, None))
        require_known(solution, given)
        rows = {f"dual[{name}]": row for name, row in solution.constraint_index.items()}
        duals = {rows[name]: given.pop(name) for name in list(given) if name in rows}
        self._columns = [solution.variable_index[name] for name in given]
        self.comparison = later_values(optimum, solution, floors, given, doubts)
        common = [row for row in duals if is_first_stage_row(solution.task.program, row)]
        #: The claimed duals of rows that no second stage can move, which are the whole problem's.
        #: One that differs between the scenarios, or whose row does, is None.
        self.pooled = {row: self._pooled_value(row, duals.pop(row)) for row in common}
        claimed = as_matrix(duals.values(), count)
        self.duals = ClaimedDuals(optimum, solution, list(duals), claimed, self.where)
        self._nearby: dict[bytes, Solution | Failure] = {}

    @property
    def unchecked(self) -> list[str]:
        """The names that are claimed where the model has nothing to compare them with."""
        rows = self.solution.constraint_names
        pooled = [f"dual[{rows[row]}]" for row, value in self.pooled.items() if value is None]
        return self.comparison.unchecked + self.duals.comparison.unchecked + pooled

    @property
    def reached(self) -> float:
        """The `rtol` at which every value would agree as it is."""
        return max(float(each.comparison.reached.max(initial=0)) for each in (self, self.duals))

    def gaps(self) -> list[Gap]:
        """Return the worst gap of each variable and dual, in each operating case."""
        gaps = [g for each in (self, self.duals) for g in worst_gaps(each.comparison, self._cases)]
        order = [None if case is None else str(case) for case in dict.fromkeys(self._cases)]
        return sorted(gaps, key=lambda gap: order.index(gap.operating_case))

    def where(self, line: int) -> str:
        """Return the words that name a line's scenario."""
        return in_scenario(self.solution, line, self._cases[line])

    def lead(self) -> None:
        """Whether the claim beats the solver shows only once it is solved near the claim."""

    def best_within(self, widths: Floats, off: Mask) -> Iterator[Rivalry | Violation | Lead]:
        """Solve the scenarios that are off within these widths of the claim, the worst first."""
        lines, reached = np.flatnonzero(off.any(axis=1)), self.comparison.reached.max(axis=1)
        worst = np.sort(lines[np.argsort(-reached[lines], kind="stable")[:_FIRST_TRIED]])
        for chosen in [worst, lines][: 1 + (len(lines) > len(worst))]:
            near = self._near(chosen, widths)
            if isinstance(near, Failure) and near.status is Status.INFEASIBLE:
                yield self._violation(chosen, near)
            elif self._wins_as_it_stands(chosen):
                yield Lead("The claimed second stage beats the solver's")
            else:
                near = require(near, "The model at the claimed second stage")
                yield self._rivalry(chosen, near, widths)

    def on_every_sample(self, widths: Floats) -> Iterator[Rivalry | None]:
        """Solve every scenario that is open. Each stands alone, so no other sample adds to it."""
        lines = np.flatnonzero(self.comparison.is_open.any(axis=1))
        near = self._near(lines, widths)
        yield self._rivalry(lines, near, widths) if isinstance(near, Solution) else None

    def _near(self, lines: Indices, widths: Floats) -> Solution | Failure:
        if (key := lines.tobytes() + widths[lines].tobytes()) not in self._nearby:
            self._nearby[key] = self._solve(
                lines, widths, thorough=self._optimum.thorough, prove=True
            )
        return self._nearby[key]

    def _solve(self, lines: Indices, widths: Floats | float, **ways: bool) -> Solution | Failure:
        free, claimed = self.solution.take(lines), self._claimed
        ends = zip((claimed - widths)[lines].T, (claimed + widths)[lines].T, strict=True)
        boxes: Boxes = dict(zip(self.comparison.optimum.names, ends, strict=True))
        problem = self._optimum.problem
        return problem.solve_recourse(free.scenarios, free.first_stage, within=boxes, **ways)

    @property
    def _claimed(self) -> Floats:
        return np.where(self.comparison.compared, self.comparison.claimed, np.nan)

    def _rivalry(self, lines: Indices, near: Solution, widths: Floats) -> Rivalry:
        compared, columns, claimed = self.comparison, self._columns, self._claimed[lines]
        distances, differs = np.zeros(widths.shape), np.zeros(widths.shape, dtype=bool)
        distances[lines] = np.abs(finite(near.point.x[:, columns] - claimed))
        differs[lines] = (compared.misses > widths)[lines]
        free = self.solution.take(lines)
        found = held_against(free, near, columns, claimed, widths[lines], differs[lines])
        shares = relative(compared.gaps, compared.scales)[lines] * differs[lines]
        blamed = (shares * np.where(found.moving[columns], 1, 1e-9)).argmax(axis=1)
        places = list(zip(lines.tolist(), blamed.tolist(), strict=True))

        def better_point(entry: int, _: float) -> Witness:
            points = near.point.x[[entry]], found.rival[[entry]]
            return self._witness("better_point", places[entry], solves(near, BEST_NEAR), *points)

        return Rivalry(
            contest=found,
            places=places,
            distances=distances,
            differs=differs,
            basis=best_basis(near, columns, claimed),
            scenarios=1,
            sampling_error=partial(float, 0),
            witness=better_point,
        )

    def _wins_as_it_stands(self, lines: Indices) -> bool:
        """A local search around the claim may miss a narrow optimum on which the claim sits."""
        exact = None if self.solution.is_convex else self._solve(lines, 0.0, search=False)
        return isinstance(exact, Solution) and bool(beats(exact, self.solution.take(lines)).any())

    def _violation(self, lines: Indices, failure: Failure) -> Violation:
        entry, solution = failure.rows[0] if failure.rows else 0, self.solution
        line = int(lines[entry])
        at, claimed = (line, int(self.comparison.reached[line].argmax())), self._claimed[[line]]
        point = (solution.point.x[lines] if failure.nearest is None else failure.nearest)[[entry]]
        point[:, self._columns] = np.where(np.isnan(claimed), point[:, self._columns], claimed)
        rests_on = solves(solution, "no unclaimed variable or rounding of the claim mends it")
        return Violation(
            subject=f"{both_sides(self, at)}. The claimed second stage is infeasible",
            cause=failure.message,
            basis=feasibility_basis(solution, [*solution.first_stage, *self._named(line)]),
            witness=self._witness("infeasible", at, rests_on, point),
        )

    def _named(self, line: int) -> list[str]:
        names = self.comparison.optimum.names
        return [names[column] for column in np.flatnonzero(self.comparison.compared[line])]

    def _witness(self, kind: str, at: Place, rests_on: str, *points: Floats) -> Witness:
        return witness(
            self._optimum.instance,
            self.solution.task.program.take(np.array(at[:1]), np.ones(1)),
            *points,
            kind=kind,
            first_stage=self.solution.first_stage,
            rests_on=(rests_on,),
            **about(self.comparison, at),
        )

    def _pooled_value(self, row: int, claimed: Floats) -> float | None:
        task, values = self.solution.task, np.unique(claimed[np.isfinite(claimed)])
        if not len(values):
            return np.nan
        bodies = task.program.values(self.solution.point.x)[1]
        sides = bodies, task.limits.row_lower, task.limits.row_upper
        is_repeated = all(len(np.unique(side[:, row])) == 1 for side in sides)
        return float(values[0]) if len(values) == 1 and is_repeated else None
