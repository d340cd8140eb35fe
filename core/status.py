"""How a solve ended."""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any


class Status(StrEnum):
    """How a solve ended."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    LIMIT = "limit"
    ERROR = "error"


@dataclass(frozen=True)
class Failure:
    """A solve that gave no answer. It holds no solution, so none can be used by mistake."""

    status: Status
    message: str
    #: The scenarios known to be infeasible, when each was solved alone; the one named is first.
    rows: tuple[int, ...] = ()
    #: Then also the point that comes nearest to being feasible, in those scenarios at least.
    nearest: Any = field(default=None, compare=False, repr=False)
    #: Whether branch and bound has shown that no point is feasible.
    is_proved: bool = field(default=False, compare=False)
    #: If it is unbounded: the task, and two feasible points on a ray along which it improves.
    ray: Any = field(default=None, compare=False, repr=False)
    #: Whether the solver met a limit on its time.
    timed_out: bool = False

    def within(self, chosen: Any, whole: Any) -> "Failure":
        """Restate a failure of the `chosen` scenarios for all of them, whose values are `whole`."""
        if self.nearest is None:
            return self
        nearest = whole.copy()
        nearest[chosen] = self.nearest
        return replace(self, rows=tuple(chosen[list(self.rows)].tolist()), nearest=nearest)
