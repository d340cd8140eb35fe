"""What the commands return."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Literal

from ..core.status import Status
from .derivation import Derivation, Regime
from .settings import Basis, Settings
from .versions import installed_versions

Cell = str | float | int | bool | None
#: Why a figure is absent, when the solver and not the model is the cause.
NOT_SOLVED = "not solved"
#: The figures that `value` gives.
MEASURES = ("rp", "ev", "eev", "ws", "vss", "evpi")
#: The keys that bound the objective, each with the side on which the objective must lie.
LIMITS = {"objective_at_least": 1, "objective_at_most": -1}


class Verdict(StrEnum):
    """What a check concluded, from best to worst."""

    AGREE = "agree"
    INCONCLUSIVE = "inconclusive"
    DISAGREE = "disagree"


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """Return the worst verdict. Having none is inconclusive."""
    return max(verdicts, key=list(Verdict).index, default=Verdict.INCONCLUSIVE)


@dataclass(frozen=True, kw_only=True)
class Claimed:
    """What the claim gives of the first stage, of the optimal objective, and of the duals."""

    first_stage: dict[str, float]
    objective: float | None = None
    objective_at_least: float | None = None
    objective_at_most: float | None = None
    duals: dict[str, float] = field(default_factory=dict)
    #: In a game, the objectives by player.
    payoffs: dict[str, float] | None = None

    def limits(self) -> dict[str, float]:
        """Return the claimed bounds on the objective, by name."""
        given = {name: getattr(self, name) for name in LIMITS}
        return {name: value for name, value in given.items() if value is not None}


@dataclass(frozen=True, kw_only=True)
class Solved:
    """The solver's answer. Unless `status` is optimal it has no values, and `message` says why."""

    status: Status
    first_stage: dict[str, float] | None = None
    objective: float | None = None
    message: str | None = None
    #: Whether the optimum is known to be global.
    optimum: Literal["global", "local"] | None = None
    #: How the problem was built; `message` says why if the compiled path was not possible.
    path: Literal["compiled", "plain", "ph"] | None = None
    #: First-stage variables that appear in no constraint and not in the objective.
    undetermined: tuple[str, ...] = ()
    #: A valid bound on the optimal objective, where a method gives one.
    bound: float | None = None
    #: The solver that gave the answer: `embedded`, `highs`, `scip`, or the name that was given.
    route: str | None = None
    #: In a game, the objectives by player.
    payoffs: dict[str, float] | None = None


@dataclass(frozen=True, kw_only=True)
class Gap:
    """Solver minus claim, in the quantity's own units.

    `sampling` and `solver` add up to `total`, or are None where the split is unknown.
    A recourse gap is the worst, relative to its scale, over the scenarios of one operating case
    and over the indices of one variable. The gap of a condition, or of a bound on the objective,
    is how far the solver's point misses it.
    """

    quantity: str
    scale: float
    total: float
    sampling: float | None = None
    solver: float | None = None
    kind: Literal["first_stage", "objective", "bound", "dual", "recourse", "condition"] = (
        "first_stage"
    )
    operating_case: str | None = None
    #: The bounds on sampling error and on the solver's error that the verdict used.
    sampling_bound: float | None = None
    solver_bound: float | None = None

    @property
    def relative(self) -> float:
        """The size of the gap as a share of its scale."""
        return abs(self.total) / self.scale if self.scale else 0.0


@dataclass(frozen=True, kw_only=True)
class Slope:
    """The expected objective's slopes just below and above a claimed decision.

    A side that is infeasible is None.
    """

    quantity: str
    below: float | None
    above: float | None


#: A variable's value: one for all scenarios, one for each, or many in base64 of packed doubles.
Column = float | list[float] | str


