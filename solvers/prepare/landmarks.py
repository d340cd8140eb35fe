"""Where the model's own functions turn, along one variable at a time."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Floats, Indices
from ..compile.program import Part, Program
from ..compile.tape import COMPARISONS, CONSTANT, CURVED, LEAVES, LINEAR

#: These look the same in every unit, so the factor on their argument tells no size.
_SCALE_FREE = ("*", "/", "**", "log", "log10", "sqrt", "fabs")
_FAR = 2.0**100


def landmarks(program: Program) -> Iterator[tuple[Indices, int, Floats, Floats]]:
    """For each term f(a·x + b), yield its scenarios, its variable, the centre −b/a, and a width.

    The width is 1/|a| for a function such as exp, and otherwise 0. A comparison is a function of
    the difference of its sides.
    """
    for part in program.parts:
        arguments = _affine_arguments(part)
        if not arguments:
            continue
        at_zero, far = (part.node_values(np.full(program.shape, x)) for x in (0.0, _FAR))
        for (node, less, variable), has_width in arguments.items():
            with np.errstate(all="ignore"):
                start, end = (v[node] - (0 if less is None else v[less]) for v in (at_zero, far))
                inverse = np.broadcast_to(_FAR / (end - start), part.members.shape)
                centres, widths = -start * inverse, np.abs(inverse) * has_width
            yield part.members, int(part.columns[variable]), centres, widths


def _affine_arguments(part: Part) -> dict[tuple[int, int | None, int], bool]:
    tape = part.kernel.tape
    only: list[int | None] = []  # the one variable of a linear node
    found: dict[tuple[int, int | None, int], bool] = {}
    for place, (operation, *arguments) in enumerate(tape.nodes):
        if operation in LEAVES:
            only.append(arguments[0] if operation == "x" else None)
            continue
        moving = [argument for argument in arguments if tape.degrees[argument] != CONSTANT]
        inner = {only[argument] for argument in moving}
        only.append(inner.pop() if tape.degrees[place] == LINEAR and len(inner) == 1 else None)
        if operation in COMPARISONS:
            if len(inner) == 1 and (variable := inner.pop()) is not None:
                found[arguments[0], arguments[1], variable] = False
        elif tape.degrees[place] == CURVED and operation not in ("+", "-", "if"):
            for argument in moving:
                if (variable := only[argument]) is not None:
                    found[argument, None, variable] = operation not in _SCALE_FREE
    return found
