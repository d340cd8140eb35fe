"""The simplex method in exact rationals, on a sparse tableau.

It starts from a point that a floating-point solver has found, so it seldom needs many pivots.
The variables are the columns and, after them, the values of the rows. A variable that is not basic
may stand anywhere within its bounds.
"""

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from typing import Any

from flint import fmpq

from ...kernel.intervals import EVERYTHING, INFINITY, NONPOSITIVE, NOUGHT, ONE, ZERO, Box, is_finite
from ...kernel.limits import spend
from .numbers import clipped

Linear = dict[int, fmpq]
Multipliers = list[tuple[int, fmpq]]

#: The variable that is the objective. It is always basic.
COST = -1


class Tableau:
    """Each basic variable's change, as a combination of the changes of the others."""

    def __init__(self, box: Box, point: Mapping[int, fmpq], cost: Linear) -> None:
        self.width = 1 + max([-1, *box])
        self.bounds: Box = {**box, COST: EVERYTHING}
        self.values = {**point, COST: ZERO}
        self.rows: dict[int, Linear] = {}
        self._users: dict[int, set[int]] = {j: set() for j in box}
        self._enter(COST, cost)

    def add_row(self, place: int, slopes: Linear, value: fmpq, is_equation: bool) -> None:
        """Add a row that is ≤ 0 or = 0, with its value at the point, before any pivot."""
        self.bounds[self.width + place] = NOUGHT if is_equation else NONPOSITIVE
        self.values[self.width + place] = value
        self._enter(self.width + place, slopes)

    def copy(self) -> "Tableau":
        """Return a tableau that shares nothing with this one."""
        other = copy(self)
        spend(len(self.values))
        other.bounds, other.values = dict(self.bounds), dict(self.values)
        other.rows = {basic: dict(row) for basic, row in self.rows.items()}
        other._users = {j: set(users) for j, users in self._users.items()}
        return other

    def crash(self, rows: Iterable[int], rank: Callable[[int, fmpq], Any]) -> None:
        """Make these rows bind, each through the column inside its bounds that ranks lowest."""
        for basic in (self.width + place for place in rows):
            spend(len(self.rows[basic]))
            inside = [
                (rank(j, slope), j)
                for j, slope in self.rows[basic].items()
                if j < self.width and self.values[j] not in self.bounds[j]
            ]
            if inside:
                self.exchange(basic, min(inside)[1], ZERO)

    def crowding(self, column: int) -> int:
        """Return how many rows a pivot on this column would change."""
        return len(self._users[column])

    def rebound(self, box: Box) -> None:
        """Change some bounds, and move what is not basic inside them."""
        spend(len(box))
        for j, limits in box.items():
            if self.bounds[j] is not limits:
                self.bounds[j] = limits
                if j not in self.rows:
                    self.move(j, clipped(self.values[j], limits) - self.values[j])

    def repair(self) -> Multipliers | None:
        """Reach a feasible point by dual pivots; or return multipliers that show there is none."""
        costs = self.rows[COST]
        while broken := [basic for basic in self.rows if self._excess(basic)]:
            for basic in sorted(broken):
                if not (excess := self._excess(basic)):
                    continue
                row, is_high = self.rows[basic], excess > ZERO
                spend(len(row))
                able = [
                    (abs(costs.get(j, ZERO) / slope), j)
                    for j, slope in row.items()
                    if self.values[j] != self.bounds[j][(slope < ZERO) == is_high]
                ]
                if not able:
                    return self._on_rows({**row, basic: -ONE}, -ONE if is_high else ONE)
                self.exchange(basic, min(able)[1], self.values[basic] - excess)
        return None

    def optimise(self, is_left: Callable[[int], bool]) -> Linear | None:
        """Go from a feasible point to a least one; or return a direction that has no end.

        A variable that `is_left` is moved only as a basic one.
        """
        costs, has_moved = self.rows[COST], True
        while has_moved:
            has_moved = False
            spend(len(costs))
            for j in sorted(costs):
                if j not in costs or self.values[j] == self.bounds[j][costs[j] < ZERO]:
                    continue
                if is_left(j):
                    continue
                has_moved, direction = True, self.direction({j: ONE if costs[j] < ZERO else -ONE})
                length, blocking = self.room(direction)
                if not is_finite(length):
                    return direction
                if blocking == j:
                    self.move(j, length * direction[j])
                else:
                    self.exchange(blocking, j, self.bounds[blocking][direction[blocking] > ZERO])
        return None

    def direction(self, steps: Linear) -> Linear:
        """Return how every variable changes with these steps of some that are not basic."""
        found = dict(steps)
        for j, step in steps.items():
            spend(len(self._users[j]))
            for basic in self._users[j]:
                found[basic] = found.get(basic, ZERO) + self.rows[basic][j] * step
        return {j: change for j, change in found.items() if change}

    def room(self, direction: Linear) -> tuple[Any, int]:
        """Return how far a direction can be followed, and the first variable that it stops at."""
        spend(len(direction))
        ends = ((self.bounds[j][rate > ZERO], j, rate) for j, rate in direction.items())
        stops = [((end - self.values[j]) / rate, j) for end, j, rate in ends if is_finite(end)]
        return min(stops, default=(INFINITY, COST))

    def move(self, j: int, step: fmpq) -> None:
        """Move a variable that is not basic."""
        if step:
            for k, change in self.direction({j: step}).items():
                self.values[k] += change

    def multipliers(self) -> Multipliers:
        """Return the rows' multipliers."""
        return self._on_rows(self.rows[COST], -ONE)

    def _on_rows(self, entries: Linear, sign: fmpq) -> Multipliers:
        return sorted((j - self.width, sign * y) for j, y in entries.items() if j >= self.width)

    def _excess(self, j: int) -> fmpq:
        spend(1)
        return self.values[j] - clipped(self.values[j], self.bounds[j])

    def _enter(self, basic: int, row: Linear) -> None:
        self.rows[basic] = {j: slope for j, slope in row.items() if slope}
        for j in self.rows[basic]:
            self._users[j].add(basic)

    def exchange(self, leaving: int, entering: int, value: fmpq) -> None:
        """Move the entering variable until the leaving one has this value, and pivot."""
        slope = self.rows[leaving][entering]
        self.move(entering, (value - self.values[leaving]) / slope)
        old = self.rows.pop(leaving)
        for j in old:
            self._users[j].discard(leaving)
        row = {j: -each / slope for j, each in old.items() if j != entering} | {leaving: 1 / slope}
        self._users[leaving] = set()
        for basic in self._users.pop(entering):
            own = self.rows[basic]
            factor = own.pop(entering)
            spend(len(row) * (1 + (factor.height_bits() >> 9)))
            for j, each in row.items():
                if total := own.get(j, ZERO) + factor * each:
                    own[j] = total
                    self._users[j].add(basic)
                else:
                    del own[j]
                    self._users[j].discard(basic)
        self._enter(entering, row)
