"""A study's claim over the ranges: its numbers at many points, and its formulas.

The claim is run on traced numbers, which gives its formulas and its conditions on each path through
its code. Points are added on both sides of all those conditions, so that a claim that is wrong only
in a thin strip is met there.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...core.arrays import Floats, Indices, Mask
from ...core.errors import InputError
from ..claims import flattened
from ..instance import Instance
from ..results import LIMITS
from .algebra import traced
from .atlas import Atlas
from .numeric import ROUNDING, Values, margin
from .optimality import Kinks
from .symbols import Expr
from .tracing import formula_of, tracing

OBJECTIVE = "objective"
_OFFSETS = (1e-9, 1e-6, 1e-3)
_MOST_PATHS, _MOST_TESTS = 64, 60
#: A claim that cannot be read hides its borders, so it gets so many more spreads of points.
_MORE = 3


@dataclass(frozen=True)
class Path:
    """One way through the claim's code, which is taken where all `tests` are at least 0."""

    tests: Sequence[Expr]
    #: By name. None if the claim lost its formulas on the way.
    formulas: Mapping[str, Expr] | None


class Claimed:
    """The claim at the points of an atlas, to which it adds its own."""

    def __init__(self, atlas: Atlas) -> None:
        self.atlas = atlas
        self._paths: list[Path] = []
        self._whole: set[Expr] = set()
        self._follow()
        for _ in range(_MORE * any(path.formulas is None for path in self._paths)):
            atlas.add(atlas.ranges.spread())
        #: A column of values for each symbol.
        self.at = self._rounded()
        #: What the claim gives at each point, and where it fails, why.
        self.numbers: list[dict[str, float]] = []
        self.errors: dict[int, str] = {}
        for k in range(len(atlas.points)):
            try:
                self.numbers.append(self.given(self.one(k)))
            except InputError as error:
                self.numbers.append({})
                self.errors[k] = str(error)
        if len(self.errors) == len(atlas.points):
            raise InputError(self.errors[0])
        #: On a border, the value of either side matches.
        self.on_borders = atlas.on_borders()
        self._taken = [self._holds(path) for path in self._paths]

    def one(self, k: int, jitter: Any = 0) -> dict[Expr, float]:
        """Return the parameters at a point, each moved by its share of `jitter`."""
        moves = zip(self.at.items(), np.ones(len(self.at)) + jitter, strict=True)
        return {s: v[k].item() * (1 if s in self._whole else move) for (s, v), move in moves}

    def instance(self, at: Values) -> Instance:
        """Return the study at these parameters."""
        own = {s.name: int(v) if s in self._whole else float(v) for s, v in at.items()}
        return Instance(self.atlas.study, {**self.atlas.base, **own}, self.atlas.settings)

    @np.errstate(all="ignore")
    def given(self, at: Values) -> dict[str, float]:
        """Return the claim's numbers."""
        claim = self.instance(at).claim
        return _items(vars(claim) if claim else None)

    def formulas(self, name: str, rows: Indices) -> list[Expr] | None:
        """Return the claim's formulas at some points, or None unless it has one at each."""
        found, is_read = [], np.zeros(len(rows), dtype=bool)
        for path, taken in zip(self._paths, self._taken, strict=True):
            if path.formulas and name in path.formulas and taken[rows].any():
                found.append(path.formulas[name])
                is_read |= taken[rows]
        return found if is_read.all() else None

    def tests(self, k: int) -> Sequence[Expr]:
        """Return the conditions of the path that is taken at a point."""
        return next((p.tests for p, at in zip(self._paths, self._taken, strict=True) if at[k]), ())

    def _margins(self, path: Path, points: Floats) -> Floats:
        at, ones = self.atlas.ranges.at(points), np.ones(len(points))
        return np.array([ones, *(np.ravel(margin(t, at)) * ones + ROUNDING for t in path.tests)])

    def _holds(self, path: Path) -> Mask:
        return np.asarray((self._margins(path, self.atlas.points) >= 0).all(axis=0))

    def _follow(self) -> None:
        atlas, tried = self.atlas, list[int]()
        while len(tried) < _MOST_PATHS:
            is_known = np.any([np.zeros(len(atlas.points)), *map(self._holds, self._paths)], axis=0)
            is_known[tried] = True
            if is_known.all():
                return
            tried.append(int(is_known.argmin()))
            path = self._traced(atlas.points[tried[-1]])
            with suppress(InputError):  # where the claim fails, its path is cut short
                self.given(atlas.ranges.one(atlas.points[tried[-1]]))
                self._paths.append(path)
            if path.tests:
                atlas.add(atlas.ranges.probes(partial(self._margins, path), atlas.points, _OFFSETS))

    def _traced(self, point: Floats) -> Path:
        atlas, at = self.atlas, self.atlas.ranges.one(point)
        instance = traced(Instance(atlas.study, atlas.parameters(point), atlas.settings), at)
        kinks, formulas = Kinks(at), None
        with tracing(claim := atlas.study.claim) as trace, np.errstate(all="ignore"):
            try:
                given = _items(claim(dict(instance.parameters)) if claim else None)
                formulas = {name: kinks.smooth(formula_of(each)) for name, each in given.items()}
            except Exception:  # the plain run shows whether it is the claim's fault
                formulas = None
        self._whole |= trace.whole
        tests = list(dict.fromkeys([*map(kinks.smooth, trace.path), *kinks.conditions]))
        return Path(tests[:_MOST_TESTS], None if trace.lost or tests[_MOST_TESTS:] else formulas)

    def _rounded(self) -> dict[Expr, Floats]:
        """As in a hunt, a parameter is whole if its range is, and the claim takes it as whole."""
        atlas = self.atlas
        for symbol in list(self._whole):
            given = (*atlas.ranges.ends[symbol.name][:2], atlas.base[symbol.name])
            self._whole -= set() if all(isinstance(n, int) for n in given) else {symbol}
        at = atlas.ranges.at(atlas.points)
        if self._whole:
            at |= {symbol: at[symbol].round() for symbol in self._whole}
            atlas.points, atlas.costs = atlas.points[:0], atlas.costs[:, :0]
            atlas.add(atlas.ranges.point(at))
        return at


def _items(claim: Mapping[str, Any] | None) -> dict[str, Any]:
    """Return all that a claim gives, by flat name."""
    claim = claim or {}
    found = dict(flattened("the claim's first_stage", claim.get("first_stage") or {}))
    found |= {f"dual[{n}]": v for n, v in flattened("the claim's duals", claim.get("duals") or {})}
    return found | {key: claim[key] for key in (OBJECTIVE, *LIMITS) if claim.get(key) is not None}
