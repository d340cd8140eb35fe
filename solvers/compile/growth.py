"""Add variables and rows to a program, behind the user's own."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Floats
from .domains import INTEGERS
from .kernel import kernel_for
from .program import Part, Program, Steps, Switches
from .tape import Tape

#: Every tape starts with these two nodes.
NO_LOWER, NO_UPPER = 0, 1


class Growth:
    """One part's tape while it is being extended. Methods take and return places on it."""

    def __init__(self, part: Part) -> None:
        self.part, tape = part, part.kernel.tape
        self.nodes, self.row_limits = list(tape.nodes), list(tape.row_limits)
        self.rows, self._limits = list(tape.rows), list(tape.variable_limits)
        self.objective = tape.objective
        self._constants: list[float] = []
        self._randoms: list[Floats] = []
        #: The new names, and those of them that all scenarios share.
        self.variables: list[str] = []
        self.constraints: list[str] = []
        self.shared: list[str] = []
        self._binaries: list[str] = []
        #: The place of each kink's binary among the kernel's variables, and the kink's node.
        self.switches: list[tuple[int, int]] = []
        self.pinned = True
        #: What `Steps.places` will hold.
        self.steps: list[tuple[int, int, int, int]] = []

    def add(self, *node: Any) -> int:
        """Append an operation."""
        self.nodes.append(node)
        return len(self.nodes) - 1

    def minus(self, left: int, right: int) -> int:
        """Append a difference."""
        return self.add("+", left, self.add("-", right))

    def times(self, values: Any, place: int) -> int:
        """Append a multiple of a node."""
        return self.add("*", self.number(values), place)

    def number(self, values: Any) -> int:
        """Append one number, or one for each of the part's scenarios."""
        column = np.ravel(values).astype(float)
        if len(column) == 1 or (column == column[0]).all():
            self._constants.append(float(column[0]))
            return self.add("c", self.part.constants.shape[1] + len(self._constants) - 1)
        self._randoms.append(column)
        return self.add("q", self.part.randoms.shape[1] + len(self._randoms) - 1)

    def variable(
        self, name: str, lower: Any, upper: Any, shared: bool = False, binary: bool = False
    ) -> int:
        """Append a variable with these numbers as its bounds."""
        self._limits.append((self.number(lower), self.number(upper)))
        self.variables.append(name)
        self.shared += [name] * shared
        self._binaries += [name] * binary
        return self.add("x", len(self._limits) - 1)

    def row(self, name: str, body: int, lower: Any, upper: Any) -> int:
        """Append a row with these numbers as its limits, and return its place among the rows."""
        self.rows.append(body)
        self.row_limits.append((self.number(lower), self.number(upper)))
        self.constraints.append(name)
        return len(self.rows) - 1

    def placed(self, before: Program, columns: dict[str, int], rows: dict[str, int]) -> Part:
        """Return the grown part, given where each name stands in the grown program."""
        part, lines = self.part, len(self.part.constants)
        moved = np.array([columns[name] for name in before.variables], dtype=np.intp)
        domains = {domain: moved[places] for domain, places in part.domains.items()}
        if self._binaries:
            places = [*domains.get(INTEGERS, ()), *(columns[name] for name in self._binaries)]
            domains[INTEGERS] = np.array(places, dtype=np.intp)
        constants = np.hstack([part.constants, np.tile(self._constants, (lines, 1))])
        randoms = np.column_stack([part.randoms, *self._randoms])
        ends = tuple(self.rows), tuple(self.row_limits), tuple(self._limits)
        tape = Tape(tuple(self.nodes), self.objective, *ends)
        return Part(
            kernel_for(tape, constants.shape[1], randoms.shape[1]),
            part.members,
            np.array([*moved[part.columns], *map(columns.get, self.variables)], dtype=np.intp),
            np.array([*part.rows, *map(rows.get, self.constraints)], dtype=np.intp),
            constants,
            randoms,
            np.hstack([part.starts, np.full((lines, len(self.variables)), np.nan)]),
            domains,
            Switches(part.kernel.tape, tuple(self.switches), self.pinned)
            if self.switches
            else part.switches,
            Steps(part.kernel.tape, tuple(self.steps)) if self.steps else part.steps,
        )


def grown(program: Program, growths: Sequence[Growth]) -> Program:
    """Return the program with these parts. New shared variables end the first stage."""
    shared = list(dict.fromkeys(name for growth in growths for name in growth.shared))
    new = [name for growth in growths for name in growth.variables]
    new_rows = [name for growth in growths for name in growth.constraints]
    first, rest = program.variables[: program.first_stage], program.variables[program.first_stage :]
    variables = tuple(dict.fromkeys([*first, *shared, *rest, *new]))
    constraints = tuple(dict.fromkeys([*program.constraints, *new_rows]))
    columns, rows = ({n: k for k, n in enumerate(names)} for names in (variables, constraints))
    return replace(
        program,
        variables=variables,
        constraints=constraints,
        first_stage=len(first) + len(shared),
        parts=[growth.placed(program, columns, rows) for growth in growths],
        added=program.added | {*new, *new_rows},
    )
