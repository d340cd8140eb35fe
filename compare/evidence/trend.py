"""Evidence on one quantity's optimum, at one of the two points between which a trend is tested."""

from functools import partial

import numpy as np

from ...core.status import Failure, Status
from ..tolerances import SAME_OBJECTIVE
from ..verdict.facts import Rivalry
from ..verdict.trend import End
from .claimed import held_against
from .neighbourhood import NEAR_CLAIM, Neighbourhood
from .optimum import OBJECTIVE, Optimum
from .quadrature.optimum import Integrated
from .unsolved import require


def end_of(optimum: Optimum, name: str) -> End:
    """Enclose a decision or the objective. An optimum that starts do not confirm could be any."""
    solution, index = optimum.solution, -1 if name == OBJECTIVE else optimum.names.index(name)
    value = optimum.values[index]
    error = optimum.errors[index] + SAME_OBJECTIVE * abs(value)
    enclosure = optimum.enclosure(
        solution,
        [name],
        np.array([[value]]),
        sampling=optimum.bounds[index],
        solver=error if solution.is_global or solution.reproduced else np.inf,
        floors=0.0,
    )
    return End(enclosure, partial(_beyond, optimum, name))


def _beyond(optimum: Optimum, name: str, value: float) -> Rivalry | None:
    if name == OBJECTIVE or isinstance(optimum, Integrated):  # whose optimum is isolated
        return None
    free, one = optimum.solution, np.ones((1, 1))
    box = (-np.inf, value) if value < free.first_stage[name] else (value, np.inf)
    around = Neighbourhood(optimum, lambda _: {name: box})
    near = around.best(free.scenarios)
    if isinstance(near, Failure) and near.status is Status.INFEASIBLE:
        return None
    near = require(near, NEAR_CLAIM)
    found = held_against(free, near, [free.variable_index[name]], one, np.inf * one, one > 0)
    known = {"places": [(0, 0)], "distances": 0 * one, "differs": one > 0}
    return around.rivalry(near, found, optimum.on, {"quantity": name}, **known, basis=optimum.basis)
