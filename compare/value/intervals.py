"""How good a plan is under the distribution itself, and not on the sample that it came from."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from ...core.arrays import Floats
from ...solvers.solution import Solution
from ..results import Table
from .regret import Plan, regret
from .replications import Draw, Replication

_STREAM = 1


def gap_draws(plan: Plan, sampler: str, replications: int, batch: int) -> list[Draw]:
    """Return independent samples whose means are unbiased, which those of midpoints are not."""
    random = "lhs" if sampler == "midpoint" else sampler
    return [Draw(batch, random, (_STREAM, 1 + number), plan) for number in range(replications)]


def interval_table(
    title: str, replications: Sequence[Replication], sense: int, confidence: float
) -> Table:
    """Return the interval of Mak, Morton and Wood (1999) on the gap, and the plan's objective.

    A sample's optimum is optimistic on average, so the plan's regret G on it has a mean no less
    than the true gap. From n samples the interval is [0, Ḡ + t(n − 1, confidence) s/√n].
    """
    regrets = np.array([one.regret for one in replications])
    objectives = np.array([one.objective for one in replications]) + sense * regrets
    gap, objective = float(regrets.mean()), float(objectives.mean())
    margin = _margin(objectives, (1 + confidence) / 2)
    return _table(
        title,
        (gap, 0.0, gap + _margin(regrets, confidence)),
        (objective, objective - margin, objective + margin),
    )


def exact_table(title: str, followed: Solution, optimum: Solution) -> Table:
    """Return the same table where the scenarios are the whole distribution."""
    return _table(title, (regret(followed, optimum),) * 3, (followed.objective,) * 3)


def _margin(values: Floats, level: float) -> float:
    return float(stdtrit(len(values) - 1, level) * values.std(ddof=1) / np.sqrt(len(values)))


def _table(title: str, gap: tuple[float, ...], objective: tuple[float, ...]) -> Table:
    return Table(
        name="intervals",
        title=title,
        columns=("quantity", "estimate", "low", "high"),
        rows=[("optimality gap", *gap), ("out-of-sample objective", *objective)],
    )
