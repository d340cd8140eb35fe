"""Evidence on what the study says must hold at any optimum."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats
from ...core.scenarios import Scenarios
from ..results import Witness
from ..study import Condition
from ..tolerances import CONDITION_ERROR
from ..verdict.comparison import Comparison
from .optimum import Optimum
from .witness import solves, witness


@dataclass(frozen=True)
class Measured:
    """A condition, as the study measures it at the solver's point."""

    optimum: Optimum
    condition: Condition

    @property
    def comparison(self) -> Comparison:
        """Its miss beside zero. One that is no number could be anything."""
        optimum, miss, scale = self.optimum, self.condition.miss, self.condition.scale
        enclosure = optimum.enclosure(
            optimum.solution,
            [self.condition.name],
            np.nan_to_num(np.array([[abs(miss)]], dtype=float)),
            solver=np.inf if np.isnan(miss) else CONDITION_ERROR * scale * (miss != 0),
            floors=scale,
        )
        return optimum.compared(enclosure, np.zeros((1, 1)))

    def with_sampling(self) -> Comparison:
        """Return that comparison with the miss's sampling error."""
        optimum, name, own = self.optimum, self.condition.name, self.comparison

        def miss(scenarios: Scenarios) -> Floats:
            found = optimum.instance.conditions(optimum.on(scenarios))
            return np.array([next((abs(c.miss) for c in found if c.name == name), 0.0)])

        return replace(own, optimum=replace(own.optimum, sampling=optimum.sample.bound(miss)))

    def witness(self, compared: Comparison) -> Witness:
        """Return the optimum at which it fails."""
        solution, condition = self.optimum.solution, self.condition
        return witness(
            self.optimum.instance,
            solution.task.program,
            solution.point.x,
            kind="condition",
            quantity=condition.name,
            tolerance=compared.rtol * condition.scale,
            sampling_bound=float(compared.sampling[0, 0]),
            rests_on=(
                solves(solution, "the point is optimal"),
                f"The miss of {condition.miss:.3g} is the study's own measure there.",
            ),
        )
