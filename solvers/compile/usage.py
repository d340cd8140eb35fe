"""Where the nodes of a part's tape are used, and which of them all scenarios share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .program import Part, Program
from .ranges import Moves, Range
from .tape import CONSTANT

OBJECTIVE = "the objective"


def hosts(program: Program, part: Part) -> dict[int, str]:
    """Return, for each node that is used, a row that it stands in."""
    tape, names = part.kernel.tape, [program.constraints[row] for row in part.rows]
    found = {tape.objective: OBJECTIVE, **dict(zip(tape.rows, names, strict=True))}
    for place in reversed(range(len(tape.nodes))):
        operation, *arguments = tape.nodes[place]
        if place in found and tape.degrees[place] != CONSTANT and operation != "x":
            found.update(dict.fromkeys(arguments, found[place]))
    return found


def common(program: Program, part: Part, spans: Sequence[Range]) -> list[bool]:
    """Return which nodes have one value in all scenarios. They need be restated just once."""
    tape, found = part.kernel.tape, []
    for (operation, *arguments), degree, (low, high) in zip(
        tape.nodes, tape.degrees, spans, strict=True
    ):
        if degree == CONSTANT:
            found.append(bool(np.min(low) == np.max(high)))
        elif operation == "x":
            found.append(bool(part.columns[arguments[0]] < program.first_stage))
        else:
            found.append(all(found[argument] for argument in arguments))
    return found if len(program.parts) == 1 else [False] * len(found)


def harmful_moves(part: Part, spans: Sequence[Range]) -> list[tuple[int, Moves]]:
    """Return the cost and the rows, each with whether a rise may do harm, and whether a fall."""

    def is_finite(limit: int) -> Any:
        return np.isfinite(spans[limit][0])

    tape = part.kernel.tape
    rows = zip(tape.rows, tape.row_limits, strict=True)
    harms = [(row, (is_finite(high), is_finite(low))) for row, (low, high) in rows]
    return [(tape.objective, (np.True_, np.False_)), *harms]
