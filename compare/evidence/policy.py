"""Evidence on a claimed rule where the scenarios stay joined: by a tree, a soft row or a variance.

No scenario can then be judged alone. The model is solved whole with every claimed value in its box.
"""

from collections.abc import Iterator
from functools import cache, partial
from typing import Any, Literal

import numpy as np

from ...core.arrays import Floats, Mask, finite
from ...core.scenarios import Scenarios, describe
from ...core.status import Failure, Status
from ...solvers.programs import Boxes, fixing
from ...solvers.solution import Solution
from ..claims import REGIME
from ..results import Gap
from ..settings import Basis
from ..verdict.comparison import Place
from ..verdict.facts import Rivalry, Violation
from ..verdict.phrases import both_sides
from .claimed import (
    Rule,
    about,
    best_basis,
    held_against,
    in_scenario,
    later_values,
    require_known,
    worst_gaps,
)
from .first_stage import FirstStage
from .floors import Floors
from .neighbourhood import Neighbourhood
from .unsolved import require
from .witness import witness


class Policy:
    """Claimed and solved later decisions, with a line per scenario and a column per name."""

    kind: Literal["policy"] = "policy"
    has_soft_rows = False

    def __init__(self, stage: FirstStage, solution: Solution, floors: Floors, rule: Rule) -> None:
        self._stage, self._floors, self._rule = stage, floors, rule
        self.optimum, self.solution = stage.optimum, solution
        given, doubts = rule(solution)
        given.pop(REGIME, None)
        require_known(solution, given)
        for name in given.keys() - solution.variable_index.keys():
            self.optimum.instance.refuse(
                f"'{name}' in `recourse`", "stages", "chance", "IN_EXPECTATION", "risk"
            )
        self.names, self._columns = list(given), [solution.variable_index[n] for n in given]
        self.comparison = later_values(self.optimum, solution, floors, given, doubts)
        self._nearby: dict[bytes, tuple[Neighbourhood, Solution | Failure]] = {}

    @property
    def unchecked(self) -> list[str]:
        """The names that are claimed where the model has nothing to compare them with."""
        return self.comparison.unchecked

    @property
    def reached(self) -> float:
        """The `rtol` at which every value would agree as it is."""
        return float(self.comparison.reached.max(initial=0))

    def gaps(self) -> list[Gap]:
        """Return the worst gap of each variable, over its indices."""
        return worst_gaps(self.comparison)

    def where(self, line: int) -> str:
        """Return the words that name a line's scenario."""
        return in_scenario(self.solution, line)

    def lead(self) -> None:
        """Whether the claim beats the solver shows only once it is solved near the claim."""

    def best_within(self, widths: Floats, off: Mask) -> Iterator[Rivalry | Violation]:
        """Solve the whole model within these widths of the rule."""
        (around, near), compared = self._near(widths), self.comparison
        if isinstance(near, Failure) and near.status is Status.INFEASIBLE:
            at, scenarios = compared.worst(), self.solution.scenarios
            exact = {name: (c, c) for name, c in zip(self.names, compared.claimed.T, strict=True)}
            subject = f"{both_sides(self, at)}. The claimed rule"
            yield around.violation(subject, scenarios, near, exact, **self._facts(at))
        else:
            yield self._rivalry(around, require(near, "The model at the claimed rule"), widths)

    def on_every_sample(self, widths: Floats) -> Iterator[Rivalry | None]:
        """A rule is compared on the one sample, as the recourse is."""
        around, near = self._near(widths)
        yield self._rivalry(around, near, widths) if isinstance(near, Solution) else None

    def foresight(self) -> Violation | None:
        """Find a node to which the rule gives two values, and so uses what it has not yet seen."""
        compared, widths = self.comparison, self._widths
        for columns, nodes in self.solution.task.program.later:
            for column in np.flatnonzero(np.isin(self._columns, columns)).tolist():
                values, least = compared.claimed[:, column], np.full(nodes.max() + 1, np.inf)
                np.fmin.at(least, nodes, values + widths[:, column])
                excess = np.nan_to_num(values - widths[:, column] - least[nodes], nan=-1.0)
                if excess[high := int(excess.argmax())] > 0:
                    low = int(np.nanargmin(np.where(nodes == nodes[high], values, np.nan)))
                    return self._foresees(np.sort([low, high]), column)
        return None

    @property
    def _widths(self) -> Floats:
        return self.comparison.tolerances + self.comparison.doubts

    def _near(self, widths: Floats) -> tuple[Neighbourhood, Solution | Failure]:
        if (key := widths.tobytes()) not in self._nearby:
            around = Neighbourhood(self.optimum, cache(partial(self._boxes, widths)))
            self._nearby[key] = around, around.best(self.solution.scenarios)
        return self._nearby[key]

    def _boxes(self, widths: Floats, scenarios: Scenarios) -> Boxes:
        own = self
        if scenarios is not self.solution.scenarios:
            own = Policy(self._stage, self._stage.evaluated(scenarios), self._floors, self._rule)
            widths = own._widths
        claimed = own.comparison.claimed
        ends = zip((claimed - widths).T, (claimed + widths).T, strict=True)
        return {**fixing(own.solution.first_stage), **dict(zip(own.names, ends, strict=True))}

    def _rivalry(self, around: Neighbourhood, near: Solution, widths: Floats) -> Rivalry:
        compared, columns, free = self.comparison, self._columns, self.solution
        differs = compared.misses > widths
        found = held_against(free, near, columns, compared.claimed, widths, differs)
        is_apart = (free.point.x != near.point.x)[:, columns]
        at = compared.worst(differs & is_apart & found.moving[columns])
        return around.rivalry(
            near,
            found,
            self._stage.evaluated,
            self._facts(at),
            places=[at],
            distances=np.abs(finite(near.point.x[:, columns] - compared.claimed)),
            differs=differs,
            basis=best_basis(near, columns, compared.claimed),
        )

    def _foresees(self, lines: Any, column: int) -> Violation:
        name, scenarios = self.names[column], self.solution.scenarios
        point = self.solution.point.x[lines]
        point[:, self._columns[column]] = values = self.comparison.claimed[lines, column]
        program = self.solution.task.program.take(lines, np.ones(2))
        facts: dict[str, Any] = self._facts((lines[0], column)) | {"scenario": 0}
        return Violation(
            subject="The claimed rule uses what it has not yet seen",
            cause=(
                f"it gives {name} = {values[0]:.7g} on the path "
                f"{describe(scenarios.row(lines[0]))}, and {values[1]:.7g} on the path "
                f"{describe(scenarios.row(lines[1]))}. The two look the same when {name} is decided"
            ),
            basis=Basis.NUMERICAL,
            witness=witness(self.optimum.instance, program, point, kind="infeasible", **facts),
        )

    def _facts(self, at: Place) -> dict[str, Any]:
        place = {"first_stage": self.solution.first_stage, "scenario": int(at[0])}
        return about(self.comparison, at) | place
