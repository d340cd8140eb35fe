"""What every solver is asked, and what it answers. Nothing that it says is taken on trust."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from ...core.arrays import Floats
from ...core.status import Status

if TYPE_CHECKING:
    from ..compile.classify import Kind
    from ..prepare.algebra import Algebra
    from ..prepare.scaled import Scaled


@dataclass(frozen=True)
class Branching:
    """What a branch-and-bound run needs besides the problem."""

    #: The problem's formulas, prepared for that.
    algebra: "Algebra"
    #: It stops after so many nodes, or once its bound is this near to its best point.
    nodes: int
    gap: float
    #: A feasible point, if one is known.
    known: Floats | None = None


@dataclass(frozen=True)
class Request:
    """One run."""

    problem: "Scaled"
    branching: Branching | None = None
    #: For the embedded IPOPT: options for this run alone, and whether to use the multipliers.
    tuning: Mapping[str, Any] = field(default_factory=dict)
    warm: bool = False


@dataclass(frozen=True)
class Run:
    """Where a solver stopped, in scaled terms, and its own word on why."""

    z: Floats | None
    multipliers: Floats | None
    word: str
    status: Status = Status.OPTIMAL
    #: No point has a lower cost in the algebra than this.
    bound: float | None = None
    iterations: int | None = None
    #: Whether the limit that it met was one of time, which a retry would only overrun.
    timed_out: bool = False

    @property
    def hit_limit(self) -> bool:
        """Whether it stopped at a limit."""
        return self.status is Status.LIMIT


class Backend(Protocol):
    """A solver, with the user's options for it."""

    name: str
    options: Mapping[str, Any]

    def refusal(self, kind: "Kind") -> str | None:
        """Say why it cannot take this class of problem, or return None."""

    def solve(self, request: Request) -> Run:
        """Run once. A fault inside the solver raises SolverFaultError."""


class SolverFaultError(Exception):
    """The solver crashed, or raised an error. The message says which solver, and how."""
