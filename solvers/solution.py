"""What a solve returns."""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from typing import Any

import numpy as np

from ..core.arrays import Floats, Indices
from ..core.scenarios import Scenarios


class Status(StrEnum):
    """How a solve ended."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    LIMIT = "limit"
    ERROR = "error"


@dataclass(frozen=True)
class Failure:
    """A solve that gave no answer. It holds no values, so none can be used by mistake."""

    status: Status
    message: str
    #: The scenarios known to be infeasible, when each was solved alone.
    rows: tuple[int, ...] = ()


@dataclass(frozen=True)
class Solution:
    """A point that has passed the recheck of feasibility and first-order conditions.

    The matrices have one row per scenario, and NaN where a scenario lacks the name.
    Objectives keep the model's own sense. A dual is the change in that one scenario's
    objective per unit of the constraint's right-hand side, as in Pyomo.
    """

    scenarios: Scenarios
    sense: int  # 1 to minimise, -1 to maximise
    first_stage_names: tuple[str, ...]
    variable_names: tuple[str, ...]  # the first stage comes first
    constraint_names: tuple[str, ...]
    value_matrix: Floats = field(repr=False)
    dual_matrix: Floats = field(repr=False)
    objectives: Floats = field(repr=False)
    #: How far each objective may be from that of the exact stationary point.
    precisions: Floats = field(repr=False)
    #: Per variable, the summed magnitudes of all that pulls on it, in objective per unit.
    pull_matrix: Floats = field(repr=False)
    reduced_cost_matrix: Floats = field(repr=False)
    #: The largest term of each constraint.
    row_size_matrix: Floats = field(repr=False)
    is_global: bool
    undetermined: tuple[str, ...] = ()

    @property
    def first_stage(self) -> dict[str, float]:
        """The first-stage decisions by name."""
        return dict(zip(self.first_stage_names, self.value_matrix[0].tolist(), strict=False))

    @property
    def objective(self) -> float:
        """The expected objective."""
        return self.mean(self.objectives)

    @property
    def precision(self) -> float:
        """How far the expected objective may be from that of the exact stationary point."""
        return self.mean(self.precisions)

    def mean(self, per_scenario: Floats) -> float:
        """Return the expectation of one number per scenario."""
        return float(np.dot(self.scenarios.probabilities, per_scenario))

    def take(self, rows: Indices) -> "Solution":
        """Return some scenarios' part of the solution, as if they were equally likely."""
        arrays: dict[str, Any] = {
            n: v[rows] for n, v in vars(self).items() if isinstance(v, np.ndarray)
        }
        return replace(self, scenarios=self.scenarios.take(rows, np.ones(len(rows))), **arrays)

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
