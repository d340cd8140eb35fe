"""What tells the regimes of a second stage apart.

Each limit has a switch: its slack, or minus its multiplier. So has each min, max, abs, comparison
and rounded term of the model as it was written, whether it holds a variable or data alone.
"""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ....core.arrays import Floats, finite
from ....solvers.compile.program import Program
from ....solvers.compile.tape import COMPARISONS, CONSTANT, KINKS, LEAVES, Tape
from ....solvers.solution import Solution
from ....solvers.tolerances import BALANCED, ROUNDING

#: These turn quickly only where their argument is near zero. A narrow peak is made of them.
_STEEP = ("exp", "tanh", "atan", "**")
#: A Gauss rule suits these wherever it suits their arguments, or else their switches say where not.
_PLAIN = (*LEAVES, "+", "-", "*", "if", "floor", "ceil", *KINKS, *COMPARISONS)
#: A value whose error is unknown still has slack if it is this share of its size from its bound.
_CLEAR = 1e-9

Kind = Literal["lower", "upper", "row lower", "row upper", "term", "peak"]


@dataclass(frozen=True)
class Switches:
    """The switches of one kind, with a line per scenario. Terms go by their place on the tape."""

    kind: Kind
    names: Sequence[Any]
    values: Floats


def of_limits(solution: Solution, held: Sequence[str], sizes: Floats) -> Iterator[Switches]:
    """Yield those of the bounds and the rows. The `held` variables are given, and have none."""
    program, point = solution.task.program, solution.point
    limits, x = program.limits, point.x
    is_own = ~program.integers & ~np.isin(program.variables, held) & (limits.lower < limits.upper)
    pushes = point.slopes * (np.abs(point.slopes) > 10 * BALANCED * point.gradient_terms)
    blur = np.minimum(point.errors, _CLEAR * sizes) + ROUNDING * np.abs(x)
    names = program.variables
    yield Switches("lower", names, is_own * _signed(x - limits.lower, blur, pushes))
    yield Switches("upper", names, is_own * _signed(limits.upper - x, blur, -pushes))
    bodies, is_own = program.values(x)[1], limits.row_lower < limits.row_upper
    names, blur = program.constraints, ROUNDING * point.row_terms
    below, above = bodies - limits.row_lower, limits.row_upper - bodies
    yield Switches("row lower", names, is_own * _signed(below, blur, -point.duals))
    yield Switches("row upper", names, is_own * _signed(above, blur, point.duals))


def _signed(slacks: Floats, blur: Floats, multipliers: Floats) -> Floats:
    is_limited = np.isfinite(slacks)
    slacks = np.where(is_limited & (slacks > blur), slacks, 0.0)
    return np.where(is_limited & (multipliers > 0), -multipliers, slacks)


class Terms:
    """The terms of the written model at a point, with a line per scenario."""

    def __init__(self, written: Program, x: Floats) -> None:
        (part,) = written.parts
        self._tape, self._count = part.kernel.tape, len(x)
        places = _Places.of(self._tape)
        self._places, self.rounded = places, places.rounding
        self._values = part.node_values(x) if any(vars(places).values()) else []

    def switches(self) -> Iterator[Switches]:
        """Yield those of the terms that change formula, and of those that may peak."""
        places = self._places
        yield Switches("term", places.turning, self._matrix(map(self._side, places.turning)))
        for way in (1, -1):
            names = [(place, way) for place in places.rounding]
            yield Switches("peak", names, self._matrix(self._rest(*name) for name in names))
        yield Switches("peak", places.peaking, self._matrix(map(self._cleared, places.peaking)))

    def wholes(self) -> Floats:
        """Return the values of the rounded terms."""
        return self._matrix(self._values[place] for place in self._places.rounding)

    def data(self) -> Floats:
        """Return the curved functions of the random values, which the rule must follow too."""
        return self._matrix(self._values[place] for place in self._places.curved)

    def _side(self, place: int) -> Any:
        first, *second = self._tape.nodes[place][1:]
        return self._cleared(first, *second)

    def _cleared(self, place: int, other: int | None = None) -> Any:
        """Return a term or a difference, with 0 where rounding explains it."""
        value, size = self._values[place], self._size(place)
        if other is not None:
            value, size = 1.0 * value - self._values[other], size + self._size(other)
        return np.where(np.abs(value) > ROUNDING * size, value, 0.0)

    def _rest(self, place: int, way: int) -> Any:
        """Return how far the argument of a rounded term is from the next whole number."""
        operation, argument = self._tape.nodes[place]
        below = self._values[place] - (operation == "ceil")
        return (way > 0) - way * (self._values[argument] - below)

    def _size(self, place: int) -> Any:
        operation, *arguments = self._tape.nodes[place]
        if operation in ("+", "-"):
            return sum(map(self._size, arguments))
        return np.abs(1.0 * self._values[place])

    def _matrix(self, columns: Any) -> Floats:
        with np.errstate(all="ignore"):
            lines = [np.broadcast_to(1.0 * column, self._count) for column in columns]
        return finite(np.reshape(lines, (len(lines), self._count)).T)


@dataclass(frozen=True)
class _Places:
    turning: list[int]
    rounding: list[int]
    peaking: list[int]
    curved: list[int]

    @staticmethod
    def of(tape: Tape) -> "_Places":
        found = _Places([], [], [], [])
        is_random, has_exp = tape.is_random, any(node[0] == "exp" for node in tape.nodes)
        for place, (operation, *arguments) in enumerate(tape.nodes):
            is_data = tape.degrees[place] == CONSTANT
            if operation in LEAVES or (is_data and not is_random[place]):
                continue
            if operation in (*KINKS, *COMPARISONS):
                found.turning.append(place)
            elif operation in ("floor", "ceil"):
                found.rounding.append(place)
            elif operation in _STEEP and is_random[arguments[0]]:
                found.peaking.extend(arguments[:1] * (operation != "**" or is_data or has_exp))
            is_scaled = operation == "/" and not is_random[arguments[1]]
            if is_data and operation not in _PLAIN and not is_scaled:
                found.curved.append(place)
        return found


def labels(names: Sequence[Any], wholes: Floats) -> NDArray[np.int64]:
    """Return one number for each line of these discrete values, which differs where they do."""
    keys = np.array([zlib.crc32(repr(name).encode()) | 1 for name in names], dtype=np.int64)
    bits = (wholes + 0.0).view(np.int64)
    return np.asarray((bits ^ (bits >> 32)) @ keys)
