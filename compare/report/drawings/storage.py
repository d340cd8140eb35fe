"""A day of storage, from the table of a typical run that a study reports."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from ...results import Table
from .. import style
from ..gaps import records
from ..style import Drawing, labelled_axes
from ..words import is_number, shortened, shown

_AMOUNTS = ("charge", "discharge", "state of charge", "price")
_MOST_STORES = 4


def storage(tables: Sequence[Table]) -> Iterator[Drawing]:
    """Draw each store of the table `typical_run` that is used, if it is there."""
    stores: dict[Any, list[dict[str, Any]]] = {}
    for row in records(tables, "typical_run", "store", *_AMOUNTS):
        if all(is_number(row[name]) for name in _AMOUNTS):
            stores.setdefault(row["store"], []).append(row)
    used = [name for name, rows in stores.items() if any(row["discharge"] for row in rows)]
    for name in used[:_MOST_STORES]:
        yield _run(name, stores[name])


def _run(store: str, rows: Sequence[dict[str, Any]]) -> Drawing:
    charge, discharge, level, price = (np.array([row[n] for row in rows]) for n in _AMOUNTS)
    start, edges = rows[0].get("time"), np.arange(len(rows) + 1)
    since = str(start).replace("T", " ")[:16] if start else "the start"
    across = f"frames from {since}"
    axes = labelled_axes(across, f"energy of {shortened(shown(store), 20)}", height=4.2)
    grid = axes.figure.add_gridspec(2, height_ratios=(1, 2))
    axes.set_subplotspec(grid[1])
    above = axes.figure.add_subplot(grid[0], sharex=axes, ylabel="price")
    above.stairs(price, edges, baseline=None, color=style.INK, linewidth=1.4)
    above.tick_params(labelbottom=False)
    above.margins(y=0.12)
    # A run ends as it began, so the last state of charge is also the first.
    levels = np.append(level[-1], level)
    axes.fill_between(edges, levels, color=style.BLUE, alpha=0.12, linewidth=0)
    axes.plot(edges, levels, color=style.BLUE, label="state of charge")
    axes.bar(edges[:-1] + 0.5, charge, 0.85, color=style.GREEN, label="charge")
    axes.bar(edges[:-1] + 0.5, -discharge, 0.85, color=style.ORANGE, label="discharge")
    axes.axhline(0, color=style.INK, linewidth=0.8)
    axes.set_xlim(0, len(rows))
    axes.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 3, 6, 10], integer=True))
    axes.figure.align_ylabels()
    return f"A typical run of the store '{store}', under the price at its bus.", axes
