"""What evaluating a solver's answer has found. `answer` explains the margins."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Miss:
    """By how much a point breaks one limit."""

    what: str
    by: float
    noise: float
    reach: float


@dataclass(frozen=True)
class Sum:
    """The objective at a point, with its margins and the rounding in it."""

    value: float
    noise: float
    reach: float
    rounding: float


@dataclass(frozen=True)
class Audit:
    """An answer on the model as it was written, after its integers are rounded."""

    point: dict[str, float]
    #: The worst of each kind.
    misses: tuple[Miss, ...]
    objective: Sum
    sense: int
    #: The most that rounding has moved an integer.
    moved: float

    @property
    def is_feasible(self) -> bool:
        """Whether every limit holds to a solver's tolerance."""
        return all(miss.by <= miss.noise for miss in self.misses)

    @property
    def summary(self) -> str:
        """Say what it breaks most, and what it attains."""
        worst = max(self.misses, key=lambda m: (m.by > m.reach, m.by > m.noise, m.by))
        lead = "With its integers rounded, the answer" if self.moved else "The answer"
        broken = f"breaks {worst.what} by {worst.by:.3g}" if worst.by else "breaks nothing"
        broken += ", which is within a solver's tolerance" * bool(worst.by and self.is_feasible)
        return f"{lead} {broken}. Its objective works out at {self.objective.value:.12g}."
