"""What a finder proposes, and what the recheck makes of it. Every array has a line per scenario.

Anyone may make a `Candidate`. Only this folder makes a `Point`, and nothing can change one. Outside
it, points can be cut up, put together and refused, none of which makes a line pass.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ...core.arrays import Floats, Indices, Mask


@dataclass(frozen=True)
class Candidate:
    """A point of a minimisation with its multipliers, as a guess or as a proposed optimum."""

    x: Floats
    duals: Floats  # y in f + y·g
    #: How far each value may be from the exact optimum's.
    errors: Floats

    @staticmethod
    def guess(x: Floats, duals: Floats) -> "Candidate":
        """Return a candidate that may be any distance from the optimum."""
        return Candidate(x, duals, np.broadcast_to(np.inf, x.shape))

    def take(self, chosen: Indices | Mask) -> Self:
        """Return some scenarios' lines."""
        return type(self)(*(lines[chosen] for lines in vars(self).values()))


@dataclass(frozen=True)
class Point(Candidate):
    """A candidate that has been rechecked, and what was read there."""

    objective_errors: Floats
    #: With integers, how much better than this the solver could not rule out.
    gaps: Floats
    #: What it costs to stand beside a jump, where the best value is approached but not reached.
    given_up: Floats
    #: How far the objective is above a proven bound, or ∞; and whether that proves it optimal.
    above_bound: Floats
    proved: Mask
    objectives: Floats
    objective_terms: Floats
    slopes: Floats  # of the Lagrangian; not 0 only where a bound holds a variable back
    gradient_terms: Floats
    slope_terms: Floats
    row_terms: Floats
    binding: Mask  # by row
    feasible: Mask
    passed: Mask

    def __post_init__(self) -> None:
        for lines in vars(self).values():
            lines.setflags(write=False)

    def __reduce__(self) -> tuple[Any, ...]:
        # Or the copy that comes from another process could be written to.
        return Point, tuple(vars(self).values())

    def refused(self, where: Mask | bool = True) -> "Point":
        """Return the point with these lines no longer passing."""
        withdrawn = self.passed & where
        return replace(self, passed=self.passed & ~withdrawn) if withdrawn.any() else self

    def with_lines(self, chosen: Indices, other: "Point") -> "Point":
        """Return the point with all of `other` in place of some of its lines."""
        lines = Assembly(len(self.x), self)
        lines.put(chosen, other)
        return lines.point()

    def where(self, is_other: Mask, other: "Point") -> "Point":
        """Return the point with the marked lines of another that is as long."""
        if is_other.all() or not is_other.any():
            return other if is_other.any() else self
        return self.with_lines(np.flatnonzero(is_other), other.take(is_other))

    def or_else(self, other: "Point") -> "Point":
        """Return the point with the lines that pass in `other` and not here."""
        return self.where(other.passed & ~self.passed, other)


class Assembly:
    """A point that is put together a chunk at a time, so that each line is stored just once."""

    def __init__(self, count: int, start: Point | None = None) -> None:
        self._count = count
        self._lines = {} if start is None else {n: a.copy() for n, a in vars(start).items()}

    def put(self, chosen: Indices, part: Point) -> None:
        """Store all of `part` as these lines."""
        for name, lines in vars(part).items():
            if name not in self._lines:  # a line that is never put has not passed
                self._lines[name] = np.zeros((self._count, *lines.shape[1:]), lines.dtype)
            self._lines[name][chosen] = lines

    def point(self) -> Point:
        """Return the point. Nothing more can be put."""
        return Point(**self._lines)
