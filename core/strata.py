"""Enumerate the finite factors beside the others, so that no rare combination is left to chance."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Indices
from .factors import Table

#: This share of a sample is dealt out evenly among the strata, and the rest by probability.
_EVEN = 0.25
_HALVINGS = 12


@dataclass(frozen=True)
class Strata:
    """Cells that divide the probability. Each fixes the rank on some axes; the rest are NaN."""

    ranks: Floats
    masses: Floats

    def sizes(self, count: int) -> Indices:
        """Share out about `count` scenarios, in powers of two, which suit Sobol points."""
        varies = np.isnan(self.ranks).any(axis=1)
        masses = np.where(varies, self.masses, 0.0)
        shares = (1 - _EVEN) * masses / (masses.sum() or 1) + _EVEN * varies / max(varies.sum(), 1)
        return np.asarray(2 ** np.log2(np.maximum(count * shares, 1)).round().astype(np.intp))


def stratify(tables: Mapping[int, Table], dimension: int, most: int) -> Strata:
    """Split by one table after another, in at most `most` cells.

    If not all combinations fit, the least likely cells stay whole. A table that cannot split even
    the likeliest cell is left out.
    """
    axes = sorted(tables, key=lambda axis: len(tables[axis].masses))
    likeliest = np.cumprod([1.0] + [tables[axis].masses.max() for axis in axes])

    def split(count: int, least: float) -> Strata | None:
        return _split({axis: tables[axis] for axis in axes[:count]}, dimension, least, most)

    if found := split(len(axes), 0.0):
        return found
    count = 0
    while count < len(axes) and split(count + 1, likeliest[count] / 2):
        count += 1
    fits, fails = likeliest[max(count - 1, 0)] / 2, 1e-300
    for _ in range(_HALVINGS):
        middle = float(np.sqrt(fits) * np.sqrt(fails))
        fits, fails = (middle, fails) if split(count, middle) else (fits, middle)
    found = split(count, fits)
    assert found is not None
    return found


def _split(tables: Mapping[int, Table], dimension: int, least: float, most: int) -> Strata | None:
    ranks, masses = np.full((1, dimension), np.nan), np.ones(1)
    for axis, table in tables.items():
        times = np.where(masses > least, len(table.masses), 1)
        if times.sum() > most:
            return None
        opened = np.repeat(times > 1, times)
        ranks, masses = np.repeat(ranks, times, axis=0), np.repeat(masses, times)
        own = np.arange(opened.sum()) % len(table.masses)
        ranks[opened, axis] = own
        masses[opened] *= table.masses[own]
    return Strata(ranks, masses)
