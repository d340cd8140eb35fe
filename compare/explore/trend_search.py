"""Look for two points, apart in one parameter alone, that contradict a trend."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from ...core import deadline
from ...core.errors import InputError, suggestion
from ..checking.required import falls_short, withheld_if_weak
from ..checking.trend import Trend, contradiction
from ..evidence.optimum import OBJECTIVE
from ..forms import DIRECTIONS, is_choice
from ..reproduce import command_line
from ..results import Case
from ..tolerances import TIE
from . import search_points
from .axes import Values, with_value
from .trials import Trials

_FIRST_SHARE = 0.7  # of its checks. The rest go where the trend is weakest.
_MOST_ON_A_LINE = 6
#: So many of the pairs that seem to go the wrong way are solved with bounds on their errors.
_MOST_CONFIRMED = 6


@dataclass(frozen=True)
class _Pair:
    """Two points, of which the second has the higher parameter."""

    trend: Trend
    low: Values
    high: Values
    #: How far the quantity goes the wrong way, as a share of its size.
    against: float


class TrendSearch:
    """Solves lines of points, each along the parameter of some trends."""

    def __init__(self, trials: Trials, trends: Sequence[Trend], random: np.random.Generator):
        self._trials, self._cube, self._trends, self._random = trials, trials.cube, trends, random
        self._names = trials.cube.space.names
        self._rtol = trials.cube.space.choice.settings.rtol
        self._confirmed: set[_Pair] = set()
        #: How many pairs went the wrong way by more than the tolerance, but not surely.
        self.doubtful = 0

    def counterexample(self) -> tuple[Case, Case] | None:
        """Return the two cases that contradict a trend, if there are any."""
        trials = self._trials
        places = list(dict.fromkeys(self._names.index(t.parameter) for t in self._trends))
        each = max(int(_FIRST_SHARE * trials.left) // len(places), 2)
        for index in places:
            trials.run(self._lines(index, each))
            if found := self._confirm():
                return found
        while not (found := self._confirm()) and trials.left and not trials.wrong:
            if not trials.run(self._closer()[: trials.batch]):
                break
        return found

    @property
    def uncompared(self) -> list[str]:
        """The parameters along which no two points were solved."""
        compared = {pair.trend.parameter for pair in self._pairs()}
        return list(dict.fromkeys(t.parameter for t in self._trends if t.parameter not in compared))

    def _lines(self, index: int, count: int) -> list[Values]:
        others = len(self._names) - 1
        length = min(max(round(math.sqrt(count)), 2), _MOST_ON_A_LINE) if others else count
        lines = max(count // length, 1)
        held = search_points.space_filling(lines, max(others, 1), self._random)[:, :others]
        # The ends of a range show most, so the points are pushed out towards them.
        held = (1 - np.cos(np.pi * held)) / 2
        jitter = self._random.uniform(-0.3, 0.3, (lines, length))
        along = (np.arange(length) + jitter) / (length - 1)
        return self._cube.values(
            np.insert(rest, index, share)
            for rest, shares in zip(held, along, strict=True)
            for share in shares
        )

    def _closer(self) -> list[Values]:
        """Halve the steps along which a trend is weakest, and repeat them a little to the side."""
        cube, points = self._cube, []
        steps = [pair for pair in self._pairs(neighbours=True) if pair not in self._confirmed]
        lengths = {p: np.ptp(cube.shares([p.low, p.high]), axis=0).max() for p in steps}
        # Where nothing moves at all, a closer look is the least likely to show anything.
        steps.sort(key=lambda p: (abs(p.against) <= TIE, -p.against / lengths[p] ** 2))
        for pair in steps:
            ends = cube.shares([pair.low, pair.high])
            aside = self._random.uniform(-0.25, 0.25, len(cube.axes)) * (ends[0] == ends[1])
            index = self._names.index(pair.trend.parameter)
            middle = with_value(pair.low, index, cube.axes[index].value(ends[:, index].mean()))
            points += [middle, *(cube.values(ends + aside) if aside.any() else ())]
        return self._trials.untried(points)

    def _pairs(self, neighbours: bool = False) -> Iterator[_Pair]:
        for trend in self._trends:
            index = self._names.index(trend.parameter)
            lines: dict[Values, list[Values]] = {}
            for values in sorted(self._trials.cases, key=lambda values: values[index]):
                lines.setdefault(with_value(values, index, 0.0), []).append(values)
            for line in lines.values():
                for ends in pairwise(line) if neighbours else combinations(line, 2):
                    yield from self._measured(trend, *ends)

    def _measured(self, trend: Trend, low: Values, high: Values) -> Iterator[_Pair]:
        before, after = (_quantities(self._trials.cases[end], trend) for end in (low, high))
        for name in [name for name in before if name in after]:
            size = max(abs(before[name]), abs(after[name])) or 1.0
            against = trend.direction * (before[name] - after[name]) / size
            yield _Pair(replace(trend, quantity=name), low, high, against)

    def _confirm(self) -> tuple[Case, Case] | None:
        suspects = [p for p in self._pairs() if p.against > TIE and p not in self._confirmed]
        for pair in sorted(suspects, key=lambda pair: -pair.against)[: _MOST_CONFIRMED // 2]:
            if len(self._confirmed) >= _MOST_CONFIRMED and pair.against < self._rtol:
                break
            if self.doubtful >= _MOST_CONFIRMED:
                break
            self._confirmed.add(pair)
            if found := self._contradiction(pair):
                plain = self._rounded(pair)
                return (plain != pair and self._contradiction(plain)) or found
        return None

    def _contradiction(self, pair: _Pair) -> tuple[Case, Case] | None:
        space, ends = self._cube.space, (pair.low, pair.high)
        try:
            outcome = contradiction(pair.trend, *map(space.instance, ends))
        except deadline.OutOfTimeError:
            outcome = None
        if not outcome:
            self.doubtful += outcome is None and pair.against > self._rtol
            return None
        cases = []
        for values, found in zip(ends, outcome, strict=True):
            name, parameters = space.point(values)
            command = command_line(space.choice.study, "solve", space.choice.settings, parameters)
            found = replace(found, name=name, parameters=parameters, reproduce=command)
            cases.append(withheld_if_weak(found, space.choice.settings))
        self._trials.cases.update(zip(ends, cases, strict=True))
        return None if falls_short(cases[0]) else (cases[0], cases[1])

    def _rounded(self, pair: _Pair) -> _Pair:
        """Give each parameter a round value, while half of the contradiction is left."""
        least, own = pair.against / 2, self._names.index(pair.trend.parameter)
        moves = [(k, (0, 1)) for k in range(len(self._names)) if k != own]
        for index, sides in [*moves, (own, (0,)), (own, (1,))]:
            ends = [pair.low, pair.high]
            for value in self._cube.plainer(index, ends[sides[0]][index])[:3]:
                low, high = (
                    with_value(end, index, value) if k in sides else end
                    for k, end in enumerate(ends)
                )
                if low[own] < high[own] and all(map(self._trials.attempt, (low, high))):
                    moved = next(self._measured(pair.trend, low, high), None)
                    if moved and moved.against >= least:
                        pair = moved
                        break
        return pair


def stated_trends(given: Sequence[Sequence[str]], ranges: Mapping[str, Any]) -> list[Trend]:
    """Return a study's trends, each along a range of numbers."""
    for _, _, parameter in given:
        if parameter not in ranges or is_choice(ranges[parameter]):
            hint = suggestion(parameter, [name for name in ranges if not is_choice(ranges[name])])
            raise InputError(
                f"TRENDS names '{parameter}', which has no (low, high) in RANGES. {hint}"
            )
    return [Trend(quantity, DIRECTIONS[word], parameter) for quantity, word, parameter in given]


def _quantities(case: Case, trend: Trend) -> dict[str, float]:
    """Return the solver's values of a trend's quantity, or of each of its members."""
    solver, name = case.solver, trend.quantity
    if solver is None or solver.first_stage is None or solver.objective is None:
        return {}
    values = {**solver.first_stage, OBJECTIVE: solver.objective}
    found = {n: v for n, v in values.items() if n == name or n.startswith(f"{name}[")}
    if not found:
        raise InputError(
            f"TRENDS names '{name}', which is neither in the first stage nor '{OBJECTIVE}'. "
            + suggestion(name, values)
        )
    return {n: value for n, value in found.items() if n not in solver.undetermined}
