"""Test the claimed second stage, scenario by scenario, at the claimed first stage."""

import re
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ...core.arrays import Floats, Indices, finite
from ...core.errors import InputError, suggestion
from ...core.scenarios import Scenarios, describe
from ...solvers.solution import Failure, Solution, Status
from ..instance import REGIME
from ..results import Gap, Verdict
from .findings import AGREED, Finding, allowance, by_duals, is_level
from .optimum import NEAR_ZERO, Numerical, UnsolvedError, relative, require

#: How far a right-hand side is moved, relative to its row, to read the slope on one side.
_SHIFT = 1e-4


class Recourse:
    """Claimed and solved second stages, with a line per scenario and a column per claimed name."""

    def __init__(self, numerical: Numerical, solution: Solution, thorough: bool) -> None:
        self._problem, self._solution, self._thorough = numerical.problem, solution, thorough
        self._rtol = numerical.instance.settings.rtol
        columns = numerical.instance.recourse(solution.first_stage, solution.scenarios, masks=True)
        self._cases = columns.pop(REGIME, np.full(len(solution.scenarios), None))
        self._names = list(columns)
        self._constraints = {f"dual[{name}]": name for name in solution.constraint_names}
        self._is_dual = np.array([name in self._constraints for name in self._names], dtype=bool)
        shape = (len(self._names), len(solution.scenarios))
        self._claimed = np.array(list(columns.values())).reshape(shape).T
        pairs = [self._solved_column(numerical, name) for name in self._names]
        self._solved = np.array([solved for solved, _ in pairs]).reshape(shape).T
        floors = np.array([floor for _, floor in pairs]).reshape(shape).T
        self._scales = np.fmax(np.fmax(np.abs(self._claimed), np.abs(self._solved)), floors)
        self._gaps = finite(self._solved - self._claimed)
        self._shares = relative(self._gaps, self._scales)

    def gaps(self) -> list[Gap]:
        """Return the worst gap of each variable, over its indices, in each operating case."""
        families = np.array([re.sub(r"(?<!^dual)\[.*", "", name) for name in self._names])
        compared = np.isfinite(self._solved - self._claimed)
        gaps = []
        for case in dict.fromkeys(self._cases.tolist()):
            for family in dict.fromkeys(families.tolist()):
                chosen = compared & (self._cases == case)[:, None] & (families == family)
                if chosen.any():
                    at = divmod(int(np.where(chosen, self._shares, -1).argmax()), len(self._names))
                    gaps.append(
                        Gap(
                            quantity=self._names[at[1]],
                            scale=float(self._scales[at]),
                            total=float(self._gaps[at]),
                            kind="recourse",
                            operating_case=None if case is None else str(case),
                        )
                    )
        return gaps

    def findings(self) -> Iterable[Finding]:
        """Yield a finding on the variables, then one on each dual that differs."""
        yield self.variables
        worst_first = np.argsort(-self._shares.max(axis=0), kind="stable")
        for column in worst_first[self._is_dual[worst_first]]:
            rows = np.flatnonzero(self._shares[:, column] > self._rtol)
            if len(rows):
                yield self._dual(int(column), rows)

    def _solved_column(self, numerical: Numerical, name: str) -> tuple[Floats, Floats]:
        """Return a name's solved values, and the scale below which they count as near zero."""
        solution, optimum = self._solution, numerical.solution
        if name in self._constraints:
            constraint = self._constraints[name]
            solved, usual = solution.duals(constraint), optimum.duals(constraint)
            sizes = solution.row_size_matrix[:, solution.constraint_index[constraint]]
            natural = numerical.natural_objective / sizes
        elif name in solution.variable_index:
            solved, usual = solution.values(name), optimum.values(name)
            natural = np.full(len(solved), numerical.natural_scale(name))
        else:
            hint = suggestion(name, [*solution.variable_names, *self._constraints])
            raise InputError(f"recourse names '{name}', which is no variable of the model. {hint}")
        return solved, np.maximum(natural, NEAR_ZERO * optimum.mean(np.abs(finite(usual))))

    @cached_property
    def variables(self) -> Finding:
        """Whether the claimed values are the solver's, or as good."""
        shares = np.where(self._is_dual, 0.0, self._shares)
        rows = np.flatnonzero((shares > self._rtol).any(axis=1))
        if not len(rows):
            return AGREED
        columns = np.flatnonzero(~self._is_dual)
        claimed, widths = self._claimed[rows], self._rtol * self._scales[rows]
        boxes = {
            self._names[c]: (claimed[:, c] - widths[:, c], claimed[:, c] + widths[:, c])
            for c in columns
        }
        best = self._problem.solve_recourse(
            self._scenarios(rows), self._solution.first_stage, within=boxes, thorough=self._thorough
        )
        if isinstance(best, Failure) and best.status is Status.INFEASIBLE:
            suspects = rows[list(best.rows)] if best.rows else rows
            row = suspects[shares[suspects].max(axis=1).argmax()]
            both = self._both_sides(row, int(shares[row].argmax()))
            reason = f"{both}. The claimed second stage is infeasible: {best.message}."
            return Finding(Verdict.DISAGREE, reason)
        best = require(best, "The model at the claimed second stage")
        free = self._solution.take(rows)
        losses = best.sense * (best.objectives - free.objectives)
        allowed = allowance(best, free, slice(None))
        line = int((losses / allowed).argmax())
        both = self._both_sides(rows[line], int(shares[rows[line]].argmax()))
        if losses[line] > allowed[line]:
            reason = f"{both}. The claim's is worse there by at least {losses[line]:.3g}."
            return Finding(Verdict.DISAGREE, reason)
        if (losses < -allowed).any():
            reason = "The claimed second stage beats the solver's, which is therefore not optimal."
            return Finding(Verdict.INCONCLUSIVE, reason, solver_at_fault=True)
        at = [best.variable_index[self._names[column]] for column in columns]
        level = is_level(free, best, at, pooled=False)
        if not level[shares[rows][:, columns] > self._rtol].all():
            reason = f"{both}, but the objectives are too close for this solver to rank the two."
            return Finding(Verdict.INCONCLUSIVE, f"{reason} Try a larger --rtol.")
        return Finding(Verdict.AGREE, f"{both}, but they are equally good: a tie.", tie=True)

    def _dual(self, column: int, rows: Indices) -> Finding:
        """A dual need not be unique: any value between the slopes on its two sides is right."""
        sides = [
            self._slope(self._constraints[self._names[column]], rows, side) for side in (-1, 1)
        ]
        solved, claimed = self._solved[rows, column], self._claimed[rows, column]
        low, high = np.min([*sides, solved], axis=0), np.max([*sides, solved], axis=0)
        outside = relative(
            np.maximum(low - claimed, claimed - high).clip(0), self._scales[rows, column]
        )
        line = int(outside.argmax())
        both = self._both_sides(rows[line], column)
        evidence = f"{both}. The slopes on its two sides are {low[line]:.6g} and {high[line]:.6g}."
        finding = by_duals(outside[line], 1, self._rtol, evidence)
        tie = Finding(Verdict.AGREE, f"{both}, but that dual is not unique: a tie.", tie=True)
        return tie if finding is AGREED else finding

    def _slope(self, constraint: str, rows: Indices, side: int) -> Floats:
        """Return the dual with the right-hand side moved a little, or ±∞ if that is infeasible."""
        solution = self._solution
        sizes = solution.row_size_matrix[rows, solution.constraint_index[constraint]]
        slopes, left = np.full(len(rows), side * solution.sense * np.inf), np.arange(len(rows))
        while len(left):
            shifts = {constraint: side * _SHIFT * sizes[left]}
            scenarios = self._scenarios(rows[left])
            outcome = self._problem.solve_recourse(scenarios, solution.first_stage, shifts=shifts)
            if isinstance(outcome, Solution):
                slopes[left] = outcome.duals(constraint)
                break
            if not outcome.rows:
                raise UnsolvedError(f"The model with '{constraint}' moved a little", outcome)
            left = np.delete(left, outcome.rows)
        return slopes

    def _scenarios(self, rows: Indices) -> Scenarios:
        return self._solution.scenarios.take(rows, np.ones(len(rows)))

    def _both_sides(self, row: int, column: int) -> str:
        case = f" ({self._cases[row]})" if self._cases[row] else ""
        return (
            f"In the scenario {describe(self._solution.scenarios.row(row))}{case} the claim has "
            f"{self._names[column]} = {self._claimed[row, column]:.7g} "
            f"and the solver {self._solved[row, column]:.7g}"
        )
