"""Where a distribution really ends.

SciPy's `support()` is only an interval outside which there is no probability. It takes in a
histogram's empty bins, a mixture's components of weight zero, and both ends of `bernoulli(0)`.
A row that must always hold is tested at the ends, so an end that cannot occur would convict a
right claim. The true end is the outermost place that has a density, or a mass.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from .arrays import Floats

#: An endless support is searched as far as so many times the distance between the quartiles.
_FAR = 1e3
#: Each round divides the interval that holds the end into so many parts.
_PARTS, _ROUNDS = 64, 11
#: A density that has faded to this logarithm before it vanishes has only underflowed.
_UNDERFLOW = -500.0
#: The share of the interval that is left out at a stated end, where a density may well be zero.
_RIM = 1e-7


def true_end(
    stated: float,
    quartiles: Floats,
    log_density: Callable[[Floats], Floats],
    tail: Callable[[], Floats],
    is_whole: bool,
) -> float:
    """Return the end of the support on the side of the `stated` one.

    `tail` gives quantiles on that side, which show where an even search would step over a narrow
    bin. With `is_whole` the values are whole numbers, and `log_density` gives their masses.
    """
    median, spread = quartiles[1], max(quartiles[2] - quartiles[0], is_whole)
    side = np.sign(stated - median)
    far = stated if np.isfinite(stated) else median + side * _FAR * spread
    if not is_whole:
        far -= _RIM * (far - median)
    # A formula that fails, and gives NaN, shows nothing to be impossible.
    if not side or log_density(np.array([far]))[0] != -np.inf:
        return stated
    inside, outside, hints = median, far, np.empty(0)
    with suppress(Exception), np.errstate(all="ignore"):  # SciPy's search fails in some far tails
        hints = tail()
    for _ in range(_ROUNDS):
        places = np.append(np.linspace(inside, outside, _PARTS + 1), hints[np.isfinite(hints)])
        places = side * np.unique(side * (places.round() if is_whole else places))
        logs, hints = log_density(places), np.empty(0)
        possible = np.flatnonzero(logs != -np.inf)
        if not len(possible) or possible[-1] == len(places) - 1:
            return stated
        inside, outside = places[possible[-1] : possible[-1] + 2]
    if not logs[possible[-1]] > _UNDERFLOW:
        return stated
    return float(inside) if is_whole else _roundest(inside, abs(inside - median))


def _roundest(end: float, size: float) -> float:
    """Undo the rounding of the search, so that a bin that ends at 60 is found to end there."""
    rounded = round(float(end), 12 - int(np.log10(max(size, abs(end)) or 1))) + 0.0
    return rounded if abs(rounded - end) <= 4 * np.spacing(max(size, abs(end))) else float(end)
