"""The root of a falling function of one variable."""

from collections.abc import Callable


def falling_root(function: Callable[[float], float], low: float, high: float) -> float:
    """Where `function` changes sign on [low, high], to rounding; else the nearer end."""
    from scipy.optimize import brentq

    if function(low) <= 0:
        return low
    if function(high) >= 0:
        return high
    return float(brentq(function, low, high, xtol=5e-324, rtol=9e-16, maxiter=5000))
