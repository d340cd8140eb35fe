"""Words that the reasons of several findings share."""

import math

from .comparison import Comparison, Place
from .facts import Compared

_USUAL, _MOST = 7, 16


def digits_to_tell(one: float, other: float) -> int:
    """Return how many digits show that two numbers differ, and no fewer than usual."""
    if not 0 < (gap := abs(one - other)) < math.inf:
        return _USUAL
    return min(max(2 - math.floor(math.log10(gap / max(abs(one), abs(other)))), _USUAL), _MOST)


def as_a_share(share: float) -> str:
    """Return a gap for its scale, as a percentage where that shows it."""
    return f"{share:.2%}" if share >= 1e-4 else f"{share:.1e} of its scale"


def solved_value(compared: Comparison, at: Place, error: float) -> str:
    """Return a solved value with an error, to enough digits to tell it from the claim."""
    value = compared.optimum.values[at]
    return give_or_take(value, error, digits_to_tell(value, compared.claimed[at]))


def claimed_value(compared: Comparison, at: Place) -> str:
    """Return the claimed value to as many."""
    claimed = compared.claimed[at] + 0.0
    return f"{claimed:.{digits_to_tell(claimed, compared.optimum.values[at])}g}"


def give_or_take(value: float, error: float, digits: int = _USUAL) -> str:
    """Return a value with its sampling error, to the last digit that the error is given to.

    It has at most so many `digits`.
    """
    if not (0 < error < math.inf and math.isfinite(value)):
        return f"{value + 0.0:.{digits}g}" + (f" ± {error:.2g}" if error else "")
    error = float(f"{error:.2g}")
    decimals = 1 - math.floor(math.log10(error))
    return f"{round(float(value), decimals) + 0.0:.{max(digits, _USUAL)}g} ± {error:.7g}"


def claim_and(claim: Compared, at: Place) -> str:
    """Return the start of a sentence that gives a claimed value. The solved one completes it."""
    compared, where = claim.comparison, claim.where(at[0])
    (one, other), name = compared.parties, compared.optimum.names[at[1]]
    start = f"{where} the" if where else "The"
    return f"{start} {one} has {name} = {claimed_value(compared, at)} and {other}"


def both_sides(claim: Compared, at: Place, error: float | None = None) -> str:
    """Return that sentence but for its full stop. The error is by default the sampling error."""
    compared = claim.comparison
    error = compared.sampling[at] if error is None else error
    return f"{claim_and(claim, at)} {solved_value(compared, at, error)}"
