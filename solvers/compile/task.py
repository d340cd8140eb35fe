"""One optimisation to be done on a program."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.arrays import Floats, Indices, Mask, total
from ..tolerances import LEAST_WEIGHT
from .program import Limits, Program


@dataclass(frozen=True)
class Task:
    """A program, the bounds that apply this time, and whether its scenarios are tied together."""

    program: Program
    limits: Limits
    #: How many leading variables all scenarios share: the first stage, or 0 to solve each alone.
    #: Unless it is 0, they also share the variables of each later node, and the averaged rows.
    shared: int

    @property
    def is_coupled(self) -> bool:
        """Whether more than the first stage ties the scenarios together."""
        return bool(self.shared) and self.program.is_coupled

    @cached_property
    def averaged(self) -> Mask:
        """Which rows hold for the mean over the scenarios."""
        rows = self.program.averaged if self.shared else ()
        return np.isin(np.arange(len(self.program.constraints)), rows)

    @cached_property
    def _later(self) -> list[tuple[Indices, Indices]]:
        """The variables of each later stage, and the first scenario of each scenario's node."""
        found = []
        for columns, nodes in self.program.later if self.shared else ():
            _, firsts, which = np.unique(nodes, return_index=True, return_inverse=True)
            found.append((columns, firsts[which]))
        return found

    @cached_property
    def tied(self) -> Mask:
        """Which variables several scenarios share."""
        tied = np.arange(len(self.program.variables)) < self.shared
        for columns, _ in self._later:
            tied[columns] = True
        return tied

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
        for columns, firsts in self._later:
            owners[:, columns] = owners[np.ix_(firsts, columns)]
        return owners.ravel()

    def masses(self) -> Floats:
        """Return the weight of all the scenarios that share each value."""
        weights = np.broadcast_to(self.weights[:, None], self.program.shape)
        return total(self.owners, weights, self.owners.shape)[self.owners].reshape(weights.shape)

    def bounds(self) -> tuple[Floats, Floats]:
        """Return new copies of the variables' bounds; a shared one obeys every scenario's."""
        lower = self.program.snap(self.limits.lower, 1)
        upper = self.program.snap(self.limits.upper, -1)
        lower[:, : self.shared] = lower[:, : self.shared].max(axis=0)
        upper[:, : self.shared] = upper[:, : self.shared].min(axis=0)
        for columns, firsts in self._later:
            for side, tightest in ((lower, np.maximum), (upper, np.minimum)):
                own = side[:, columns]
                tightest.at(own, firsts, side[:, columns])
                side[:, columns] = own[firsts]
        return lower, upper

    @cached_property
    def has_choices(self) -> bool:
        """Whether some discrete variable is not fixed."""
        return bool(np.less(*self.bounds())[:, self.program.integers].any())

    def pooled(self, matrix: Floats) -> Floats:
        """Return the matrix with each shared column replaced by its weighted mean."""
        pooled = matrix.copy()
        pooled[:, : self.shared] = self.weights @ matrix[:, : self.shared] / self.weights.sum()
        for columns, firsts in self._later:
            masses = np.bincount(firsts, self.weights)[firsts]
            for column in columns:
                sums = np.bincount(firsts, self.weights * matrix[:, column])
                pooled[:, column] = sums[firsts] / masses
        return pooled

    def means(self, by_row: Floats) -> Floats:
        """Return the matrix with the column of each averaged row replaced by its mean."""
        return self.program.means(by_row) if self.shared else by_row

    def jointly(self, passed: Mask) -> Mask:
        """Return which scenarios pass, given that those with a shared first stage pass together."""
        return np.full(len(passed), passed.all()) if self.shared else passed

    def holding(self, x: Floats, chosen: Mask) -> "Task":
        """Return the task with the chosen variables fixed as they are in x."""
        lower, upper = (np.where(chosen, x, b) for b in (self.limits.lower, self.limits.upper))
        shared = self.shared * (self.is_coupled or (lower < upper)[:, : self.shared].any())
        return Task(self.program, replace(self.limits, lower=lower, upper=upper), int(shared))

    def frozen(self, x: Floats) -> "Task":
        """Return the scenarios standing alone, with the shared variables fixed as they are in x.

        Each is held to its own part in an averaged row.
        """
        limits = self.holding(x, self.tied).limits
        if self.averaged.any():
            bodies = self.program.values(x)[1]
            lower, upper = (
                np.where(self.averaged & np.isfinite(side), bodies, side)
                for side in (limits.row_lower, limits.row_upper)
            )
            limits = replace(limits, row_lower=lower, row_upper=upper)
        return Task(self.program, limits, 0)

    def take(self, chosen: Indices, weights: Floats | None = None) -> "Task":
        """Return the task of some scenarios, which must be in ascending order."""
        weights = self.weights[chosen] if weights is None else weights
        return Task(self.program.take(chosen, weights), self.limits.take(chosen), self.shared)
