"""What one batch of second stages leaves for the next, where many small ones follow each other."""

from dataclasses import dataclass, field

import numpy as np

from ...core.scenarios import Scenarios
from ..compile.kernel import Kernel
from ..compile.program import Program
from ..prepare.starts import nearest
from ..refine.bunching import Bunches
from ..verify.point import Candidate
from .attempt import Solver


@dataclass
class Recall:
    """It only spares work. Whatever is found with it is rechecked like any other point."""

    #: The route of each kernel, so that its class is not worked out for each batch.
    solvers: dict[Kernel, Solver] = field(default_factory=dict)
    #: The bases of each linear kernel, by the number of variables that are given.
    bunches: dict[tuple[Kernel, int], Bunches] = field(default_factory=dict)
    _solved: list[tuple[Program, Candidate]] = field(default_factory=list)

    def keep(self, program: Program, point: Candidate) -> None:
        """Remember a solved batch, and about as many scenarios before it as the largest had."""
        kept = [(program, Candidate.guess(point.x, point.duals))]
        room = max(len(each.x) for _, each in (*kept, *self._solved))
        for batch in self._solved:
            if room > 0 and _is_like(batch[0], program):
                kept.append(batch)
                room -= len(batch[1].x)
        self._solved = kept

    def guess(self, program: Program) -> Candidate | None:
        """Return the second stage of the nearest remembered scenario, for each of these."""
        if not (self._solved and _is_like(self._solved[0][0], program)):
            return None
        programs, points = zip(*self._solved, strict=True)
        known = {
            name: np.concatenate([each.scenarios.columns[name] for each in programs])
            for name in program.scenarios.columns
        }
        lines = nearest(Scenarios(known), program.scenarios)
        x, duals = (np.vstack([getattr(p, name) for p in points])[lines] for name in ("x", "duals"))
        return Candidate.guess(x, duals)


def _is_like(one: Program, other: Program) -> bool:
    return (one.variables, one.constraints) == (other.variables, other.constraints)
