"""Words that the reasons of several findings share."""

import math

from .comparison import Place
from .facts import Compared


def give_or_take(value: float, error: float, digits: int = 7) -> str:
    """Return a value with its sampling error, to the last digit that the error is given to.

    With no error it has so many `digits`.
    """
    if not (0 < error < math.inf and math.isfinite(value)):
        return f"{value + 0.0:.{digits}g}" + (f" ± {error:.2g}" if error else "")
    error = float(f"{error:.2g}")
    decimals = 1 - math.floor(math.log10(error))
    return f"{round(float(value), decimals) + 0.0:.7g} ± {error:.7g}"


def claim_and(claim: Compared, at: Place) -> str:
    """Return the start of a sentence that gives a claimed value. The solved one completes it."""
    compared, where = claim.comparison, claim.where(at[0])
    (one, other), name = compared.parties, compared.optimum.names[at[1]]
    start = f"{where} the" if where else "The"
    return f"{start} {one} has {name} = {compared.claimed[at] + 0.0:.7g} and {other}"


def both_sides(claim: Compared, at: Place, error: float | None = None) -> str:
    """Return that sentence but for its full stop. The error is by default the sampling error."""
    compared = claim.comparison
    error = compared.sampling[at] if error is None else error
    return f"{claim_and(claim, at)} {give_or_take(compared.optimum.values[at], error)}"
