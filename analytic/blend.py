"""The distribution of T = Σ r_j θ_j, the joint output of independent sources."""

from collections.abc import Callable, Sequence

import numpy as np

from .arrays import Array
from .distributions import Distribution

Below = Callable[[Array], Array]
"""From a vector of levels u to the rows P(T ≤ u), E[θ_1; T ≤ u], E[θ_2; T ≤ u], …"""

_CELLS = 1 << 14


def blend(distributions: Sequence[Distribution], capacities: Array, reach: float) -> Below:
    """The distribution of T up to the level `reach`; at least one capacity is above 0.

    It is exact for one built source. Several are convolved on a lattice, with an error of the
    order of the squared cell width.
    """
    built = np.flatnonzero(capacities)
    if built.size > 1:
        return _convolved(distributions, capacities, reach)
    only = int(built[0])
    factors = np.array([1.0, *(distribution.mean for distribution in distributions)])

    def below(level: Array) -> Array:
        probability, moment = distributions[only].below(level / capacities[only])
        rows = np.outer(factors, probability)
        rows[1 + only] = moment
        return rows

    return below


def _convolved(distributions: Sequence[Distribution], capacities: Array, reach: float) -> Below:
    # Each rounding to the lattice can add a cell, so the lattice runs a little past `reach`.
    width = reach / (_CELLS - len(distributions) - 1)
    spectra = np.array(
        [
            np.fft.rfft(_masses(distribution, capacity / width), 2 * _CELLS)
            for distribution, capacity in zip(distributions, capacities, strict=True)
        ]
    )
    # The rows hold the sum so far: unweighted, then weighted by each θ_j that is already in it.
    rows = spectra[0]
    for plain, weighted in spectra[1:]:
        masses = np.fft.irfft(np.vstack([rows * plain, rows[0] * weighted]))[:, :_CELLS]
        rows = np.fft.rfft(masses, 2 * _CELLS)
    table = np.pad(masses.cumsum(axis=1), ((0, 0), (1, 0)))

    def below(level: Array) -> Array:
        # The mass up to node i stands for the level (i + ½)·width; the first step is half as long.
        cells = np.clip(level / width, 0, _CELLS - 1)
        position = np.where(cells < 0.5, 2 * cells, cells + 0.5)
        left = position.astype(np.intp)
        return np.asarray(
            table[:, left] + (position - left) * (table[:, left + 1] - table[:, left])
        )

    return below


def _masses(distribution: Distribution, cells: float) -> Array:
    """The masses of `cells`·θ on the integers, plain and weighted by θ.

    Each outcome is shared between its two neighbours so that the mean is kept.
    """
    cells = max(cells, 1e-100)
    count = int(min(cells + 2, _CELLS))
    integrals = np.array(distribution.accumulated(np.arange(count + 1) / cells))
    masses = np.diff(np.diff(integrals) * cells, prepend=0)
    return np.pad(masses, ((0, 0), (0, _CELLS - count)))
