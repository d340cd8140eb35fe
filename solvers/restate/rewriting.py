"""A part's tape while it is being restated, with what is known of its nodes as they were."""

from functools import cached_property

import numpy as np

from ...core.arrays import Floats
from ..compile.growth import Growth
from ..compile.program import OBJECTIVE, Part, Program
from ..compile.ranges import Moves, Range, directions, ranges
from ..compile.tape import CONSTANT, KINKS
from .reach import finite_bounds


class Rewriting(Growth):
    """`spans` are the nodes' ranges within `bounds`, which by default are the model's own."""

    def __init__(
        self, program: Program, part: Part, bounds: tuple[Floats, Floats] | None = None
    ) -> None:
        super().__init__(part)
        self.program, self.tape = program, part.kernel.tape
        self.spans = ranges(part, *(bounds or (program.limits.lower, program.limits.upper)))

    def as_variable(
        self, place: int, name: str, span: Range, shared: bool, binary: bool = False
    ) -> None:
        """Put a new variable in the place of a node."""
        self.nodes[place] = self.nodes[self.variable(name, *span, shared, binary)]

    @cached_property
    def wide(self) -> list[Range]:
        """The nodes' ranges once every variable has bounds, from which a big M is taken."""
        return ranges(self.part, *finite_bounds(self.program))

    @cached_property
    def hosts(self) -> dict[int, str]:
        """For each node that is used, a row that it stands in."""
        tape, names = self.tape, [self.program.constraints[row] for row in self.part.rows]
        found = {tape.objective: OBJECTIVE, **dict(zip(tape.rows, names, strict=True))}
        for place, _, arguments in tape.operations(backwards=True):
            if place in found:
                found.update(dict.fromkeys(arguments, found[place]))
        return found

    @cached_property
    def common(self) -> list[bool]:
        """Which nodes have one value in all scenarios. They need be restated just once."""
        found = []
        for place, (operation, *arguments) in enumerate(self.tape.nodes):
            if self.tape.degrees[place] == CONSTANT:
                found.append(bool(np.min(self.spans[place][0]) == np.max(self.spans[place][1])))
            elif operation == "x":
                found.append(bool(self.part.columns[arguments[0]] < self.program.first_stage))
            else:
                found.append(all(found[argument] for argument in arguments))
        return found if len(self.program.parts) == 1 else [False] * len(found)

    @cached_property
    def roots(self) -> list[tuple[int, Moves]]:
        """The cost and the rows, each with whether a rise may do harm, and whether a fall."""
        found: list[tuple[int, Moves]] = [(self.tape.objective, (np.True_, np.False_))]
        for row, limits in zip(self.tape.rows, self.tape.row_limits, strict=True):
            has_lower, has_upper = (np.isfinite(self.spans[limit][0]) for limit in limits)
            found.append((row, (has_upper, has_lower)))
        return found

    @cached_property
    def harms(self) -> list[Moves]:
        """The same for every node."""
        return directions(self.tape, self.spans, self.roots)

    @cached_property
    def curved(self) -> set[int]:
        """The nodes under a smooth nonlinear operation. Their `harms` hold only in their spans."""
        return self.tape.under_curves(KINKS)
