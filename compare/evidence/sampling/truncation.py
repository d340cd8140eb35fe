"""Say which endless distribution the model cannot follow, and show the line that cuts it off."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ....core.arrays import Floats, Mask
from ....core.errors import InputError
from ....core.factors import Distribution
from ....core.scenarios import Scenarios
from ....core.status import Failure
from ...instance import Instance
from ...tolerances import SERVED, TAILS

_ROUNDS, _TRIED = 5, 16
_MOST_NAMES = 12
_IN_GENERAL = "stats.truncnorm or stats.truncate"


def advice(instance: Instance, first_stage: Mapping[str, float] | None = None) -> str | None:
    """Return sentences, without the last full stop, or None if no endless tail is at fault.

    Without a `first_stage` the model is infeasible whatever is decided.
    """
    uncertainty, fixed = instance.uncertainty, first_stage or {}
    if uncertainty.bounded.all():
        return None
    middle = uncertainty.at(uncertainty.points(np.full((1, uncertainty.dimension), 0.5)))

    def fails(name: Any, values: Floats) -> Mask:
        columns = {key: np.repeat(column, len(values)) for key, column in middle.columns.items()}
        try:
            found = instance.problem.shortfalls(Scenarios(columns | {name: values}), fixed)
        except InputError:
            return np.zeros(len(values), dtype=bool)
        return np.zeros(len(values), dtype=bool) if isinstance(found, Failure) else found > SERVED

    endless = [
        (factor, name, _range(factor, place))
        for factor, _ in uncertainty.factors
        if isinstance(factor, Distribution) and not np.all(factor.bounded)
        for place, name in enumerate(factor.names)
    ]
    for factor, name, ends in endless[:_MOST_NAMES]:
        median = float(middle.columns[name][0])
        failed = fails(name, np.array([*ends, median]))
        if failed[2]:
            return None
        low, high = (
            _border(partial(fails, name), median, end) if is_failed and not is_bounded else None
            for end, is_failed, is_bounded in zip(ends, failed, factor.bounded[0], strict=False)
        )
        if (low, high) != (None, None):
            return _words(factor, name, low, high, is_model=first_stage is None)
    names = ", ".join(f"'{name}'" for _, name, _ in endless[:4]) + ", ..." * (len(endless) > 4)
    return f"If {names} cannot really take any value, cut off the tails with {_IN_GENERAL}"


def _range(factor: Distribution, place: int) -> tuple[float, float]:
    steps = (0.5 - TAILS[0]) * np.eye(factor.axes)
    values = factor.quantiles(0.5 + np.vstack([-steps, steps]))[:, place]
    return float(values.min()), float(values.max())


def _border(fails: Any, good: float, bad: float) -> float:
    """Return the roundest value that is served, beside the first that is not."""
    for _ in range(_ROUNDS):
        values = np.linspace(good, bad, _TRIED + 1)
        first = 1 + int(np.append(fails(values[1:-1]), True).argmax())
        good, bad = values[first - 1], values[first]
    units = abs(good - bad) * 10.0 ** np.arange(8, -1, -1)
    units = 10.0 ** np.ceil(np.log10(units))
    rounded = np.array([float(f"{v:.12g}") for v in np.round(good / units) * units]) + 0.0
    rounded = np.append(rounded[np.abs(rounded - good) <= 20 * abs(good - bad)], good)
    return float(rounded[np.append(fails(rounded)[:-1], False).argmin()])


def _words(
    factor: Distribution, name: Any, low: float | None, high: float | None, is_model: bool
) -> str:
    sides = [f"{w} {cut:.7g}" for w, cut in (("below", low), ("above", high)) if cut is not None]
    subject = "The model cannot be met" if is_model else "The sample's optimum is infeasible"
    said = f"{subject} where '{name}' is {' or '.join(sides)}"
    line = None
    if len(factor.names) == 1 and hasattr(given := factor.given, "cdf"):
        below, above = (given.cdf(cut) if cut is not None else 0 for cut in (low, high))
        chance = float(np.max(below + (1 - above if high is not None else 0)))
        said += f", which happens once in {float(f'{1 / chance:.2g}'):,.0f} scenarios" * (
            chance > 0
        )
        line = _line(given, low, high)
    said += ". Its distribution has no limit there. If the real value has one, "
    if line is None:
        return f"{said}clip it in the model. A single continuous value can take {_IN_GENERAL}"
    how = "say so in" if is_model else "put it in place of this one, in"
    return f"{said}{how} uncertainty(p): {name!r}: {line}"


def _line(given: Any, low: float | None, high: float | None) -> str | None:
    family = getattr(given, "dist", None)
    if getattr(family, "name", "") == "norm" or type(given).__name__ == "Normal":
        mean = float(given.mean())
        spread = float(given.std() if family else given.standard_deviation())
        a, b = (
            f"float('{endless}')" if cut is None else f"({cut:.10g} - {mean:.10g}) / {spread:.10g}"
            for cut, endless in ((low, "-inf"), (high, "inf"))
        )
        return f"stats.truncnorm({a}, {b}, loc={mean:.10g}, scale={spread:.10g})"
    cuts = ", ".join(f"{k}={v:.10g}" for k, v in (("lb", low), ("ub", high)) if v is not None)
    if family is None:
        return f"stats.truncate(YOUR_DISTRIBUTION, {cuts})" if hasattr(given, "icdf") else None
    if hasattr(given, "pmf"):
        return None
    shapes = (family.shapes or "").replace(",", " ").split()
    values = {"loc": 0, "scale": 1} | dict(zip([*shapes, "loc", "scale"], given.args, strict=False))
    values |= given.kwds
    own = ", ".join(f"{shape}={float(values[shape]):.10g}" for shape in shapes)
    standard = f"stats.make_distribution(stats.{family.name})({own})"
    return f"stats.truncate({standard} * {values['scale']:.10g} + {values['loc']:.10g}, {cuts})"
