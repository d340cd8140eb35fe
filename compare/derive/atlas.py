"""Cover the ranges with cells, and have `check` confirm each.

A point that no cell covers is solved, and gives a new cell. Where cells overlap, as they do in a
nonconvex model, the better objective wins. A point at which `check` finds something better is
solved too, so a stationary point that is not the optimum loses that ground, or is not shown.
"""

import logging
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from ...core import deadline
from ...core.arrays import Floats, Mask
from ...core.errors import InputError
from ..instance import Instance
from ..results import Case, Verdict
from ..settings import Basis, Settings
from ..study import Parameters, Study
from .cell import Cell, cell_at
from .confirm import checked, sizes
from .numeric import ROUNDING, value
from .ranges import Ranges, deepest, scattered
from .symbols import BEYOND_SYMPY, NotDerivedError

_log = logging.getLogger(__name__)

MOST_CELLS, _MOST_FAILURES = 40, 6
_OFFSETS = (1e-6, 1e-3)
#: A check at a border moves this share of the way to the middle, and further if it cannot decide.
_INWARD = (1e-4, 0.03, 0.3)
#: An equation is searched for other roots on a grid that is so many times finer than usual.
_FINE = 50
#: Objectives that differ by less than this share are the same.
_SAME = 1e-12


class Atlas:
    """The cells found so far, and which of them is best at each of many points."""

    def __init__(self, study: Study, base: Parameters, settings: Settings, ranges: Ranges) -> None:
        self.study, self.base, self.settings, self.ranges = study, base, settings, ranges
        self.points = ranges.spread()
        self.cells: list[Cell] = []
        #: Each cell's minimised objective at each point, or ∞ where its conditions fail.
        self.costs = np.empty((0, len(self.points)))
        #: The confirmed cells, each with the basis of every check.
        self.confirmed: dict[Cell, list[Basis | None]] = {}
        #: The cells whose duals or recourse `check` did not confirm.
        self.bare: set[Cell] = set()
        #: Where nothing could be derived or confirmed, and why.
        self.failures: list[tuple[Floats, str]] = []
        self._refused: set[Cell] = set()
        #: Where all is zero, `check` may have no scale. Such cells get another try with the sizes
        #: that their zeros have in the other regimes.
        self._undecided: set[Cell] = set()
        self._sizes: dict[str, float] = {}
        self._sampler: str | None = None

    def parameters(self, point: Floats) -> Parameters:
        """Return all parameters at a point."""
        return {**self.base, **{s.name: v for s, v in self.ranges.one(point).items()}}

    def best(self, costs: Floats | None = None) -> Mask:
        """Return, for each cell and point, whether no other cell is better there."""
        costs = self.costs if costs is None else costs
        least = costs.min(axis=0, initial=np.inf)
        return np.asarray(np.isfinite(costs) & (costs <= least + _SAME * np.abs(least)))

    def territory(self, cell: Cell) -> Mask:
        """Return the points at which a cell is the first of the best."""
        best, place = self.best(), self.cells.index(cell)
        return np.asarray(best[place] & ~best[:place].any(axis=0))

    def on_borders(self) -> Mask:
        """Return the points at which only rounding decides whether some cell's conditions hold."""
        found = np.zeros(len(self.points), dtype=bool)
        for cell, is_valid in zip(self.cells, np.isfinite(self.costs), strict=True):
            is_tight = self._margins(cell, [], self.points[is_valid]) < 10 * ROUNDING
            # A condition that is zero throughout is no border.
            found[is_valid] |= is_tight[~is_tight.all(axis=1)].any(axis=0)
        return found

    def holds(self, cell: Cell, points: Floats) -> Mask:
        """Return at which of any points a cell is among the best."""
        costs = np.array([self._cost(each, points) for each in self.cells])
        return np.asarray(self.best(costs)[self.cells.index(cell)])

    def centre(self, inside: Mask) -> Floats:
        """Return a point well inside a set of them."""
        return deepest(self.points[inside], self.points[~inside])

    def add(self, points: Floats) -> None:
        """Take in more points."""
        if len(points):
            costs = np.reshape([self._cost(cell, points) for cell in self.cells], (-1, len(points)))
            self.points, self.costs = (
                np.vstack([self.points, points]),
                np.hstack([self.costs, costs]),
            )

    def explore(self) -> Iterator[None]:
        """Work until the ranges are covered, and pause whenever another cell is confirmed."""
        while True:
            deadline.check()
            settled = {*self.confirmed, *self._refused}
            waiting = [c for c in self.cells if c not in settled and self.territory(c).any()]
            is_open = ~self.best().any(axis=0)
            if waiting:
                if self._confirm(waiting[-1]):
                    yield
            elif not is_open.any() or len(self.failures) >= _MOST_FAILURES:
                if self._sizes or not (self._undecided and self.confirmed):
                    return
                self._sizes = sizes(self.confirmed)
                self._refused -= self._undecided
            else:
                tried = [point for point, _ in self.failures]
                self._derive(
                    deepest(self.points[is_open], np.vstack([self.points[~is_open], *tried]))
                )

    def _margins(self, cell: Cell, rivals: list[Cell], points: Floats) -> Floats:
        found = cell.margins(cell.completed(self.ranges.at(points)), len(points))
        if not rivals:
            return found
        own, other = (
            self._cost(cell, points),
            np.min([self._cost(r, points) for r in rivals], axis=0),
        )
        with np.errstate(all="ignore"):
            lead = (other - own) / (np.abs(other) + np.abs(own)) + _SAME
        return np.vstack([found, np.nan_to_num(lead, nan=1)])

    def _cost(self, cell: Cell, points: Floats) -> Floats:
        at = cell.completed(self.ranges.at(points))
        holds = (cell.margins(at, len(points)) >= 0).all(axis=0)
        return np.where(holds, cell.algebra.sense * np.ravel(value(cell.objective, at)), np.inf)

    def _derive(self, point: Floats, is_contested: bool = False) -> bool:
        """Add the cell of a point's optimum, if it is better there than those that are known."""
        instance = Instance(self.study, self.parameters(point), self.settings)
        try:
            if len(self.cells) >= MOST_CELLS:
                raise NotDerivedError(f"there are more than {MOST_CELLS} sets of binding rows")
            cell = cell_at(instance, self.ranges.one(point), is_contested)
            own, *known = (self._cost(c, point[None]).item() for c in (cell, *self.cells))
            if not own + _SAME * abs(own) < min(known, default=np.inf):
                raise NotDerivedError("`check` does not confirm the stationary point")
        except (NotDerivedError, *BEYOND_SYMPY) as error:
            if isinstance(error, InputError) and not self.cells:
                raise
            _log.info("nothing is derived at %s: %s", self.ranges.one(point), error)
            is_ours = isinstance(error, NotDerivedError | InputError)
            self.failures.append(
                (point, str(error) if is_ours else f"the algebra failed: {error!r}")
            )
            return False
        _log.info("derived at %s: %s", self.ranges.one(point), cell.first_stage)
        self.add(point[None])
        before, costs = self.best(), self._cost(cell, self.points)
        self.cells.append(cell)
        self.costs = np.vstack([self.costs, costs])
        overlaps = (
            np.isfinite(costs) & np.isfinite(self.costs) & (self.best() != self.best()[-1])
        )[:-1]
        for beaten in np.flatnonzero((before & ~self.best()[:-1]).any(axis=1)):
            self.confirmed.pop(self.cells[beaten], None)
        rivals = [self.cells[k] for k in np.flatnonzero(overlaps.any(axis=1))]
        self.add(self.ranges.probes(partial(self._margins, cell, rivals), self.points, _OFFSETS))
        return True

    def _confirm(self, cell: Cell) -> bool:
        """Check a cell at its middle, at each border, and at its far ends."""
        inside = self.territory(cell)
        centre, own = self.centre(inside), self.points[inside]
        spots = [centre, *self._at_borders(cell, inside, centre)]
        is_cheap = cell.algebra.law is None
        spots += scattered(own, spots, 3 if cell.is_convex else 16 if is_cheap else 4)
        if cell.root:
            at = {**self.ranges.at(np.vstack([*spots, own[:16]])), **cell.algebra.data}
            if np.isnan(cell.root.solved(at, _FINE)).any():
                self.failures.append((centre, "its equation has roots that no formula tells apart"))
                self._refused.add(cell)
                return False
        bases = []
        for spot in spots:
            point, case = self._checked(cell, spot, centre)
            if case.verdict is Verdict.INCONCLUSIVE:
                self.failures.append((point, f"`check` cannot decide. {case.reason}".rstrip(".")))
                self._undecided.add(cell)
            if case.verdict is not Verdict.AGREE:
                if case.verdict is Verdict.INCONCLUSIVE or not self._derive(point, True):
                    self._refused.add(cell)
                return False
            bases.append(case.basis)
        self.confirmed[cell] = bases
        return True

    def _at_borders(self, cell: Cell, inside: Mask, centre: Floats) -> list[Floats]:
        """Return a point at each border. Borders differ in what fails, or wins, across them."""
        own, others = self.points[inside], self.points[~inside]
        distances, nearest = KDTree(own).query(others)
        across = np.flatnonzero(distances < 3 * _OFFSETS[0])
        across = across[np.linalg.norm(others[across] - centre, axis=1).argsort()]
        if not len(across):
            return []
        holds = np.vstack(
            [self._margins(cell, [], others[across]) >= 0, self.best()[:, ~inside][:, across]]
        )
        firsts = np.sort(np.unique(holds, axis=1, return_index=True)[1])
        return list(np.unique(own[nearest[across[firsts]]], axis=0))

    def _checked(self, cell: Cell, spot: Floats, centre: Floats) -> tuple[Floats, Case]:
        for share in _INWARD:
            point = spot + share * (centre - spot)
            point = point if self.holds(cell, point[None]) else spot
            # A proof that the optimum is global may take seconds, so only the middle gets one.
            settings = self.settings if spot is centre else replace(self.settings, proof_effort=0)
            instance = Instance(self.study, self.parameters(point), settings)
            is_exact = cell.algebra.law is None or self._sampler == "quadrature"
            at, is_tight = self.ranges.one(point), is_exact and share == _INWARD[0]
            check = partial(checked, cell, instance, at, self._sizes, is_tight)
            if spot is centre and cell not in self.bare:
                if (case := check(in_full=True)).verdict is Verdict.AGREE:
                    break
                self.bare.add(cell)
            if (case := check(in_full=False)).verdict is not Verdict.INCONCLUSIVE:
                break
            deadline.check()
        self._sampler = case.sampler
        return point, case
