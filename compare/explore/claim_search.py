"""Look for parameters at which the claim is wrong, and make them easy to believe."""

import math
from functools import partial
from itertools import chain, islice, zip_longest

import numpy as np

from ...core.arrays import Floats
from ..report.regimes import largest_gap
from ..results import Case, Verdict
from ..tolerances import AIM
from . import search_points
from .axes import Values, with_value
from .jumps import beside_jumps
from .space import crossings
from .trials import Trials

_FILLING_SHARE = 0.72  # of the budget
#: The claim alone is cheap. It is read at so many points for its regimes, and for its jumps.
_LABELS_READ, _VALUES_READ = 256, 512
#: The thinnest bands that are sought are this share of the ranges, divided by the budget.
_BAND = 3.0
_BORDER_OFFSETS = (0.003, 0.015)  # as shares of a range
#: A gap of this many tolerances is beyond argument. One below it is widened by steps of this size.
_CLEAR, _FIRST_STEP = 20, 0.1


class ClaimSearch:
    """One search, which leaves `reserve` checks of the budget to others unless it finds one."""

    def __init__(self, trials: Trials, random: np.random.Generator, reserve: int = 0) -> None:
        self._trials, self._cube, self._random = trials, trials.cube, random
        self._reserve, self._budget = reserve, trials.left - reserve
        rtol = self._cube.space.choice.settings.rtol
        self._clear, self._notable = _CLEAR * rtol, AIM * rtol

    def counterexample(self) -> Case | None:
        """Return the first counterexample, with a clear gap and round numbers if it can be."""
        trials = self._trials
        filling = [] if trials.wrong else self._design(math.ceil(_FILLING_SHARE * self._budget))
        while filling and not trials.wrong:
            trials.run(filling[: trials.batch])
            del filling[: trials.batch]
        if not trials.wrong and self._left > 0:
            self._look_closer()
        if not trials.wrong:
            return None
        return trials.cases[self._rounded(self._widened(max(trials.wrong, key=self._gap)))]

    @property
    def _left(self) -> int:
        return self._trials.left - self._reserve

    def _widened(self, values: Values) -> Values:
        """Climb along each axis in turn, on at most half of the checks that are left."""
        trials, least = self._trials, self._trials.left // 2
        moving = [k for k, axis in enumerate(self._cube.axes) if not axis.is_choice]
        for index, step in ((k, side * _FIRST_STEP) for k in moving for side in (1, -1)):
            axis = self._cube.axes[index]
            while self._gap(values) < self._clear and trials.left > least:
                share = float(np.clip(axis.share(values[index]) + step, 0, 1))
                moved = with_value(values, index, axis.value(share))
                if self._wrong_by(moved) <= 1.05 * self._gap(values):
                    break
                values, step = moved, 2 * step
        return values

    def _rounded(self, values: Values) -> Values:
        """Move each parameter to its case's value or a round one, while the gap stays wide."""
        least = min(self._gap(values) / 2, self._clear)
        for index in range(len(values)):
            allowed = math.ceil(self._trials.left / (len(values) - index))
            choices = islice(self._cube.plainer(index, values[index]), allowed)
            candidates = map(partial(with_value, values, index), choices)
            values = next((each for each in candidates if self._wrong_by(each) >= least), values)
        return values

    def _look_closer(self) -> None:
        trials, cube = self._trials, self._cube
        pool = self._design(max(_LABELS_READ, 2 * self._budget))
        labels = {values: cube.space.regime(values) for values in pool[:_LABELS_READ]}
        seen = {case.regime for case in trials.cases.values()}
        unseen = {label: values for values, label in labels.items() if label not in seen}
        jumps = beside_jumps(cube, _VALUES_READ, self._random)[: max(self._left // 3, 2)]
        marked = trials.untried(chain(unseen.values(), jumps, self._beside_borders(labels)))
        while self._left > 0 and not trials.wrong:
            tried, quarter = cube.shares(trials.cases), math.ceil(trials.batch / 4)
            suspects = sorted(trials.cases, key=self._gap, reverse=True)[:quarter]
            suspects = [values for values in suspects if self._gap(values) > self._notable]
            near = search_points.around(cube.shares(suspects), tried, self._random)
            free = cube.shares(trials.untried(pool))
            share = _BAND / self._budget
            bands = search_points.stabbing(
                free[:_LABELS_READ], tried, trials.batch, share, self._random
            )
            hole = search_points.farthest(free, tried, 1)
            batch = [*marked[: 2 * quarter], *cube.values([*near, *hole, *bands])]
            del marked[: 2 * quarter]
            if not trials.run(trials.untried(batch)[: min(trials.batch, self._left)]):
                return

    def _beside_borders(self, labels: dict[Values, str | None]) -> list[Values]:
        """Return points on both sides of each border, taking the borders in turn."""
        places = [values for values, label in labels.items() if label is not None]
        shares = self._cube.shares(places)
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
        return self._cube.values(points)

    def _label_between(self, start: Floats, end: Floats, place: float) -> str | None:
        return self._cube.space.regime(self._cube.values([start + (place - 1) * (end - start)])[0])

    def _gap(self, values: Values) -> float:
        return largest_gap(self._trials.cases[values])

    def _wrong_by(self, values: Values) -> float:
        case = self._trials.attempt(values)
        return largest_gap(case) if case and case.verdict is Verdict.DISAGREE else -1.0

    def _design(self, count: int) -> list[Values]:
        dimension = len(self._cube.axes)
        return self._cube.values(search_points.space_filling(count, dimension, self._random))
