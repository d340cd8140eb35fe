"""Test a claimed rule where the scenarios stay joined: by a tree, a soft row or a variance.

No scenario can then be judged alone. The model is solved whole with every claimed value in its box.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from ...core.arrays import Mask, finite
from ...core.scenarios import Scenarios, describe
from ...core.status import Failure, Status
from ...solvers.programs import Boxes, fixing
from ...solvers.solution import Solution
from ..claims import REGIME
from ..results import Gap, Verdict
from ..tolerances import RESOLVED
from ..verdict.finding import Finding, solver_beaten, tie
from ..verdict.phrases import both_sides, give_or_take
from .contest import contest
from .first_stage import FirstStage
from .floors import Scales
from .neighbourhood import Neighbourhood
from .optimum import relative
from .recourse import Rule, require_known
from .unsolved import require
from .witness import witness


class Policy:
    """Claimed and solved later decisions, with a line per scenario and a column per name."""

    def __init__(self, stage: FirstStage, solution: Solution, scales: Scales, rule: Rule) -> None:
        self._stage, self._scales_of, self._rule = stage, scales, rule
        self.optimum, self.solution = stage.optimum, solution
        given, doubts = rule(solution)
        given.pop(REGIME, None)
        require_known(solution, given)
        for name in given.keys() - solution.variable_index.keys():
            self.optimum.instance.refuse(
                f"'{name}' in `recourse`", "stages", "chance", "IN_EXPECTATION", "risk"
            )
        self.names, count = list(given), len(solution.scenarios)
        self._columns = [solution.variable_index[name] for name in self.names]
        self.claimed = np.array(list(given.values()), dtype=float).reshape(-1, count).T
        self._solved = solution.value_matrix[:, self._columns]
        self._scales = finite(scales.recourse(solution, self.names, self.claimed))
        self._gaps = finite(self._solved - self.claimed)
        none = np.zeros(count)
        self._doubts = np.array([doubts.get(n, none) for n in self.names]).reshape(-1, count).T
        self._errors = solution.point.errors[:, self._columns] + self._doubts
        self._rtol = self.optimum.instance.settings.rtol
        distances = (np.abs(self._gaps) + self._errors) * np.isfinite(self._solved - self.claimed)
        #: Each value's distance from the solver's, as a share of its scale.
        self.shares = relative(distances, self._scales)

    @property
    def unchecked(self) -> list[str]:
        """The names that are claimed where the model has nothing to compare them with."""
        lacking = (np.isfinite(self.claimed) & np.isnan(self._solved)).any(axis=0)
        return [name for name, is_lacking in zip(self.names, lacking, strict=True) if is_lacking]

    @property
    def reached(self) -> float:
        """The `rtol` at which every value would agree as it is."""
        return float(self.shares.max(initial=0))

    def gaps(self) -> list[Gap]:
        """Return the worst gap of each variable, over its indices."""
        families = np.array([name.partition("[")[0] for name in self.names])
        places = [self._worst(families == family) for family in dict.fromkeys(families.tolist())]
        return [
            Gap(
                quantity=self.names[at[1]],
                scale=float(self._scales[at]),
                total=float(self._gaps[at]),
                kind="recourse",
                solver_bound=float(self._errors[at]),
            )
            for at in places
        ]

    def findings(self) -> Iterator[Finding]:
        """Yield the finding on the whole rule."""
        yield self.foresight() or self.variables

    def foresight(self) -> Finding | None:
        """Convict a rule that gives one node two values, and so uses what it has not yet seen."""
        program, widths = self.solution.task.program, self._rtol * self._scales + self._doubts
        for columns, nodes in program.later:
            for column in np.flatnonzero(np.isin(self._columns, columns)).tolist():
                values, least = self.claimed[:, column], np.full(nodes.max() + 1, np.inf)
                np.fmin.at(least, nodes, values + widths[:, column])
                excess = np.nan_to_num(values - widths[:, column] - least[nodes], nan=-1.0)
                if excess[high := int(excess.argmax())] > 0:
                    low = int(np.nanargmin(np.where(nodes == nodes[high], values, np.nan)))
                    return self._foresees(np.sort([low, high]), column)
        return None

    @cached_property
    def variables(self) -> Finding:
        """Whether the claimed values are the solver's, or as good."""
        if self.reached <= self._rtol:
            return Finding(Verdict.AGREE, reached=self.reached)
        free, sample = self.solution, self.optimum.sample
        around = Neighbourhood(self.optimum, cache(self._boxes))
        near = around.best(free.scenarios)
        if isinstance(near, Failure) and near.status is Status.INFEASIBLE:
            at = self._worst(np.ones(len(self.names), dtype=bool))
            exact = {name: (c, c) for name, c in zip(self.names, self.claimed.T, strict=True)}
            subject = f"{self._both_sides(at)}. The claimed rule"
            finding = around.infeasible(subject, free.scenarios, near, exact, **self._facts(at))
            return replace(finding, reached=self.reached)
        near = require(near, "The model at the claimed rule")
        widths, shape = self._rtol * self._scales, free.point.x.shape
        tolerances, differs = np.full(shape, np.inf), np.zeros(shape, dtype=bool)
        tolerances[:, self._columns] = np.where(np.isnan(self.claimed), np.inf, widths)
        differs[:, self._columns] = np.abs(self._gaps) > widths + self._doubts
        found = contest(free, near, tolerances, differs)
        if found.claim_wins.any():
            return solver_beaten("The claimed rule beats the solver's")
        # Where the solver's point and the best near the claim part most.
        apart = relative((free.point.x - near.point.x)[:, self._columns], self._scales)
        at = self._worst(found.moving[self._columns] | ~differs.any(), finite(apart) > 0)
        both = self._both_sides(at)
        if found.is_tie.all() and (self._doubts <= RESOLVED * widths).all():
            return tie(f"{both}, but they are equally good", self._rtol)
        error = around.error_of(found, self._stage.evaluated) if found.claim_loses.all() else 0.0
        if not found.claim_loses.all() or found.gains[0] - found.errors[0] <= error:
            doubt = "the sampling error" if error else "the solver's error"
            reason = f"{both}, but {doubt} leaves that open."
            is_coarse = bool(error) or not sample.is_exact
            return Finding(Verdict.INCONCLUSIVE, reason, False, self.reached, is_coarse)
        points = around.better_point(near, found, error, **self._facts(at))
        loss = give_or_take(found.gains[0], error, 3)
        reason = f"{both}. In expectation the claimed rule is worse by at least {loss}."
        return Finding(Verdict.DISAGREE, reason, reached=self.reached, witness=points)

    def _boxes(self, scenarios: Scenarios) -> Boxes:
        own = self
        if scenarios is not self.solution.scenarios:
            at_claim = self._stage.evaluated(scenarios)
            own = Policy(self._stage, at_claim, self._scales_of, self._rule)
        widths = own._rtol * own._scales + own._doubts
        ends = zip((own.claimed - widths).T, (own.claimed + widths).T, strict=True)
        return {**fixing(own.solution.first_stage), **dict(zip(own.names, ends, strict=True))}

    def _worst(self, columns: Mask, among: Mask | bool = True) -> tuple[int, int]:
        ranks = np.where(columns, finite(self.shares) * np.where(among, 1, 1e-9), -1)
        return divmod(int(ranks.argmax()), len(self.names))

    def _foresees(self, lines: Any, column: int) -> Finding:
        name, scenarios = self.names[column], self.solution.scenarios
        point = self.solution.point.x[lines]
        point[:, self._columns[column]] = values = self.claimed[lines, column]
        reason = (
            f"The claimed rule uses what it has not yet seen. It gives {name} = {values[0]:.7g} on "
            f"the path {describe(scenarios.row(lines[0]))}, and {values[1]:.7g} on the path "
            f"{describe(scenarios.row(lines[1]))}. The two look the same when {name} is decided."
        )
        program = self.solution.task.program.take(lines, np.ones(2))
        facts: dict[str, Any] = self._facts((lines[0], column)) | {"scenario": 0}
        found = witness(self.optimum.instance, program, point, kind="infeasible", **facts)
        return Finding(Verdict.DISAGREE, reason, reached=np.inf, witness=found)

    def _facts(self, at: tuple[int, int]) -> dict[str, Any]:
        return {
            "quantity": self.names[at[1]],
            "claimed": float(self.claimed[at]),
            "tolerance": float(self._rtol * self._scales[at]),
            "first_stage": self.solution.first_stage,
            "scenario": int(at[0]),
        }

    def _both_sides(self, at: tuple[int, int]) -> str:
        scenario = describe(self.solution.scenarios.row(at[0]))
        lead = both_sides(self.names[at[1]], self.claimed[at], bool(self._stage.other))
        return f"In the scenario {scenario} the {lead} {self._solved[at]:.7g}"
