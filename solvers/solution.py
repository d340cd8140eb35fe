"""What a solve returns."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Indices
from ..core.scenarios import Scenarios
from .compile.task import Task
from .verify.point import Point


@dataclass(frozen=True)
class Solution:
    """A point that has passed the recheck, in the user's names and sense.

    The matrices have one row per scenario, and NaN where a scenario lacks the name.
    A dual is the change in that one scenario's objective per unit of the constraint's
    right-hand side, as in Pyomo. With integers, it is that of the problem with them fixed.
    """

    task: Task = field(repr=False)
    point: Point = field(repr=False)
    #: Whether the model is proved convex, once its integers are relaxed.
    is_convex: bool
    is_global: bool
    #: Whether every scenario was searched, and independent starts reached this same value.
    reproduced: bool = False
    undetermined: tuple[str, ...] = ()
    #: Whether it was solved with a jump in it, as a solver that the user chose may require.
    has_jump: bool = False

    @property
    def scenarios(self) -> Scenarios:
        """The scenarios that were solved."""
        return self.task.program.scenarios

    @property
    def sense(self) -> int:
        """1 to minimise, −1 to maximise."""
        return self.task.program.sense

    @property
    def variable_names(self) -> tuple[str, ...]:
        """Every variable's flat name. The first stage comes first."""
        return self.task.program.variables

    @property
    def first_stage_names(self) -> tuple[str, ...]:
        """The flat names of the first stage."""
        program = self.task.program
        return tuple(n for n in program.variables[: program.first_stage] if n not in program.added)

    @property
    def constraint_names(self) -> tuple[str, ...]:
        """Every constraint's flat name."""
        return self.task.program.constraints

    @cached_property
    def value_matrix(self) -> Floats:
        """The variables' values."""
        return np.where(self.task.program.present[0], self.point.x + 0.0, np.nan)

    @cached_property
    def dual_matrix(self) -> Floats:
        """The constraints' duals."""
        return np.where(self.task.program.present[1], 0.0 - self.sense * self.point.duals, np.nan)

    @property
    def objectives(self) -> Floats:
        """Each scenario's objective."""
        return self.sense * self.point.objectives + 0.0

    @property
    def first_stage(self) -> dict[str, float]:
        """The first-stage decisions by name."""
        values = (self.point.x[0] + 0.0).tolist()
        return {name: values[self.variable_index[name]] for name in self.first_stage_names}

    @property
    def objective(self) -> float:
        """The expected objective."""
        return self.mean(self.objectives)

    @property
    def objective_error(self) -> float:
        """How far the expected objective may be from the exact optimum's."""
        return self.mean(self.point.objective_errors)

    @property
    def bound(self) -> float | None:
        """A proven bound on the expected objective, if a solver gave one."""
        distances = self.point.above_bound
        is_known = np.isfinite(distances).all()
        return self.objective - self.sense * self.mean(distances) if is_known else None

    def mean(self, per_scenario: Floats) -> float:
        """Return the expectation of one number per scenario."""
        return float(np.dot(self.scenarios.probabilities, per_scenario))

    def take(self, rows: Indices) -> "Solution":
        """Return some scenarios' part of the solution, as if they were equally likely."""
        return replace(
            self, task=self.task.take(rows, np.ones(len(rows))), point=self.point.take(rows)
        )

    def values(self, variable: str) -> Floats:
        """Return a variable's value in every scenario, by Pyomo's flat name."""
        return self.value_matrix[:, self.variable_index[variable]]

    def duals(self, constraint: str) -> Floats:
        """Return a constraint's dual in every scenario, by Pyomo's flat name."""
        return self.dual_matrix[:, self.constraint_index[constraint]]

    @cached_property
    def variable_index(self) -> dict[str, int]:
        """The column of each variable."""
        return {name: column for column, name in enumerate(self.variable_names)}

    @cached_property
    def constraint_index(self) -> dict[str, int]:
        """The column of each constraint."""
        return {name: column for column, name in enumerate(self.constraint_names)}
