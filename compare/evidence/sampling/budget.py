"""How many scenarios to try next, and how many a tolerance would need."""

import numpy as np

from ... import activity
from ...instance import Instance
from ...settings import Settings
from ...tolerances import AIM, DEAR_AIM
from .sample import Sample

#: At best, dividing the error by k takes k to this power as many scenarios.
_ORDERS = {"midpoint": 1, "lhs": 1, "sobol": 2 / 3, "mc": 2}
_CHEAP_SCENARIOS, _CHEAP_VARIABLES = 2_000, 100_000
#: Branch and bound takes seconds to choose which of so many scenarios a chance constraint gives up.
_MOST_CHOICES = 400
_TIE_REFINEMENT = 8


def finer_count(
    settings: Settings, sample: Sample, width: int, error: float, settled: bool, suspect: float = 0
) -> int | None:
    """Return the next sample's size, or None to stop.

    `error` is the worst sampling bound relative to its scale, and `width` the number of variables
    in a scenario. A `settled` answer is refined further only while that is cheap. One that the
    budget cannot confirm is given up early, unless there is a `suspect` gap that it may prove.
    """
    activity.measured(error)
    if sample.is_exact or settings.scenarios is not None:
        return None
    count, order = sample.count, _ORDERS[sample.sampler]
    growth = (error / max(AIM * settings.rtol, (suspect - settings.rtol) / 4)) ** max(order, 1)
    if not settled and count * growth * width > _CHEAP_VARIABLES:
        growth = min(growth, (error / settings.rtol / DEAR_AIM) ** max(order, 1))
    most = min(settings.max_variables // width, most_for_choices(settings, sample))
    if settled and not count < count * growth <= min(most, _CHEAP_SCENARIOS):
        return None
    if count * (error / settings.rtol) ** order > 4 * most and not suspect:
        most //= 20
    factor = 2 ** int(np.ceil(np.log2(np.clip(growth, 2, 16))))
    while factor > 1 and sample.length(count * factor) > most:
        factor //= 2
    return count * factor if factor > 1 else None


def count_for_a_tie(instance: Instance, sample: Sample) -> int | None:
    """A sample is flat between its scenarios, so a tie on a small one is tried on a larger."""
    count, settings = _TIE_REFINEMENT * instance.first_count, instance.settings
    most = min(
        min(settings.max_variables, _CHEAP_VARIABLES) // sample.width,
        most_for_choices(settings, sample),
    )
    is_fixed = sample.is_exact or settings.scenarios is not None
    return None if is_fixed or sample.count >= count or sample.length(count) > most else count


def most_for_choices(settings: Settings, sample: Sample) -> float:
    """Return the largest sample whose chance constraints leave few enough choices to branch on."""
    allowed = _MOST_CHOICES * max(settings.proof_effort, 1)
    return sample.count * allowed / sample.choices if sample.choices else np.inf


def needed_count(sample: Sample, excess: float) -> int:
    """Estimate how many scenarios would divide the error by `excess`.

    A decision balances probabilities, and Sobol points measure a region in d dimensions with an
    error of the order n^−(d + 1)/2d (He and Wang, 2015, doi:10.1137/15M1007963).
    """
    dimension = max(sample.dimension, 1)
    is_random = sample.sampler == "mc" or (sample.sampler == "lhs" and dimension > 1)
    order = 2 if is_random else 2 * dimension / (dimension + 1)
    return int(sample.count * 2 ** max(np.ceil(order * np.log2(excess)), 1))
