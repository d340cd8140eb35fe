"""The programs of one model, each in the form that its solvers take, with the route to them."""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.errors import InputError
from ..core.scenarios import Scenarios
from .backends.ipopt import EMBEDDED
from .backends.select import Route, select
from .compile.classify import Kind, classify
from .compile.program import Program
from .compile.tape import CURVED
from .compile.task import Task
from .prepare.building import Builder
from .restate.chain import restated
from .restate.structure import Context, Structure
from .strategy.attempt import Solver
from .strategy.recall import Recall

Boxes = Mapping[str, tuple[ArrayLike, ArrayLike]]


@dataclass(frozen=True)
class Built:
    """One sample's algebra: as it was written, and as it is solved."""

    written: Program
    program: Program
    solver: Solver


@dataclass(frozen=True)
class Programs:
    """What turns scenarios into a program and its solver."""

    builder: Builder
    structure: Structure
    name: str | None
    options: Mapping[str, Any]
    effort: float
    routes: dict[Kind, Route]
    kinds: dict[Hashable, Kind] = field(default_factory=dict)

    @property
    def is_default(self) -> bool:
        """Whether the user has chosen neither a solver nor its options."""
        return self.name is None and not self.options

    def build(self, scenarios: Scenarios, tail: int = 0, recall: Recall | None = None) -> Built:
        """Kinks get no binaries where the user has chosen a solver that cannot take them."""
        written = self.builder.build(scenarios)
        if not written.is_smooth and (self.name or not self.options or written.integers.any()):
            with suppress(InputError):
                return self._built(written, Context(self.structure, True, tail), recall)
        return self._built(written, Context(self.structure, False, tail), recall)

    def solver(self, program: Program) -> Solver:
        """Return the solvers for a program's class."""
        if (key := _class_key(program)) is None:
            kind = classify(program)
        else:
            kind = self.kinds[key] = self.kinds.get(key) or classify(program)
        if kind not in self.routes:
            self.routes[kind] = select(kind, self.name, self.options)
        return Solver(self.routes[kind], kind.convex, self.effort)

    def _built(self, written: Program, context: Context, recall: Recall | None) -> Built:
        program = restated(written, replace(context, polar=self.name in (None, EMBEDDED)))
        known, kernel = recall.solvers if recall else {}, program.parts[0].kernel
        if kernel not in known:
            known[kernel] = self.solver(program)
        return Built(written, program, known[kernel])


def _class_key(program: Program) -> Hashable | None:
    """Return all that the program's class depends on, or None if that includes its sample.

    A random value that is only added to nonlinear terms cannot change how they curve.
    """
    (part, *others), limits = program.parts, program.limits
    tape = part.kernel.tape
    if others or len(part.constants) > 1 or program.integers.any():
        return None
    nodes = zip(tape.nodes, tape.degrees, tape.is_random, strict=True)
    if any(
        random and degree == CURVED and node[0] not in ("+", "-") for node, degree, random in nodes
    ):
        return None
    curved = program.curved_variables
    numbers = [limits.lower[:, curved], limits.upper[:, curved], part.constants]
    numbers += [np.isinf(limits.row_lower), np.isinf(limits.row_upper)]
    if any((lines != lines[0]).any() for lines in numbers):
        return None
    return part.kernel, program.polar, *(lines[0].tobytes() for lines in numbers)


def task_of(program: Program, boxes: Boxes | None, shared: int) -> Task:
    """Return the program's task within extra bounds, which are given by name."""
    if not boxes:
        return Task(program, program.limits, shared)
    limits = replace(
        program.limits, lower=program.limits.lower.copy(), upper=program.limits.upper.copy()
    )
    has = program.present[0]
    for name, (lower, upper) in boxes.items():
        at = (slice(None), program.variables.index(name))
        np.fmax(limits.lower[at], lower, out=limits.lower[at], where=has[at])
        np.fmin(limits.upper[at], upper, out=limits.upper[at], where=has[at])
    return Task(program, limits, shared)


def fixing(values: Mapping[str, float]) -> Boxes:
    """Return the boxes that hold variables at these values."""
    return {name: (value, value) for name, value in values.items()}
