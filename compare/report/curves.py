"""The claim along one parameter, to draw the solver's points on."""

import json
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...core.deadline import OutOfTimeError
from ...core.errors import InputError
from ..forms import is_choice
from ..instance import Instance
from ..results import Border, Case, Claimed, Record
from ..study import Study
from .regimes import largest_gap, telling_parameters
from .schema import plain
from .words import is_number

_MOST_CURVES = 4
#: Each pass halves the spacing, so 7 passes give 129 points.
_PASSES = 7
#: A sweep brings its borders. Otherwise up to so many are found, each by so many halvings.
_MOST_BORDERS, _HALVINGS = 8, 14
#: A slow claim gets a coarser curve: no new pass starts after this many seconds.
_PATIENCE = 3.0


@dataclass(frozen=True)
class Curve:
    """Cases that differ only in one parameter, and the claim at values of that parameter."""

    parameter: str
    cases: Sequence[Case]
    claims: dict[float, Claimed | None]
    borders: Sequence[Border] = ()
    is_logarithmic: bool = False


def claimed_curves(result: Record, study: Study | None = None) -> list[Curve]:
    """Return curves through the cases. With the study, the claim is filled in between them."""
    # Another model's optimum is known only where it was solved.
    study = None if result.against else study
    cases = [case for case in result.cases if case.claim is not None]
    if result.verdict is None or not cases:
        return []
    given = study.ranges if study else {}
    ranges = {name: limits[:2] for name, limits in given.items() if not is_choice(limits)}
    varied = telling_parameters(result) if result.command == "hunt" else result.varied
    names = varied or [*ranges, *cases[0].parameters]
    names = [name for name in names if all(is_number(c.parameters.get(name)) for c in cases)]
    if not names:
        return []
    parameter = names[0] if result.varied else min(names, key=lambda n: len(_groups(cases, n)))
    groups = _groups(cases, parameter)
    if result.command == "hunt" and len(groups) > 1:
        groups = [[result.counterexample or max(cases, key=largest_gap)]]
    span = [case.parameters[parameter] for case in cases]
    is_log = result.command != "sweep" and is_logarithmic(parameter, span, study)
    curves = [
        Curve(
            parameter,
            group,
            {case.parameters[parameter]: case.claim for case in group},
            _borders(result, parameter, group[0]),
            is_log,
        )
        for group in _spread(groups)
    ]
    if study is not None:
        span += [] if result.command == "sweep" else ranges.get(parameter, ())
        curves = [_filled(curve, study, result, min(span), max(span)) for curve in curves]
    return [curve for curve in curves if len(curve.claims) > 1]


def is_logarithmic(name: str, values: Sequence[Any], study: Study | None) -> bool:
    """Say whether a parameter's range is a logarithmic one; without the study, if it looks so."""
    if min(values) <= 0:
        return False
    if study is None:
        return bool(max(values) > 100 * min(values) and np.median(values) < 0.15 * max(values))
    return list(study.ranges.get(name, ())[2:]) == ["log"]


def _borders(result: Record, parameter: str, case: Case) -> list[Border]:
    return [
        border
        for border in result.borders
        if border.parameter == parameter and border.where.items() <= case.parameters.items()
    ]


def _groups(cases: Sequence[Case], parameter: str) -> list[list[Case]]:
    groups: dict[str, list[Case]] = {}
    for case in cases:
        others = [plain(value) for name, value in case.parameters.items() if name != parameter]
        groups.setdefault(json.dumps(others), []).append(case)
    return list(groups.values())


def _spread(groups: list[list[Case]]) -> list[list[Case]]:
    places = np.linspace(0, len(groups) - 1, min(len(groups), _MOST_CURVES))
    return [groups[round(place)] for place in places]


def _filled(curve: Curve, study: Study, result: Record, low: float, high: float) -> Curve:
    claims, deadline = dict(curve.claims), time.monotonic() + _PATIENCE
    regimes = {case.parameters[curve.parameter]: case.regime for case in curve.cases}

    def evaluate(places: Iterable[float]) -> None:
        for place in set(places) - claims.keys():
            parameters = {**curve.cases[0].parameters, curve.parameter: place}
            # Nobody asked for this value, so the curve just lacks it.
            with suppress(InputError, OutOfTimeError):
                instance = Instance(study, parameters, result.settings)
                claims[place], regimes[place] = _claim(instance, curve.cases[0]), instance.regime

    def changes() -> list[tuple[Border, float]]:
        labelled = sorted((place, name) for place, name in regimes.items() if name is not None)
        return [
            (Border(parameter=curve.parameter, at=(a + b) / 2, below=below, above=above), b - a)
            for (a, below), (b, above) in pairwise(labelled)
            if below != above
        ]

    # Just beside each border too, so that a kink or a jump there is sharp.
    evaluate(b.at + side * 1e-7 * (high - low) for b in curve.borders for side in (-1, 1))
    spaced = np.geomspace if curve.is_logarithmic else np.linspace
    for level in range(_PASSES + 1):
        if time.monotonic() < deadline:
            evaluate(spaced(low, high, 2**level + 1).tolist())
    if result.command == "sweep" or len(changes()) > _MOST_BORDERS:
        return replace(curve, claims=claims)
    for _ in range(_HALVINGS):
        if time.monotonic() < deadline + _PATIENCE:
            evaluate(border.at for border, _ in changes())
    exact = [border for border, width in changes() if width < 1e-5 * (high - low)]
    return replace(curve, claims=claims, borders=exact if len(exact) == len(changes()) else ())


def _claim(instance: Instance, like: Case) -> Claimed | None:
    """Return the claim, under the names that it has in a checked case."""
    claim, known = instance.claim, like.claim.first_stage if like.claim else {}
    return claim and replace(claim, first_stage=instance.renamed(claim.first_stage, known))
