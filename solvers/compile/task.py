"""One optimisation to be done on a program."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.arrays import Floats, Indices, Mask
from ..tolerances import LEAST_WEIGHT
from .program import Limits, Program


@dataclass(frozen=True)
class Task:
    """A program, the bounds that apply this time, and whether its scenarios are tied together."""

    program: Program
    limits: Limits
    #: How many leading variables all scenarios share: the first stage, or 0 to solve each alone.
    shared: int

    @cached_property
    def weights(self) -> Floats:
        """Each scenario's weight in the objective. They average 1.

        With probabilities as weights, IPOPT's barrier outweighs each scenario and drives a
        non-convex model into its flat regions, where it may then report success.
        """
        probabilities = self.program.scenarios.probabilities
        if not self.shared:
            return np.ones(len(probabilities))
        return np.maximum(probabilities * len(probabilities), LEAST_WEIGHT)

    @cached_property
    def owners(self) -> Indices:
        """For each place in the flattened variable matrix, the place that holds its value."""
        owners = np.arange(np.prod(self.program.shape)).reshape(self.program.shape)
        owners[:, : self.shared] = owners[0, : self.shared]
        return owners.ravel()

    def bounds(self) -> tuple[Floats, Floats]:
        """Return new copies of the variables' bounds; a shared one obeys every scenario's."""
        lower = self.program.snap(self.limits.lower, 1)
        upper = self.program.snap(self.limits.upper, -1)
        lower[:, : self.shared] = lower[:, : self.shared].max(axis=0)
        upper[:, : self.shared] = upper[:, : self.shared].min(axis=0)
        return lower, upper

    @cached_property
    def has_choices(self) -> bool:
        """Whether some discrete variable is not fixed."""
        return bool(np.less(*self.bounds())[:, self.program.integers].any())

    def pooled(self, matrix: Floats) -> Floats:
        """Return the matrix with each shared column replaced by its weighted mean."""
        pooled = matrix.copy()
        pooled[:, : self.shared] = self.weights @ matrix[:, : self.shared] / self.weights.sum()
        return pooled

    def jointly(self, passed: Mask) -> Mask:
        """Return which scenarios pass, given that those with a shared first stage pass together."""
        return np.full(len(passed), passed.all()) if self.shared else passed

    def holding(self, x: Floats, chosen: Mask) -> "Task":
        """Return the task with the chosen variables fixed as they are in x."""
        lower, upper = (np.where(chosen, x, b) for b in (self.limits.lower, self.limits.upper))
        shared = self.shared * (lower < upper)[:, : self.shared].any()
        return Task(self.program, replace(self.limits, lower=lower, upper=upper), int(shared))

    def frozen(self, x: Floats) -> "Task":
        """Return the scenarios standing alone, with the shared variables fixed as they are in x."""
        return self.holding(x, np.arange(x.shape[1]) < self.shared)

    def take(self, chosen: Indices, weights: Floats | None = None) -> "Task":
        """Return the task of some scenarios, which must be in ascending order."""
        weights = self.weights[chosen] if weights is None else weights
        return Task(self.program.take(chosen, weights), self.limits.take(chosen), self.shared)
