"""Test the claimed second stage, scenario by scenario, at the claimed first stage."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ...core.arrays import Floats, Indices, finite
from ...core.errors import InputError, suggestion
from ...core.scenarios import describe
from ...core.status import Failure, Status
from ...solvers.solution import Solution
from ...solvers.tolerances import BALANCED
from ..claims import REGIME
from ..results import Gap, Verdict, Witness
from ..tolerances import RESOLVED
from ..verdict.finding import Finding, solver_beaten, tie
from ..verdict.phrases import both_sides
from .contest import beats, contest
from .duals import ClaimedDual, is_first_stage_row, judge_dual, judge_first_stage_dual
from .floors import Scales, dual_scales
from .optimum import Optimum, relative
from .unsolved import require
from .witness import solves, witness

#: So many of the scenarios with the largest gaps are tried first. They usually convict.
_FIRST_TRIED = 16

#: From a solution at the claimed first stage: the claimed columns, and the errors of any of them.
Rule = Callable[[Solution], tuple[dict[str, Any], dict[str, Floats]]]


def require_known(solution: Solution, names: Iterable[str]) -> None:
    """Refuse a name that is neither a variable of the user's model nor the dual of a row."""
    added = solution.task.program.added
    known = [name for name in solution.variable_names if name not in added]
    known += [f"dual[{name}]" for name in solution.constraint_names if name not in added]
    for name in set(names).difference(known):
        hint = suggestion(name, known)
        raise InputError(f"recourse names '{name}', which is no variable of the model. {hint}")


