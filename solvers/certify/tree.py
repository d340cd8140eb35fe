"""Finds the tree of splits and Lagrangians that confines every point below a level."""

from collections.abc import Callable
from typing import Any

from flint import fmpq

from ...kernel.bounds import Region, narrow, split, within
from ...kernel.intervals import NOUGHT, ONE, ZERO, Box, End, exactly, is_finite
from ...kernel.limits import UnprovedError
from .blocks import block_steps, middle
from .local import Local, Solved, Vector
from .numbers import StuckError, Values, clipped, real, written
from .simplex import COST, Multipliers

_MOST_DEPTH, _FAR = 400, 2**80
#: Away from the root a rough optimum will do, since any multipliers give a bound.
_ROUNDS = 6


class BelowError(StuckError):
    """A point below the level has been found where there should be none."""

    def __init__(self, point: Vector) -> None:
        super().__init__(
            "another point is better in exact arithmetic, as where rounding in the model's own "
            "numbers has broken a tie"
        )
        self.point = point


def as_pairs(multipliers: Multipliers) -> list[Any]:
    """Return multipliers as a file holds them."""
    return [[place, written(y)] for place, y in multipliers]


class Tree:
    """Splits until each region is empty, or inside `limits` with a bound that `suffices`."""

    def __init__(
        self, local: Local, level: End, limits: Box, suffices: Callable[[End], bool]
    ) -> None:
        self._local, self._problem, self._level = local, local.problem, level
        self._limits, self._suffices = limits, suffices
        self._steps: list[Any] = []
        self._root: Box = {}

    def steps(self, box: Box, start: Vector, known: Solved | None = None) -> list[Any]:
        """Return the steps for a box, of which an optimum may be `known`."""
        waiting = [(within(self._problem, Region(box), box), start, 0)]
        while waiting:
            region, hint, depth = waiting.pop()
            solved = None
            if region.box is not None and not self._is_done(region):
                solved, known = known or self._solve(region.box, hint), None
                region = self._bounded(region, solved)
                if not depth and not self._is_done(region):
                    region = self._tightened(region)
            if region.box is None or self._is_done(region):
                self._steps.append(["leaf"])
                continue
            assert solved is not None
            if depth > _MOST_DEPTH:
                raise StuckError(self._why(region.box))
            parts = self._parts(region, region.box, solved)
            waiting += [(part, solved.point, depth + 1) for part in reversed(parts)]
        return self._steps

    def _is_done(self, region: Region) -> bool:
        box = region.box
        return box is None or (
            self._suffices(region.lower) and all(v.holds(box[j]) for j, v in self._limits.items())
        )

    def _solve(self, box: Box, hint: Vector) -> Solved:
        try:
            return self._local.solve(box, hint, _ROUNDS)
        except UnprovedError:  # the nearest point of the box is on a singularity
            inside = {j: middle(box[j], hint[j]) for j in self._local.curved}
        try:
            return self._local.solve(box, hint | inside, _ROUNDS)
        except UnprovedError:
            return Solved(hint | inside, [], None, is_settled=False)  # type: ignore[arg-type]

    def _bounded(self, region: Region, solved: Solved) -> Region:
        assert region.box is not None
        if solved.ray is not None:
            return region
        kind = "objective" if solved.is_feasible else "rows"
        trees = block_steps(self._problem, region.box, self._level, solved)
        return self._narrowed(region, kind, solved.multipliers, trees)

    def _narrowed(self, region: Region, kind: str, multipliers: Multipliers, trees: Any) -> Region:
        found = narrow(self._problem, region, self._level, kind, multipliers, trees)
        if found != region:
            self._steps.append([kind, as_pairs(multipliers), trees])
        return found

    def _tightened(self, region: Region) -> Region:
        """Take from single rows the bounds that curved columns lack."""
        for _ in range(2):
            for place, function in self._local.functions.items():
                box, own = region.box, [*function.linear, *function.slopes]
                if box is None or all(box[j].is_bounded for j in self._local.curved):
                    break
                if place != COST and not all(box[j].is_bounded for j in own):
                    for sign in (ONE, -ONE)[: 1 + self._problem.rows[place].is_equation]:
                        region = self._narrowed(region, "rows", [(place, sign)], [])
        self._root = region.box or {}
        return region

    def _parts(self, region: Region, box: Box, solved: Solved) -> list[Region]:
        problem, point = self._problem, solved.point
        column = self._fractional(box, point)
        if column is None and (kink := self._crossed(box, solved)) is not None:
            self._steps.append(["kink", kink])
            return [within(problem, region, {j: NOUGHT}) for j in problem.pairs[kink]]
        if column is not None:
            at = point[column]
        elif solved.ray is not None and self._local.is_linear:
            raise BelowError({j: x + _FAR * solved.ray.get(j, ZERO) for j, x in point.items()})
        elif self._is_counterexample(solved, self._face(box) is not None):
            raise BelowError(point)
        else:
            column, at = self._face(box) or self._widest(box, point)
        self._steps.append(["split", column, written(at)])
        return split(problem, region, column, at)

    def _fractional(self, box: Box, point: Vector) -> int | None:
        """Return the discrete column that is furthest from a value that it may take."""
        distances = {}
        for j, discrete in self._problem.discrete.items():
            if box[j].low < point[j] < box[j].high and discrete.inside(exactly(point[j])).is_empty:
                below = discrete.inside(box[j]._replace(high=point[j])).high
                above = discrete.above(point[j]).low
                distances[j] = min(point[j] - below, above - point[j]) / (above - below)
        return max(distances, key=distances.__getitem__, default=None)

    def _crossed(self, box: Box, solved: Solved) -> int | None:
        """Return a kink whose two parts are both positive, at the point or along the ray."""
        ray, overlaps = solved.ray or {}, {}
        for k, pair in enumerate(self._problem.pairs):
            if all(box[j].high for j in pair):
                overlaps[k] = (
                    min(ray.get(j, ZERO) for j in pair),
                    min(solved.point[j] for j in pair),
                )
                if min(solved.point[j] + ray.get(j, ZERO) for j in pair) <= ZERO:
                    del overlaps[k]
        return max(overlaps, key=overlaps.__getitem__, default=None)

    def _is_counterexample(self, solved: Solved, has_face: bool) -> bool:
        """Whether a feasible point is below the level, and could be in no finished region."""
        point = solved.point
        if not (solved.is_feasible and solved.is_settled and solved.ray is None):
            return False
        if any(min(point[j] for j in pair) > ZERO for pair in self._problem.pairs):
            return False
        value = Values(point)(self._problem.objective)
        if is_finite(self._level) and not value < self._level:
            return False
        there = Region({j: exactly(x) for j, x in point.items()}, value.mid().fmpq())
        return not self._is_done(there) or (self._local.is_linear and not has_face)

    def _face(self, box: Box) -> tuple[int, fmpq] | None:
        """Return a face of the limits that runs through the box."""
        if any(values.meet(box[j]).is_empty for j, values in self._limits.items()):
            return None
        for j, values in self._limits.items():
            low, high = values
            if (discrete := self._problem.discrete.get(j)) and box[j].low < low:
                return j, discrete.inside(box[j]._replace(high=low - discrete.step / 2**40)).high
            for end in (low, high):
                if box[j].low < end < box[j].high or (discrete and box[j].low <= end < box[j].high):
                    return j, end
        return None

    def _widest(self, box: Box, point: Vector) -> tuple[int, fmpq]:
        def share(j: int) -> tuple[bool, float]:
            width, first = (real(b[j].high + -b[j].low) for b in (box, self._root))
            unit = abs(real(point[j])) or 1.0
            if box[j].is_bounded:
                return j in self._problem.discrete, width / (
                    first if first < 1e300 else unit + width
                )
            return False, unit / (unit + min(abs(real(end)) for end in box[j]))

        open_ = [j for j in self._local.curved if box[j].low < box[j].high]
        if not open_:
            raise StuckError(self._why(box))
        j = max(open_, key=share)
        at = middle(box[j], clipped(point[j], box[j]))
        return j, box[j].low if at == box[j].high else at

    def _why(self, box: Box) -> str:
        names = {j: name for name, j in self._problem.names.items()}
        for j in self._local.curved:
            if not self._root.get(j, box[j]).is_bounded:
                which = f"'{names[j]}'" if j in names else "each variable"
                return f"no bound on the objective holds far out; give {which} finite bounds"
        return "no bound separates the other points from the best one, as where optima tie"
