"""The options that every command shares."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from numbers import Integral, Real

from ..core.errors import InputError, suggestion

SAMPLERS = ("midpoint", "mc", "lhs", "sobol")
#: Not a sample, but nodes between the breaks of the second stage. It starts from a sample.
QUADRATURE = "quadrature"
MOST_SCENARIOS = 2_000_000
_MOST_EFFORT = 1_000_000


class Basis(StrEnum):
    """The weakest thing that a verdict rests on, from the strongest to the weakest."""

    CERTIFIED = "certified"
    NUMERICAL = "numerical"
    SAMPLED = "sampled"
    LOCAL = "local"

    def is_weaker_than(self, other: "Basis") -> bool:
        """Whether it comes later in that order."""
        return list(Basis).index(self) > list(Basis).index(other)


def weakest(bases: Iterable[Basis | None]) -> Basis:
    """Return the weakest of one or more. None is passed over."""
    return max(filter(None, bases), key=list(Basis).index)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to sample, solve and judge."""

    #: Exactly this many. None refines a distribution's sample, and uses data whole.
    scenarios: int | None = None
    #: None takes quadrature if it can; else `midpoint` for one random value, `sobol` for more.
    sampler: str | None = None
    seed: int = 0
    rtol: float = 1e-3
    #: `embedded`, `highs`, `scip` or any Pyomo solver's name. None chooses from the model.
    solver: str | None = None
    #: Passed to the solver, over the options that are set here.
    solver_options: Mapping[str, str | int | float] = field(default_factory=dict)
    jobs: int = 1
    #: Build every scenario directly, in place of compiling one.
    plain: bool = False
    #: Refinement stops before a sample would have more variables than this.
    max_variables: int = 1_000_000
    #: A multiple of the usual work on proving an optimum global.
    proof_effort: float = 1.0
    #: Seconds for the whole command.
    time_limit: float | None = None
    #: The weakest basis on which a verdict is given.
    require: str | None = None

    def __post_init__(self) -> None:
        if self.scenarios is not None:
            require_whole("scenarios", self.scenarios, 1, MOST_SCENARIOS)
        require_whole("seed", self.seed, 0)
        require_whole("jobs", self.jobs, 1)
        require_whole("max_variables", self.max_variables, 1)
        if self.sampler is not None and self.sampler not in (QUADRATURE, *SAMPLERS):
            hint = suggestion(self.sampler, (QUADRATURE, *SAMPLERS))
            raise InputError(f"there is no sampler '{self.sampler}'. {hint}")
        if self.require is not None and self.require not in list(Basis):
            hint = suggestion(self.require, Basis)
            raise InputError(f"there is no basis '{self.require}' to require. {hint}")
        if self.sampler == QUADRATURE and self.scenarios is not None:
            raise InputError("quadrature places its own scenarios, so it rules out --scenarios")
        if not (isinstance(self.rtol, Real) and 0 < self.rtol < 1):
            raise InputError(f"rtol is {self.rtol}; it must be above 0 and below 1")
        if not (isinstance(self.proof_effort, Real) and 0 <= self.proof_effort <= _MOST_EFFORT):
            allowed = f"from 0 to {_MOST_EFFORT:,}"
            raise InputError(f"proof_effort is {self.proof_effort!r}; it must be {allowed}")
        limit = self.time_limit
        if limit is not None and not (isinstance(limit, Real) and 0 < limit < math.inf):
            raise InputError(f"time_limit is {limit!r}; it must be a number of seconds above 0")

    @property
    def is_sample_chosen(self) -> bool:
        """Whether the user has said what the sample is to be."""
        return self.scenarios is not None or self.sampler not in (None, QUADRATURE)


def require_whole(name: str, value: object, least: int, most: float = math.inf) -> None:
    """Refuse `value` unless it is a whole number from `least` to `most`."""
    if not (isinstance(value, Integral) and least <= int(value) <= most):
        allowed = f"{least} or more" if math.isinf(most) else f"from {least} to {most:,}"
        raise InputError(f"{name} is {value!r}; it must be a whole number, {allowed}")
