"""Where the model's own functions turn, along one variable at a time."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ...core.arrays import Floats, Indices
from ..compile.kernel import Kernel
from ..compile.program import Part, Program
from ..compile.tape import COMPARISONS, CONSTANT, CURVED, LEAVES, LINEAR

#: These look the same in every unit, so the factor on their argument tells no size.
_SCALE_FREE = ("*", "/", "**", "log", "log10", "sqrt", "fabs")
_FAR = 2.0**100


def landmarks(program: Program) -> Iterator[tuple[Indices, Indices, Floats, Floats]]:
    """Yield each part's scenarios, and for its terms f(a·x + b): x, the centre −b/a, and a width.

    Centres and widths have a line per scenario and a column per term.
    The width is 1/|a| for a function such as exp, and otherwise 0. A comparison is a function of
    the difference of its sides.
    """
    for part in program.parts:
        arguments = _affine_arguments(part.kernel)
        if not arguments:
            continue
        start, end = (_read(part, list(arguments), np.full(program.shape, x)) for x in (0.0, _FAR))
        columns = part.columns[[variable for *_, variable in arguments]]
        with np.errstate(all="ignore"):
            inverse = _FAR / (end - start)
            centres, widths = -start * inverse, np.abs(inverse) * list(arguments.values())
        yield part.members, columns, centres, widths


@np.errstate(all="ignore")
def _read(part: Part, arguments: list[tuple[int, int | None, int]], x: Floats) -> Floats:
    values, found = part.node_values(x), np.empty((len(part.members), len(arguments)))
    for term, (node, less, _) in enumerate(arguments):
        found[:, term] = values[node] - (0 if less is None else values[less])
    return found


@lru_cache(maxsize=16)
def _affine_arguments(kernel: Kernel) -> dict[tuple[int, int | None, int], bool]:
    tape = kernel.tape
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
