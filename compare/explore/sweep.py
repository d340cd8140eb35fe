"""Check a claim along a line or over a plane of parameters."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise, product
from numbers import Real

import numpy as np

from ...core import deadline
from ...core.errors import InputError
from ...core.processes.pool import Died, Late
from ..commands import checker
from ..report.regimes import by_regime
from ..result import Result
from ..results import Border, Case, Verdict
from ..run.cases import Point, Progress, as_case, counter, overall, result, tally
from ..run.resume import Entry, Journal, enter
from ..run.workers import Workers
from ..settings import Settings
from ..study import Choice, Parameters, Study
from .space import Space, TooManyBordersError, crossings, space_of

MOST_POINTS = 10_000
# The claim alone is read at about this many values, to see a narrow regime inside another.
_LABELS_READ = 256

Grid = Mapping[str, Sequence[float]]


class Finished:
    """The points that a running sweep has finished, for whoever must report them if it stops."""

    def __init__(self) -> None:
        self._cases: dict[int, Case] = {}
        self._plan: tuple[Space, Grid] | None = None

    def start(self, space: Space, grid: Grid) -> None:
        """Begin a sweep."""
        self._plan, self._cases = (space, grid), {}

    def add(self, index: int, case: Case) -> None:
        """Note a finished point."""
        self._cases[index] = case

    def result(self) -> Result | None:
        """Return those points, with no verdict; or None if there are none."""
        cases = [case for _, case in sorted(self._cases.copy().items())]
        if not (self._plan and cases):
            return None
        space, grid = self._plan
        total = math.prod(map(len, grid.values()))
        reason = f"The sweep stopped after {len(cases)} of {total} points: {tally(cases)}."
        return result("sweep", space.choice, cases, _words(grid), reason=reason, varied=space.names)


def sweep(
    study: Study,
    settings: Settings,
    vary: Grid,
    *,
    case: str | None = None,
    changes: Parameters | None = None,
    progress: Progress = None,
    resume: bool = False,
    so_far: Finished | None = None,
) -> Result:
    """Check every combination of the values in `vary`, and find the borders of the regimes.

    Finished points are kept until the sweep ends. With `resume`, those of an interrupted sweep
    are used again wherever nothing that they depend on has changed.
    """
    grid = _checked(vary, changes or {})
    space = space_of(study, settings, case, changes, list(grid))
    places = list(product(*grid.values()))
    points = [space.point(place) for place in places]
    count, finished = counter(progress, len(points)), so_far or Finished()
    finished.start(space, grid)

    def note(index: int, case: Case) -> None:
        finished.add(index, case)
        count(case)

    with Journal(space.choice) as journal:
        cases, reused = _run(space.choice, points, journal, resume, note)
        verdict, reason = overall(cases, "point")
        try:
            cases = [_labelled(space, *pair) for pair in zip(places, cases, strict=True)]
            borders = _borders(space, grid, dict(zip(places, cases, strict=True)))
        except TooManyBordersError:
            borders, reason = [], f"{reason} The regime changes too often to list its borders."
        except deadline.OutOfTimeError:
            borders, reason = [], f"{reason} No time was left to find the borders of the regimes."
    if resume:
        reason = f"{reason} Points taken from an interrupted sweep: {reused}."
    return result(
        "sweep",
        space.choice,
        cases,
        _words(grid),
        verdict=verdict,
        reason=reason,
        varied=space.names,
        borders=tuple(borders),
        tables=(by_regime(cases, "Worst gap per regime"),),
    )


def _run(
    choice: Choice,
    points: Sequence[Point],
    journal: Journal,
    resume: bool,
    note: Callable[[int, Case], None],
) -> tuple[list[Case], int]:
    """Return a case for each point, and how many of them came from the journal."""
    tasks = [(point, journal.read(point) if resume else None) for point in points]

    def case_of(index: int, outcome: Entry | Died | Late) -> Case:
        found = outcome.case if isinstance(outcome, Entry) else outcome
        return as_case(points[index], found, Verdict.INCONCLUSIVE)

    def finished(index: int, outcome: Entry | Died | Late) -> None:
        case = case_of(index, outcome)
        journal.keep(outcome if isinstance(outcome, Entry) else Entry(case, None))
        note(index, case)

    with Workers(partial(enter, checker(choice), choice), choice.settings.jobs) as workers:
        outcomes = workers.map(tasks, finished)
    reused = sum(isinstance(outcome, Entry) and outcome.is_reused for outcome in outcomes)
    return [case_of(*pair) for pair in enumerate(outcomes)], reused


def _checked(vary: Grid, changes: Parameters) -> dict[str, list[float]]:
    if not (isinstance(vary, Mapping) and 1 <= len(vary) <= 2):
        raise InputError("a sweep varies one or two parameters, each over a list of values.")
    for name, values in vary.items():
        if name in changes:
            raise InputError(f"'{name}' is both set and varied; choose one.")
        if isinstance(values, str) or not hasattr(values, "__len__") or not len(values):
            raise InputError(f"'{name}' is varied over {values!r}; expected a list of numbers.")
    size = math.prod(len(values) for values in vary.values())
    if size > MOST_POINTS:
        raise InputError(f"the sweep has {size:,} points; the limit is {MOST_POINTS:,}.")
    for name, values in vary.items():
        for value in values:
            if not (isinstance(value, Real) and math.isfinite(value)):
                raise InputError(f"'{name}' is varied over {value!r}; it must be a finite number.")
    return {name: list(dict.fromkeys(map(float, values))) for name, values in vary.items()}


def _labelled(space: Space, place: Sequence[float], case: Case) -> Case:
    """A point whose worker died still lies in a regime."""
    return case if case.regime or case.claim else replace(case, regime=space.regime(place))


def _borders(space: Space, grid: Grid, cases: Mapping[tuple[float, ...], Case]) -> list[Border]:
    if all(case.regime is None for case in cases.values()):
        return []
    parts = max(1, _LABELS_READ // (len(cases) * len(grid)))
    borders = []
    for axis, name in enumerate(space.names):
        others = {other: values for other, values in grid.items() if other != name}
        for rest in product(*others.values()):
            line = {value: cases[(*rest[:axis], value, *rest[axis:])] for value in grid[name]}
            borders += _along(space, axis, rest, dict(sorted(line.items())), parts)
    return borders


def _along(
    space: Space, axis: int, rest: tuple[float, ...], line: Mapping[float, Case], parts: int
) -> list[Border]:
    """Return the borders on one line, each with the nearest agreeing points in its two regimes."""

    def label(value: float) -> str | None:
        if value in line:
            return line[value].regime
        return space.regime((*rest[:axis], value, *rest[axis:]))

    between = (np.linspace(a, b, parts + 1).tolist() for a, b in pairwise(line))
    found = crossings(label, sorted({stop for stops in between for stop in stops}))
    ends = [-math.inf, *(crossing.at for crossing in found), math.inf]

    def agreeing(stretch: int, regime: str) -> list[float]:
        return [
            value
            for value, case in line.items()
            if ends[stretch] <= value <= ends[stretch + 1]
            and (case.verdict, case.regime) == (Verdict.AGREE, regime)
        ]

    names = [name for index, name in enumerate(space.names) if index != axis]
    return [
        Border(
            parameter=space.names[axis],
            at=crossing.at,
            below=crossing.below,
            above=crossing.above,
            confirmed=(
                max(agreeing(index, crossing.below), default=None),
                min(agreeing(index + 1, crossing.above), default=None),
            ),
            where=dict(zip(names, rest, strict=True)),
        )
        for index, crossing in enumerate(found)
    ]


def _words(grid: Grid) -> list[str]:
    return [
        word for name, values in grid.items() for word in ("--vary", f"{name}={_spelt(values)}")
    ]


def _spelt(values: Sequence[float]) -> str:
    """Write values as `--vary` takes them: start:stop:count if evenly spaced, else a list."""
    even = np.linspace(values[0], values[-1], len(values))
    spelt = [repr(value).removesuffix(".0") for value in values]
    if np.allclose(values, even, rtol=0, atol=1e-11 * max(map(abs, values))):
        return f"{spelt[0]}:{spelt[-1]}:{len(values)}"
    return ",".join(spelt)