@dataclass(frozen=True, kw_only=True)
class Witness:
    """The points behind a `disagree`, which anyone can evaluate on the model."""

    kind: Literal[
        "better_point",
        "slope",
        "infeasible",
        "unbounded",
        "objective",
        "dual",
        "condition",
        "trend",
    ]
    #: The claimed item that it speaks against, the claimed value, and the tolerance on that.
    quantity: str
    claimed: float | None = None
    tolerance: float = 0.0
    #: The random values by name. One that JSON cannot hold is {"index": its place in the study}.
    scenarios: Mapping[str, Any]
    probabilities: Column
    count: int
    #: The first stage at which a claimed second stage was evaluated.
    first_stage: Mapping[str, float] | None = None
    #: The place, among the scenarios, of the one in which that second stage has the claimed value.
    scenario: int = 0
    #: Every variable, at or within tolerance of the claim; and the point that speaks against it.
    point: Mapping[str, Column]
    rival: Mapping[str, Column] | None = None
    #: The sampling error of the comparison.
    sampling_bound: float = 0.0
    #: For a dual, how far the rival's right-hand side is moved. For a trend, `claimed` is the
    #: value at the other point, and this is 1 if the value here should be higher, or −1.
    shift: float = 0.0
    #: The other duals that cannot hold together with that one, each with its "claimed" value
    #: and its "shift". The tolerance and the sampling error are then those of all of them.
    together: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    #: What evaluating the points does not show.
    rests_on: tuple[str, ...] = ()
    #: Under Moments, the worst distribution for the rival. `probabilities` is that for the point.
    rival_probabilities: Column | None = None
    #: In a game, whose objective is meant, and the rows that bind that player and its followers.
    player: str | None = None
    rows: tuple[str, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class Deviation:
    """A player's better move, with its rivals as claimed and its followers replying."""

    player: str
    first_stage: dict[str, float]
    #: None if the claimed move is not even allowed.
    gain: float | None


@dataclass(frozen=True, kw_only=True)
class Table:
    """Figures that a study adds to a case, such as nodal prices."""

    name: str  # its key in JSON
    title: str
    columns: tuple[str, ...]
    rows: Sequence[Sequence[Cell]]
    #: The column that a page draws as bars against the first.
    chart: str | None = None


@dataclass(frozen=True, kw_only=True)
class Entrant:
    """One solver in `cross`: what it says, and the verdict on that."""

    name: str
    status: Status
    objective: float | None
    seconds: float
    verdict: Verdict
    basis: Basis | None = None
    reason: str = ""


@dataclass(frozen=True, kw_only=True)
class Case:
    """One set of parameters and what was found for it. A command fills the fields it knows."""

    name: str
    parameters: Mapping[str, Any]
    scenarios: int | None = None
    sampler: str | None = None  # "data" when a finite set was used whole
    regime: str | None = None
    verdict: Verdict | None = None
    #: The weakest thing that an `agree` or a `disagree` rests on.
    basis: Basis | None = None
    reason: str | None = None
    #: After an `inconclusive`, the options to change in `reproduce`. None takes one away.
    advice: Mapping[str, str | None] | None = None
    claim: Claimed | None = None
    solver: Solved | None = None
    gaps: tuple[Gap, ...] = ()
    #: The decisions differ, but the claim is as good.
    tie: bool = False
    #: There is no closed form, so only conditions were checked.
    partial: bool = False
    #: How much better the solver's point is than the claim's, on the same scenarios.
    regret: float | None = None
    slopes: tuple[Slope, ...] = ()
    #: The smallest `rtol` at which this evidence would give `agree`, if there is one.
    rtol_reached: float | None = None
    #: For an `agree` that is no tie, how many digits of every claimed value are confirmed.
    digits: int | None = None
    #: It agrees, but some value is surely not exact. A note says which.
    inexact: bool = False
    #: The claimed items that were not compared.
    unchecked: tuple[str, ...] = ()
    #: The first-stage variables that the claim left out, and that the solver filled in.
    completed: tuple[str, ...] = ()
    witness: Witness | None = None
    deviation: Deviation | None = None
    #: The command that repeats this case.
    reproduce: str | None = None
    #: From `plan`: the claimed second stage in one scenario that the user gave.
    frame: Mapping[str, Cell] | None = None
    #: From `value`: rp, ev, eev, ws, vss and evpi; None where there is no number.
    value: Mapping[str, float | None] | None = None
    #: From `value`: why a measure, or "intervals", has no number.
    absent: Mapping[str, str] | None = None
    #: From `cross`: each solver, in the order given.
    solvers: tuple[Entrant, ...] = ()
    #: From `derive`: the formulas, and what they share.
    regimes: tuple[Regime, ...] = ()
    derivation: Derivation | None = None
    tables: tuple[Table, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Border:
    """Where the claim changes regime along one parameter."""

    parameter: str
    at: float
    below: str
    above: str
    #: The nearest values on each side at which the solver confirms the claim, if there are any.
    confirmed: tuple[float | None, float | None] = (None, None)
    #: In a sweep over a plane, the other parameter's value.
    where: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Record:
    """The outcome of one command, as data. Reports read this, and `Result` adds them."""

    command: Literal["check", "solve", "plan", "sweep", "hunt", "value", "cross", "derive"]
    target: str
    settings: Settings
    cases: tuple[Case, ...]
    #: None for the commands that judge nothing.
    verdict: Verdict | None = None
    #: Of `agree`, the weakest basis of any case. Of `disagree`, the strongest of one that does.
    basis: Basis | None = None
    reason: str | None = None
    #: SHA-256 of each file that was read.
    inputs: Mapping[str, str] = field(default_factory=dict)
    #: The command line that repeats the run.
    reproduce: str | None = None
    #: After a `disagree`, the command line that derives the right formula.
    remedy: str | None = None
    varied: tuple[str, ...] = ()
    borders: tuple[Border, ...] = ()
    tried: int | None = None
    counterexample: Case | None = None
    #: For a broken trend, the second case.
    contrast: Case | None = None
    #: The study whose optimum was the claim.
    against: str | None = None
    tables: tuple[Table, ...] = ()
    #: The releases of stochcheck and of the libraries that made the numbers.
    versions: Mapping[str, str] = field(default_factory=installed_versions)
