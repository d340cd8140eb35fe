"""Words that the reasons of several findings share."""

import math


def give_or_take(value: float, error: float, digits: int = 7) -> str:
    """Return a value with its sampling error, to the last digit that the error is given to.

    With no error it has so many `digits`.
    """
    if not (0 < error < math.inf and math.isfinite(value)):
        return f"{value + 0.0:.{digits}g}" + (f" ± {error:.2g}" if error else "")
    error = float(f"{error:.2g}")
    decimals = 1 - math.floor(math.log10(error))
    return f"{round(float(value), decimals) + 0.0:.7g} ± {error:.7g}"


def both_sides(name: str, claimed: float, is_against: bool) -> str:
    """Return a clause that gives the claimed value, and that the solved one completes."""
    one, other = ("other model", "this one") if is_against else ("claim", "the solver")
    return f"{one} has {name} = {claimed + 0.0:.7g} and {other}"
