"""Search a study's ranges for parameters at which its claim is wrong."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice, zip_longest

import numpy as np

from ...core import deadline
from ...core.arrays import Floats
from ...core.errors import InputError
from ..commands import checker
from ..report.regimes import by_regime, largest_gap
from ..result import Result
from ..results import Case, Verdict
from ..run import fingerprint
from ..run.cases import Point, Progress, counter, is_cut_short, result, run_cases, tally
from ..run.workers import Workers
from ..settings import Settings, require_whole
from ..study import Parameters, Study
from . import search_points
from .space import Space, crossings, space_of

MOST_BUDGET = 10_000
_FILLING_SHARE = 0.72  # of the budget
_LABELS_READ = 256  # from the claim alone, which is cheap
_BORDER_OFFSETS = (0.003, 0.015)  # as shares of a range

Values = tuple[float, ...]


def hunt(
    study: Study,
    settings: Settings,
    *,
    budget: int = 100,
    case: str | None = None,
    changes: Parameters | None = None,
    progress: Progress = None,
) -> Result:
    """Make at most `budget` checks, and reduce the first counterexample to round numbers.

    A parameter in `changes` stays where it is set.
    """
    require_whole("budget", budget, 1, MOST_BUDGET)
    if not study.ranges:
        raise InputError('a hunt needs RANGES in the study, such as RANGES = {"cost": (1, 40)}.')
    names = [name for name in study.ranges if name not in (changes or {})]
    if not names:
        raise InputError("every parameter in RANGES is set, so there is nowhere to search.")
    space = space_of(study, settings, case, changes, names)
    with Workers(checker(space.choice), settings.jobs) as workers:
        search = _Search(space, workers, budget, counter(progress, budget))
        found = search.find()
        counterexample = None if found is None else search.reduce(found)
    cases = list(search.tried.values())
    verdict, reason = _conclusion(cases, counterexample)
    return result(
        "hunt",
        space.choice,
        cases,
        ["--budget", str(budget)],
        verdict=verdict,
        reason=reason,
        varied=space.names,
        tried=len(cases),
        counterexample=counterexample,
        tables=(by_regime(cases, "What was tried in each regime"),),
    )


@dataclass(frozen=True)
class _Axis:
    low: float
    high: float
    whole: bool

    def value(self, share: float) -> float:
        """Return the value at a share of the range, to a thousandth of the range or finer."""
        if self.whole:
            return float(min(self.low + math.floor(share * (self.high - self.low + 1)), self.high))
        digits = 3 - math.floor(math.log10(self.high - self.low))
        exact = self.low + share * (self.high - self.low)
        # Formulas often divide by zero at the very ends of a range.
        inside = min(max(exact, self.low + 10.0**-digits), self.high - 10.0**-digits)
        return round(float(inside), digits)

    def share(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)


class _Search:
    """The checks of one hunt. Batches do not depend on the jobs, so neither does the result."""

    def __init__(
        self,
        space: Space,
        workers: Workers[Point, Case],
        budget: int,
        count: Callable[[Case], None],
    ) -> None:
        self.tried: dict[Values, Case] = {}
        self._space, self._workers, self._count = space, workers, count
        self._budget = self._left = budget
        self._batch = max(min(8, budget // 3), budget // 12, 1)
        self._axes = [_axis(space, name) for name in space.names]
        self._random = np.random.default_rng(space.choice.settings.seed)

    def find(self) -> Values | None:
        """Return the first clear counterexample, if there is one."""
        filling = self._design(math.ceil(_FILLING_SHARE * self._budget))
        while filling and not self._wrong():
            self._check(filling[: self._batch])
            del filling[: self._batch]
        if not self._wrong() and self._left:
            self._look_closer()
        return max(self._wrong(), key=lambda v: largest_gap(self.tried[v]), default=None)

    def reduce(self, values: Values) -> Case:
        """Move each parameter to its case's value or a round one, while the claim stays wrong."""
        for index, (name, axis) in enumerate(zip(self._space.names, self._axes, strict=True)):
            allowed = math.ceil(self._left / (len(values) - index))
            choices = search_points.rounder(values[index], axis.low, axis.high)
            stated = self._space.base[name]
            if len(values) > 1 and isinstance(stated, int | float):
                choices = [float(stated)] * (axis.low <= stated <= axis.high) + choices
            candidates = ((*values[:index], choice, *values[index + 1 :]) for choice in choices)
            values = next(filter(self._is_wrong, islice(candidates, allowed)), values)
        return self.tried[values]

    def _look_closer(self) -> None:
        pool = self._design(max(_LABELS_READ, 2 * self._budget))
        labels = {values: self._space.regime(values) for values in pool[:_LABELS_READ]}
        seen = {case.regime for case in self.tried.values()}
        unseen = {label: values for values, label in labels.items() if label not in seen}
        by_borders = self._untried(chain(unseen.values(), self._beside_borders(labels)))
        while self._left and not self._wrong():
            tried, quarter = self._shares(self.tried), math.ceil(self._batch / 4)
            suspects = sorted(self.tried, key=self._suspicion, reverse=True)[:quarter]
            near = search_points.around(self._shares(suspects), tried, self._random)
            holes = search_points.farthest(self._shares(self._untried(pool)), tried, self._batch)
            batch = [*by_borders[: 2 * quarter], *self._values(near), *self._values(holes)]
            del by_borders[: 2 * quarter]
            if not self._check(self._untried(batch)[: self._batch]):
                return

    def _beside_borders(self, labels: dict[Values, str | None]) -> list[Values]:
        """Return points on both sides of each border, taking the borders in turn."""
        places = [values for values, label in labels.items() if label is not None]
        shares = self._shares(places)
        segments: dict[frozenset[str | None], list[tuple[Floats, Floats]]] = {}
        for values, start in zip(places, shares, strict=True):
            other = np.flatnonzero([labels[place] != labels[values] for place in places])
            if other.size:
                nearest = other[np.argmin(np.linalg.norm(shares[other] - start, axis=1))]
                pair = frozenset((labels[values], labels[places[nearest]]))
                segments.setdefault(pair, []).append((start, shares[nearest]))
        in_turn = filter(None, chain.from_iterable(zip_longest(*segments.values())))
        points: list[Floats] = []
        for number, (start, end) in enumerate(islice(in_turn, max(2, self._budget // 12))):
            offset = _BORDER_OFFSETS[number // len(segments) % len(_BORDER_OFFSETS)]
            step = (end - start) / np.linalg.norm(end - start) * offset
            # At this coarse resolution there cannot be too many borders.
            for crossing in crossings(partial(self._label_between, start, end), (1, 2), 0.01)[:1]:
                border = start + (crossing.at - 1) * (end - start)
                points += [border - step, border + step]
        return self._values(np.clip(points, 0, 1))

    def _label_between(self, start: Floats, end: Floats, place: float) -> str | None:
        return self._space.regime(self._values([start + (place - 1) * (end - start)])[0])

    def _suspicion(self, values: Values) -> float:
        return largest_gap(self.tried[values])

    def _check(self, batch: Iterable[Values]) -> bool:
        """Check those of the points that are new and within the budget. Say if there were any."""
        fresh = self._untried(batch)[: self._left]
        self._left -= len(fresh)
        cases = run_cases(self._workers, [self._space.point(v) for v in fresh], self._count)
        self.tried.update(zip(fresh, cases, strict=True))
        if any(map(is_cut_short, cases)):
            self._left = 0
        return bool(fresh)

    def _is_wrong(self, values: Values) -> bool:
        try:
            self._check([values])
        except InputError:  # a round number, such as 0, may be where the study is not defined
            return False
        return values in self._wrong()

    def _wrong(self) -> list[Values]:
        return [values for values, case in self.tried.items() if case.verdict is Verdict.DISAGREE]

    def _untried(self, points: Iterable[Values]) -> list[Values]:
        return [values for values in dict.fromkeys(points) if values not in self.tried]

    def _design(self, count: int) -> list[Values]:
        return self._values(search_points.space_filling(count, len(self._axes), self._random))

    def _values(self, shares: Iterable[Floats]) -> list[Values]:
        return [tuple(map(_Axis.value, self._axes, row)) for row in shares]

    def _shares(self, points: Iterable[Values]) -> Floats:
        rows = [list(map(_Axis.share, self._axes, values)) for values in points]
        return np.reshape(rows, (-1, len(self._axes)))


def _axis(space: Space, name: str) -> _Axis:
    low, high = space.choice.study.ranges[name]
    ints = space.is_counted(name) and isinstance(low, int) and isinstance(high, int)
    return _Axis(low, high, ints and _takes_only_whole(Space(space.choice, (name,)), low, high))


def _takes_only_whole(line: Space, low: float, high: float) -> bool:
    """Tell a count from a price that is written as 10: the study fails on, or drops, a fraction."""

    def problem(value: float) -> str | None:
        try:
            instance = line.instance([value])
            _ = instance.claim
            return fingerprint.of_problem(instance)
        except InputError:
            return None

    whole = (low + high) // 2
    at, between, after = (problem(whole + step) for step in (0, 0.25, 1))
    if between is None:
        return at is not None or after is not None
    return at != after and between in (at, after)


def _conclusion(cases: Sequence[Case], counterexample: Case | None) -> tuple[Verdict, str]:
    if counterexample:
        return Verdict.DISAGREE, f"Wrong at {counterexample.name}: {counterexample.reason}"
    if any(map(is_cut_short, cases)):
        done = [case for case in cases if not is_cut_short(case)]
        counts = f" ({tally(done)})" if done else ""
        reason = f"No counterexample among the {len(done)} points that were finished{counts}."
        return Verdict.INCONCLUSIVE, f"{reason} {deadline.MESSAGE}"
    if all(case.verdict is Verdict.INCONCLUSIVE for case in cases):
        first = f"At {cases[0].name}: {cases[0].reason}"
        return Verdict.INCONCLUSIVE, f"None of the {len(cases)} points tried was decided. {first}"
    return Verdict.AGREE, (
        f"No counterexample among the {len(cases)} points tried ({tally(cases)}). "
        "That is not a proof: the claim may still fail between them."
    )
