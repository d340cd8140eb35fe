"""The class of a program, from which its solver is chosen."""

from dataclasses import dataclass

from .convexity import is_convex
from .program import Program, as_written
from .tape import CURVED


@dataclass(frozen=True)
class Kind:
    """What a solver must be able to take."""

    #: The name of a discrete variable, if there is one.
    integer: str | None
    #: The operations in its nonlinear terms. A linear program has none.
    operations: frozenset[str]
    #: Whether it is proved convex, once its discrete variables are relaxed.
    convex: bool


def classify(program: Program) -> Kind:
    """Return the class of a program."""
    operations = frozenset(
        node[0]
        for tape in (part.kernel.tape for part in program.parts)
        for node, degree in zip(tape.nodes, tape.degrees, strict=True)
        if degree == CURVED
    )
    integer = program.variables[program.integers.argmax()] if program.integers.any() else None
    return Kind(integer and as_written(integer), operations, is_convex(program))
