"""The optimum against the best point within tolerance of the claim: it wins, loses or ties.

Where the errors are too large, none of the three holds.
"""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Mask
from ..tolerances import ROUNDING_IN_A_TIE, TIE


@dataclass(frozen=True, kw_only=True)
class Contest:
    """Arrays have an entry for each scenario, or one for all if the scenarios are joined."""

    #: How much better the optimum is, and the solver's error in that.
    gains: Floats
    errors: Floats
    #: The gain between the two points just as they stand, with their rows' rounding.
    plain_gains: Floats
    #: The size of the terms that change between the points. What stays put hides nothing.
    terms: Floats
    #: The same for the objective alone, without the duals, and the size of all its terms.
    objective_terms: Floats
    objective_size: Floats
    #: The least of the terms that change with any one decision that differs, or ∞ if none has
    #: any. It is None in a convex model, where level slopes show a tie by themselves.
    least_terms: Floats | None
    #: Whether the objective still falls at the edge of the tolerance.
    is_slanted: Mask
    #: Whether rounding, underflow or an open gap could hide a difference between the points.
    is_blurred: Mask

    @property
    def claim_loses(self) -> Mask:
        """Where the optimum is surely better. Down a slope, any gain beyond its error counts."""
        least = np.where(self.is_slanted, 0, TIE * self.terms)
        return (self.gains - self.errors > least) & (self.plain_gains > self.gains / 2)

    @property
    def claim_wins(self) -> Mask:
        """Where the claim's side is surely better, so that the solver has missed the optimum."""
        return self.gains + self.errors < -TIE * self.terms

    @property
    def is_tie(self) -> Mask:
        """Where the two are equally good, and that does not rest on rounding."""
        sizes = np.abs(self.gains)
        if self.least_terms is None:
            equal = sizes <= TIE * self.terms + self.errors
        else:
            unmoved = np.isinf(self.least_terms) & (sizes <= self.errors)
            least = TIE * np.nan_to_num(self.least_terms, posinf=0)
            equal = (sizes <= least) & (self.errors <= ROUNDING_IN_A_TIE * least) | unmoved
        # Duals that are not unique can be of any size, so the objective's own terms must agree.
        rounding = np.fmin(self.errors, TIE * (self.objective_terms + self.objective_size))
        equal &= sizes <= TIE * self.objective_terms + rounding
        return equal & ~self.is_slanted & ~self.is_blurred
