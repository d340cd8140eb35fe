"""What evidence hands over besides enclosures. Only `compare.evidence` makes these records."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

from ...core.arrays import Floats, Mask
from ..results import Witness
from ..settings import Basis
from .comparison import Comparison, Place
from .contest import Contest


@dataclass(frozen=True, kw_only=True)
class Rivalry:
    """The best point within some boxes around the claim, held against the optimum."""

    contest: Contest
    #: For each entry of the contest, the claimed value that has most to do with it.
    places: Sequence[Place]
    #: How far that point is from each claimed value, and where the optimum is outside the boxes.
    distances: Floats
    differs: Mask
    #: What it rests on that no point in the boxes is better, on so many scenarios.
    basis: Basis
    scenarios: int
    #: The sampling error of the gain.
    sampling_error: Callable[[], float]
    #: From an entry of the contest and that error.
    witness: Callable[[int, float], Witness]


@dataclass(frozen=True, kw_only=True)
class Incline:
    """The slope at the best point within some boxes around the claim, towards the optimum."""

    place: Place
    #: By how much the objective improves per unit of that claimed value, and the error of that.
    fall: float
    error: float
    #: What it rests on that no point in the boxes is better.
    basis: Basis
    witness: Callable[[], Witness]


@dataclass(frozen=True, kw_only=True)
class Violation:
    """No point within tolerance of the claim is feasible."""

    #: A sentence without its full stop, in two parts.
    subject: str
    cause: str
    #: Whether the distribution has the violation, and not just the sample.
    is_sure: bool = True
    basis: Basis
    witness: Witness | None


@dataclass(frozen=True)
class Lead:
    """A point on the claim's side is surely better than one that the solver gave as the best."""

    said: str


@dataclass(frozen=True, kw_only=True)
class Attained:
    """The objective at a feasible point that a solver found, which bounds the best on one side."""

    value: float
    #: The error of that value itself, without any gap to a bound.
    solver_error: float
    sampling_error: Callable[[], float]
    #: 1 to minimise, −1 to maximise.
    sense: int
    #: What it rests on that the value is attained, and that nothing is better. The second is None
    #: if not even independent starts all confirm it.
    basis: Basis
    best_basis: Basis | None
    #: From the claimed item, its value and tolerance, the sampling error, and whether the claim
    #: is better than this point.
    witness: Callable[[str, float, float, float, bool], Witness]


@dataclass(frozen=True, kw_only=True)
class Move:
    """What the optimal cost does as the right-hand sides of some rows move."""

    shifts: Floats
    #: The cost grows by no more than this. By the claimed duals it grows by at least the second.
    change: float
    claimed_change: float
    #: If one row moves, the valid dual that is nearest to its claimed one.
    limit: float | None
    witness: Callable[[], Witness]


@dataclass(frozen=True, kw_only=True)
class NoOptimum:
    """The model is infeasible or unbounded."""

    #: A sentence that says which, and why.
    said: str
    #: What it rests on that this holds for the model, and not just for a sample or a solver.
    basis: Basis | None
    witness: Witness | None


class Compared(Protocol):
    """Some claimed items of one kind."""

    @property
    def comparison(self) -> Comparison:
        """The claim beside the optimum."""

    def where(self, line: int) -> str:
        """Return the words that name a line's scenario, if it has one."""


class Values(Compared, Protocol):
    """Claimed decisions: the first stage, each scenario's recourse, or a policy over them all."""

    @property
    def kind(self) -> Literal["first_stage", "recourse", "policy"]:
        """Which of those."""

    @property
    def has_soft_rows(self) -> bool:
        """Whether some constraint holds only with a probability, or in expectation."""

    def lead(self) -> Lead | None:
        """Say if the claim's own point is already known to beat the solver's."""

    def best_within(
        self, widths: Floats, off: Mask
    ) -> Iterator[Rivalry | Incline | Violation | Lead]:
        """Solve within these distances of the claim, the likeliest to convict first."""

    def on_every_sample(self, widths: Floats) -> Iterator[Rivalry | None]:
        """Do so on every sample at hand. None stands for one that was not solved."""


class Duals(Compared, Protocol):
    """Claimed duals. Those of one line must hold together."""

    def nearest(self) -> Comparison:
        """Compare them with the solution of the dual problem that is nearest to them."""

    def moves(self, line: int) -> Iterator[Move]:
        """Move a line's right-hand sides the way in which the claim underrates the gain."""
