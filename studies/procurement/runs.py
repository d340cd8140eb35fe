"""Cut the rows of joined series into runs, none of which may have a gap."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from ...core.arrays import Indices
from ...core.errors import InputError
from ...inputs.cells import counted
from ...inputs.join.series import read_joined
from ...inputs.spec import SeriesSpec
from ...inputs.tables.stamps import HOUR
from ...inputs.time.steps import find_step, in_words, nominal
from .horizon import Horizon
from .schema import HorizonKeys

_SKIP = "set skip_incomplete = true in [horizon]"


def whole_runs(count: int, times: Sequence[str], keys: HorizonKeys) -> tuple[Horizon, Indices, str]:
    """Return the horizon, the rows that its runs are made of, and a note on both."""
    frames = keys.frames
    if count < frames:
        raise InputError(f"horizon.frames is {frames:,}, but the series have {counted(count)}.")
    step, places = _on_the_clock(times) if times else (HOUR, np.arange(count))
    rows = np.arange(count - count % frames)
    gaps = np.flatnonzero((np.diff(places[rows]) != 1) & (rows[1:] % frames > 0))
    if len(gaps) and not keys.skip_incomplete:
        raise InputError(
            f"horizon: the series go from {times[gaps[0]]} to {times[gaps[0] + 1]} inside a run, "
            f"but their step is {in_words(step)}. Fill the gap, or {_SKIP}."
        )
    if len(gaps):
        rows = _complete(places, frames)
    elif len(rows) < count and not keys.skip_incomplete:
        first = times[len(rows)] if times else f"row {len(rows) + 1:,}"
        raise InputError(
            f"horizon: runs of {frames:,} frames leave {counted(count - len(rows))} over, from "
            f"{first} on. Shorten the series, or {_SKIP}."
        )
    kept = tuple(times[row] for row in rows.tolist()) if times else ()
    length = f"of {in_words(step)}" if times else "with no times, so each is taken as 1 hour"
    note = f"horizon: {counted(len(rows) // frames, 'run')} of {frames:,} frames {length}"
    if left_out := np.setdiff1d(np.arange(count), rows).tolist():
        first = times[left_out[0]] if times else f"row {left_out[0] + 1:,}"
        note += f"; {counted(len(left_out))} in incomplete runs left out (first at {first})"
    return Horizon(frames, step / HOUR, kept), rows, f"{note}."


def require_every_row(specs: Mapping[str, SeriesSpec], folder: Path, count: int) -> None:
    """Refuse series with no times if their `count` joined rows are not their first `count`."""
    first = {key: spec.model_copy(update={"rows": count}) for key, spec in specs.items()}
    joined = read_joined(first, folder)
    if len(next(iter(joined.values.values()))) < count:
        raise InputError(
            "horizon: the series have no times, so a row with no value would shift every later "
            f"run. Fill it in, or add a column of times. {' '.join(joined.notes[:-1])}"
        )


def _on_the_clock(times: Sequence[str]) -> tuple[int, Indices]:
    """Return the step in seconds, and how many steps each row is from the first."""
    moments = [datetime.fromisoformat(time) for time in times]
    seconds = np.array([m.replace(tzinfo=m.tzinfo or UTC).timestamp() for m in moments], np.int64)
    step, gaps = find_step(np.unique(seconds)) or HOUR, nominal(np.diff(seconds))
    for row in np.flatnonzero(np.abs(gaps - step) == HOUR):
        if _may_change_clock(moments[row + 1]) and (gaps[row] <= 0 or HOUR % step == 0):
            gaps[row] = step
    steps = np.where(gaps == step, 1, np.maximum(np.rint(gaps / step), 2))
    return step, np.append(0, np.cumsum(steps)).astype(np.intp)


def _may_change_clock(moment: datetime) -> bool:
    """Tell whether a local time may come right after summer time began or ended."""
    is_night = moment.hour <= 4 or moment.hour == 23
    in_season = moment.month in (2, 3, 4, 9, 10, 11)
    return moment.tzinfo is None and in_season and is_night and moment.weekday() >= 5


def _complete(places: Indices, frames: int) -> Indices:
    """Return the rows of the runs that lack no frame. Runs keep their place on the clock."""
    _, run, sizes = np.unique(places // frames, return_inverse=True, return_counts=True)
    if not (sizes == frames).any():
        raise InputError(f"horizon: every run of {frames:,} frames has a gap.")
    return np.flatnonzero(sizes[run] == frames)
