"""Risk aversion, as a transformation of one scenario's model.

Both measures are the least expectation of something over one more first-stage variable η. With L
the objective as a loss, CVaR is that of η + max(L − η, 0)/(1 − level) (Rockafellar and Uryasev,
2000, doi:10.21314/JOR.2000.038), and the variance is that of (L − η)².
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from ..core.errors import InputError

#: The Block that is added to the model, its first-stage variable η, and the loss beyond η.
BLOCK = "stochcheck_risk"
THRESHOLD, EXCESS = f"{BLOCK}.threshold", f"{BLOCK}.excess"
WEIGHT = 0.5


@dataclass(frozen=True)
class Risk:
    """(1 − weight) E + weight CVaR at a `level`; or with no level, E + weight × the variance."""

    weight: float
    level: float | None = None

    @staticmethod
    def of(given: Mapping[str, float]) -> "Risk | None":
        """Return the risk that a study's `risk` describes, or None if it is neutral."""
        if "cvar" in given:
            weight = given.get("weight", WEIGHT)
            require_cvar(given["cvar"], weight)
            return Risk(weight, given["cvar"]) if weight else None
        if not 0 <= (weight := given.get("variance", 0)) < math.inf:
            raise InputError(f"the multiple of the variance is {weight!r}; it must be 0 or more")
        return Risk(weight) if weight else None

    def apply_to(self, model: Any) -> Any:
        """Change the model's objective to one whose least expectation is the value with risk."""
        import pyomo.environ as pyo

        from ..solvers.compile.translate import only_objective

        objective = only_objective(model)
        sense, own = int(objective.sense), objective.expr
        model.add_component(BLOCK, block := pyo.Block(concrete=True))
        block.threshold = pyo.Var()
        if self.level is None:
            objective.expr = own + sense * self.weight * (sense * own - block.threshold) ** 2
            return model
        block.excess = pyo.Var(domain=pyo.NonNegativeReals)
        block.tail = pyo.Constraint(expr=sense * own - block.threshold - block.excess <= 0)
        cvar = sense * (block.threshold + block.excess / (1 - self.level))
        objective.expr = (1 - self.weight) * own + self.weight * cvar
        return model


def require_cvar(level: Any, weight: Any) -> None:
    """Refuse a level or a weight that is out of range."""
    is_number = [isinstance(each, Real) for each in (level, weight)]
    if not (is_number[0] and 0 < level < 1):
        raise InputError(f"the CVaR level is {level!r}; it must be above 0 and below 1")
    if not (is_number[1] and 0 <= weight <= 1):
        raise InputError(f"the CVaR weight is {weight!r}; it must be from 0 to 1")
