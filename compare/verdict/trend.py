"""The rule for a trend: two optima contradict it only beyond their errors, whichever are chosen."""

from collections.abc import Callable
from dataclasses import dataclass

from .comparison import Enclosure
from .facts import Rivalry

_ONLY = (0, 0)


@dataclass(frozen=True)
class End:
    """A quantity's optimum at one of the two points."""

    optimum: Enclosure
    #: The best point on the far side of a value, against the optimum. None if there is no such
    #: point, or if the quantity is the objective, which all optima share.
    beyond: Callable[[float], Rivalry | None]

    @property
    def value(self) -> float:
        """The solved value."""
        return float(self.optimum.values[_ONLY])

    @property
    def error(self) -> float:
        """Its sampling error and the solver's."""
        return float(self.optimum.sampling[_ONLY] + self.optimum.solver[_ONLY])


def is_contradicted(direction: int, low: End, high: End, rtol: float) -> bool | None:
    """Whether the quantity fails to rise (1) or fall (−1) from `low` to `high`. None is doubt."""
    against, error = direction * (low.value - high.value), low.error + high.error
    if against > error:
        # Each end must keep clear of a value between the two, by its own error and more.
        between = low.value - direction * ((against - error) / 2 + low.error)
        held = [_stays_off(end, between) for end in (low, high)]
        return False if False in held else all(held) or None
    size = max(abs(low.value), abs(high.value)) or 1.0
    return False if against + error <= rtol * size and against <= error / 2 else None


def _stays_off(end: End, value: float) -> bool | None:
    """Whether every optimum is on its side of the value, or None if the sample cannot tell."""
    if (found := end.beyond(value)) is None:
        return True
    contest = found.contest
    if not contest.claim_loses[0]:
        return False if contest.is_tie[0] else None
    return bool(contest.gains[0] - contest.errors[0] > found.sampling_error()) or None