class Recourse:
    """Claimed and solved second stages, with a line per scenario and a column per claimed name."""

    def __init__(self, optimum: Optimum, solution: Solution, scales: Scales, rule: Rule) -> None:
        self._optimum, self._solution, self._plan = optimum, solution, solution.first_stage
        self._rtol, count = optimum.instance.settings.rtol, len(solution.scenarios)
        given, doubts = rule(solution)
        self._cases = given.pop(REGIME, np.full(count, None))
        rows = {f"dual[{name}]": row for name, row in solution.constraint_index.items()}
        require_known(solution, given)
        #: The duals of rows that no second stage can move, which are the whole problem's.
        self._pooled = {
            name: (rows[name], given.pop(name))
            for name in list(given)
            if name in rows and is_first_stage_row(solution.task.program, rows[name])
        }
        variables = [name for name in given if name not in rows]
        self._names = variables + [name for name in given if name in rows]
        self._columns = [solution.variable_index[name] for name in variables]
        self._rows = [rows[name] for name in self._names[len(variables) :]]
        self._claimed = np.array([given[name] for name in self._names]).reshape(-1, count).T
        values, duals = solution.value_matrix[:, self._columns], solution.dual_matrix[:, self._rows]
        self._solved = np.hstack([values, duals])
        claimed_values, claimed_duals = np.split(self._claimed, [len(variables)], axis=1)
        sizes, terms = dual_scales(solution, self._rows, claimed_duals, duals)
        self._scales = np.hstack([scales.recourse(solution, variables, claimed_values), sizes])
        self._gaps = finite(self._solved - self._claimed)
        self._compared = np.isfinite(self._solved - self._claimed)
        self._errors = np.hstack(
            [solution.point.errors[:, self._columns], BALANCED * terms * (duals != 0)]
        )
        #: The error in the claimed values, where they too come from a solver.
        self._doubts = np.zeros(self._claimed.shape)
        for name, column in doubts.items():
            self._doubts[:, self._names.index(name)] = column
        self._errors += self._doubts
        self._reached = relative(
            np.where(self._compared, np.abs(self._gaps) + self._errors, 0), finite(self._scales)
        )

    @property
    def unchecked(self) -> list[str]:
        """The names that are claimed where the model has nothing to compare them with."""
        lacking = (np.isfinite(self._claimed) & ~self._compared).any(axis=0)
        names = [name for name, is_lacking in zip(self._names, lacking, strict=True) if is_lacking]
        return names + [name for name in self._pooled if self._pooled_value(name) is None]

    @property
    def reached(self) -> float:
        """The `rtol` at which every value would agree as it is."""
        return float(self._reached.max(initial=0))

    def gaps(self) -> list[Gap]:
        """Return the worst gap of each variable, over its indices, in each operating case."""
        families = np.array([re.sub(r"(?<!^dual)\[.*", "", name) for name in self._names])
        shares, gaps = relative(self._gaps, finite(self._scales)), []
        for case in dict.fromkeys(self._cases.tolist()):
            for family in dict.fromkeys(families.tolist()):
                chosen = self._compared & (self._cases == case)[:, None] & (families == family)
                if chosen.any():
                    at = divmod(int(np.where(chosen, shares, -1).argmax()), len(self._names))
                    gaps.append(
                        Gap(
                            quantity=self._names[at[1]],
                            scale=float(self._scales[at]),
                            total=float(self._gaps[at]),
                            kind="recourse",
                            operating_case=None if case is None else str(case),
                            solver_bound=float(self._errors[at]),
                        )
                    )
        return gaps

    def findings(self) -> Iterator[Finding]:
        """Yield a finding on the variables, then one on each dual."""
        yield self.variables
        first = len(self._columns)
        for column in first + np.argsort(-self._reached[:, first:].max(axis=0), kind="stable"):
            reached = self._reached[:, column]
            yield Finding(
                Verdict.AGREE, reached=float(reached[reached <= self._rtol].max(initial=0))
            )
            if len(lines := np.flatnonzero(reached > self._rtol)):
                claimed = ClaimedDual(
                    self._rows[column - first],
                    self._claimed[lines, column],
                    self._scales[lines, column],
                )
                line, finding = judge_dual(self._optimum, self._solution.take(lines), claimed)
                yield replace(
                    finding, reason=f"{self._both_sides(lines[line], column)}{finding.reason}"
                )
        for name, (row, _) in self._pooled.items():
            if (value := self._pooled_value(name)) is not None and np.isfinite(value):
                finding, plan = judge_first_stage_dual(self._optimum, row, value)[0], self._plan
                found = finding.witness and replace(finding.witness, first_stage=plan)
                yield replace(finding, witness=found)

    @cached_property
    def variables(self) -> Finding:
        """Whether the claimed values are the solver's, or as good."""
        reached = self._reached[:, : len(self._columns)].max(axis=1, initial=0)
        lines = np.flatnonzero(reached > self._rtol)
        finding = Finding(Verdict.AGREE)
        worst = np.sort(lines[np.argsort(-reached[lines], kind="stable")[:_FIRST_TRIED]])
        for chosen in [worst, lines][: (len(lines) > 0) + (len(lines) > len(worst))]:
            finding = self._contest(chosen)
            if finding.verdict is Verdict.DISAGREE or finding.needs_search:
                break
        if finding.verdict is Verdict.AGREE:
            reached = np.append(reached[reached <= self._rtol], finding.reached)
        return replace(finding, reached=float(reached.max()))

    def _contest(self, lines: Indices) -> Finding:
        free, count = self._solution.take(lines), len(self._columns)
        claimed = np.where(self._compared, self._claimed, np.nan)[lines, :count]
        widths, reached = self._rtol * self._scales[lines, :count], self._reached[lines, :count]
        is_blurred = (self._doubts[lines, :count] > RESOLVED * widths).any()
        widths = widths + self._doubts[lines, :count]
        boxes = {
            self._names[c]: (claimed[:, c] - widths[:, c], claimed[:, c] + widths[:, c])
            for c in range(count)
        }
        near = self._optimum.problem.solve_recourse(
            free.scenarios,
            free.first_stage,
            within=boxes,
            thorough=self._optimum.thorough,
            prove=True,
        )
        if isinstance(near, Failure) and near.status is Status.INFEASIBLE:
            return self._infeasible(lines, near)
        near = require(near, "The model at the claimed second stage")
        tolerances, differs = (
            np.full(free.point.x.shape, np.inf),
            np.zeros(free.point.x.shape, dtype=bool),
        )
        tolerances[:, self._columns] = np.where(np.isnan(claimed), np.inf, widths)
        differs[:, self._columns] = np.abs(self._gaps[lines, :count]) > widths
        found = contest(free, near, tolerances, differs)
        if found.claim_wins.any() or self._wins_as_it_stands(free, claimed):
            return solver_beaten("The claimed second stage beats the solver's")
        counted = (
            found.claim_loses if found.claim_loses.any() else ~found.is_tie | found.is_tie.all()
        )
        shares = reached * counted[:, None] * (found.moving[self._columns] | ~differs.any())
        line, column = divmod(int(shares.argmax()), count)
        both = self._both_sides(lines[line], column)
        if found.claim_loses.any():
            rests_on = solves(near, "the first point is the best within tolerance of the claim")
            points = self._witness(
                "better_point",
                lines[line],
                column,
                rests_on,
                near.point.x[[line]],
                found.rival[[line]],
            )
            reason = f"{both}. The claim's is worse there by at least {found.gains[line]:.3g}."
            return Finding(Verdict.DISAGREE, reason, witness=points)
        if is_blurred or not found.is_tie.all():
            reason = f"{both}, but that is too close to tell from the solver's error."
            return Finding(Verdict.INCONCLUSIVE, f"{reason} Try another --rtol.")
        distance = relative(
            finite(near.point.x[:, self._columns] - claimed), finite(self._scales[lines, :count])
        ).max()
        if not differs.any():
            return Finding(Verdict.AGREE, reached=self._rtol)
        return tie(f"{both}, but they are equally good", min(float(distance), self._rtol))

    def _wins_as_it_stands(self, free: Solution, claimed: Floats) -> bool:
        """A local search around the claim may miss a narrow optimum on which the claim sits."""
        if free.is_convex:
            return False
        values = {name: (at, at) for name, at in zip(self._names, claimed.T, strict=False)}
        exact = self._optimum.problem.solve_recourse(
            free.scenarios, free.first_stage, within=values, search=False
        )
        return isinstance(exact, Solution) and bool(beats(exact, free).any())

    def _infeasible(self, lines: Indices, failure: Failure) -> Finding:
        place = failure.rows[0] if failure.rows else 0
        line, count = lines[place], len(self._columns)
        column = int(self._reached[line, :count].argmax())
        point = (self._solution.point.x[lines] if failure.nearest is None else failure.nearest)[
            [place]
        ]
        point[0, self._columns] = np.where(
            self._compared[line, :count], self._claimed[line, :count], point[0, self._columns]
        )
        rests_on = solves(self._solution, "no unclaimed variable or rounding of the claim mends it")
        both = self._both_sides(line, column)
        reason = f"{both}. The claimed second stage is infeasible: {failure.message}."
        return Finding(
            Verdict.DISAGREE,
            reason,
            witness=self._witness("infeasible", line, column, rests_on, point),
        )

    def _witness(
        self, kind: str, line: int, column: int, rests_on: str, *points: Floats
    ) -> Witness:
        return witness(
            self._optimum.instance,
            self._solution.task.program.take(np.array([line]), np.ones(1)),
            *points,
            kind=kind,
            quantity=self._names[column],
            claimed=float(self._claimed[line, column]),
            tolerance=float(self._rtol * self._scales[line, column]),
            first_stage=self._solution.first_stage,
            rests_on=(rests_on,),
        )

    def _pooled_value(self, name: str) -> float | None:
        """Return the one value claimed for a row that every scenario repeats, or None."""
        (row, claimed), task = self._pooled[name], self._solution.task
        values = np.unique(claimed[np.isfinite(claimed)])
        bodies = task.program.values(self._solution.point.x)[1]
        repeated = all(
            len(np.unique(side[:, row])) == 1
            for side in (bodies, task.limits.row_lower, task.limits.row_upper)
        )
        return (
            np.nan
            if not len(values)
            else float(values[0])
            if len(values) == 1 and repeated
            else None
        )

    def _both_sides(self, line: int, column: int) -> str:
        case = f" ({self._cases[line]})" if self._cases[line] else ""
        scenario = self._solution.scenarios.row(line)
        where = f"In the scenario {describe(scenario)}{case} the" if scenario else "The"
        is_against = bool(self._optimum.instance.other)
        lead = both_sides(self._names[column], self._claimed[line, column], is_against)
        return f"{where} {lead} {self._solved[line, column]:.7g}"
