"""Decide which rows of each series make up each joined row."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Indices, Mask
from ...core.errors import InputError
from ..tables.stamps import HOUR
from ..time.calendar import Seconds
from ..time.steps import MONTH, commonest, distinct, finer_step, in_words, nominal, shifted
from ..time.timeline import Timeline, in_order

# Enough for a day of 23 hours; half a day of sunshine would not stand for the day.
LEAST_COVER = 0.95
_SECOND_PASS = 10**12


@dataclass(frozen=True)
class Pairing:
    """For each row of a series, the joined row it goes into (or -1) and its weight there."""

    target: Indices
    weight: Floats


def pair_by_row(values: Mapping[str, Floats]) -> dict[str, Pairing]:
    if len({len(column) for column in values.values()}) > 1:
        lengths = "; ".join(f"{label} has {len(column):,}" for label, column in values.items())
        raise InputError(
            f"Series with no times are joined by row and must be equally long, but {lengths}. "
            "Set time to join them by time, or rows to use only the first of them."
        )
    complete = np.isfinite(list(values.values())).all(axis=0)
    if not complete.any():
        raise InputError(f"No row has a value for each of {', '.join(values)}.")
    target = np.where(complete, np.cumsum(complete) - 1, -1)
    return dict.fromkeys(values, Pairing(target, np.ones(len(target))))


def pair_by_time(
    lines: Mapping[str, Timeline], values: Mapping[str, Floats]
) -> tuple[dict[str, Pairing], Seconds, int]:
    """Return the pairings, the start of each joined row (there may be none), and the step."""
    coarsest = max(lines.values(), key=lambda line: line.step)
    step = coarsest.step
    start, again, end = _intervals(coarsest)
    keys = start + again * _SECOND_PASS
    kept = np.ones(len(start), dtype=bool)
    pairings = {}
    for label, line in lines.items():
        if line.step and step % line.step and step % MONTH:
            raise InputError(
                f"{label} has a step of {in_words(line.step)}, which does not divide the longest "
                f"step, {in_words(step)}. Give the series a common step."
            )
        pairing, covered = _place(line, values[label], keys, end - start, step)
        pairings[label] = pairing
        kept &= covered
    order = np.flatnonzero(kept)[in_order(start[kept], again[kept])]
    position = np.full(len(start) + 1, -1)
    position[order] = np.arange(len(order))
    joined = {label: Pairing(position[p.target], p.weight) for label, p in pairings.items()}
    return joined, start[order], step


def _intervals(line: Timeline) -> tuple[Seconds, Mask, Seconds]:
    """Return the intervals of the coarsest series, sorted by pass and then by start."""
    start = line.start
    if finer_step(distinct(start), line.step):
        start = start - (start - commonest(start % line.step)) % line.step
    keys = distinct(start + (line.again & (line.step <= HOUR)) * _SECOND_PASS)
    again = keys > _SECOND_PASS // 2
    start = keys - again * _SECOND_PASS
    end = shifted(start, line.step, 1)
    gaps = np.diff(start)
    follows = (gaps > 0) & (nominal(gaps) <= line.step)
    end[:-1] = np.where(follows, start[1:], end[:-1])
    return start, again, np.maximum(end, start + 1)


def _place(
    line: Timeline, values: Floats, keys: Seconds, lengths: Seconds, step: int
) -> tuple[Pairing, Mask]:
    """Put each row into the interval that it starts in, and say which intervals are covered."""
    own = line.start + (line.again & (step <= HOUR)) * _SECOND_PASS
    target = np.searchsorted(keys, own, side="right") - 1
    into = own - keys[target]
    fine = finer_step(distinct(line.start), line.step)
    averaged = bool(fine) or 0 < line.step < step
    inside = (into < lengths[target]) if averaged else (into == 0)
    target = np.where((target >= 0) & inside & np.isfinite(values), target, -1)
    weight = (shifted(line.start, line.step, 1) - line.start).astype(float)
    if fine:
        gaps = np.abs(np.diff(line.start, prepend=-_SECOND_PASS, append=_SECOND_PASS))
        after_fine = (gaps[:-1] < line.step) & (into % line.step > 0)
        weight = np.where(after_fine | ((gaps[1:] > 0) & (gaps[1:] < line.step)), fine, weight)
    if not averaged:
        weight = np.ones(len(own))
    cover = np.bincount(target + 1, weight, len(keys) + 1)[1:]
    return Pairing(target, weight), cover >= (LEAST_COVER * lengths if averaged else 1)
