"""Notice dates whose day and month were swapped in part of a column.

A spreadsheet in another locale does this to the days up to the 12th, and leaves the others alone.
"""

import numpy as np

from ...core.arrays import Floats
from ..tables.stamps import DAY
from .calendar import midnights, parts


def swapped_date(midnight: Floats, *, order_stated: bool) -> tuple[int, float] | None:
    """Return a row and its likelier date, if swaps would put more days next to each other.

    The swaps must bring the whole column into order, or make one stretch of scattered days.
    """
    rows = np.flatnonzero(np.isfinite(midnight))
    rows = rows[np.diff(midnight[rows], prepend=np.nan) != 0]
    days = midnight[rows]
    gaps = np.diff(days)
    if len(days) < 3 or (gaps == DAY).all() or (gaps == -DAY).all():
        return None
    year, month, rest = parts(days.astype(np.int64))
    if rest.min() == rest.max():
        return None  # one day of each month
    swapped = midnights(year, 1 + rest // DAY, month)
    likelier = np.where(np.isnan(swapped), days, swapped)
    if np.isnan(swapped).any() and _fills_the_gaps(days, likelier):
        at = int((likelier != days).argmax())
        return int(rows[at]), float(likelier[at])
    neighbours = np.abs(gaps) == DAY
    gain = 1 if np.isnan(swapped).any() else 2
    if (gaps > 0).all() or (gaps < 0).all():
        # The firsts of the months are in order either way, and so may be two days by chance.
        beside_a_late_day = neighbours & np.isnan(swapped[1:] + swapped[:-1])
        if order_stated or not beside_a_late_day.any():
            return None
        gain = 2
    for direction in (1, -1):
        count, meant = _best_order(direction * days, direction * swapped)
        if count >= neighbours.sum() + gain:
            at = int((direction * meant != days).argmax())
            return int(rows[at]), float(direction * meant[at])
    return None


def _fills_the_gaps(days: Floats, swapped: Floats) -> bool:
    """Tell whether scattered days, in whatever order, would make one stretch if swapped."""
    before, after = (np.diff(np.unique(dates)) == DAY for dates in (days, swapped))
    return bool(after.sum() >= before.sum() + 3 and after.mean() > 0.9)


def _best_order(days: Floats, swapped: Floats) -> tuple[int, Floats]:
    """Choose one reading of each date so that they rise, with the most steps of one day."""
    # For each reading of the latest date: the best (steps of a day, -swaps), and the way there.
    best = {-np.inf: (0, 0)}
    before: list[dict[float, float]] = []
    for own, other in zip(days.tolist(), swapped.tolist(), strict=True):
        ways = {
            day: max(options)
            for day in (own, other)
            if (
                options := [
                    ((steps + (day - last == DAY), kept - (day != own)), last)
                    for last, (steps, kept) in best.items()
                    if last <= day
                ]
            )
        }
        if not ways:
            return -1, days
        best = {day: score for day, (score, _) in ways.items()}
        before.append({day: last for day, (_, last) in ways.items()})
    chosen = [max(best, key=lambda day: best[day])]
    for links in before[:0:-1]:
        chosen.append(links[chosen[-1]])
    return best[chosen[0]][0], np.array(chosen[::-1])
