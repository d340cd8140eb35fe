"""A column of a table as bars, and a plan's decisions."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

from ...results import Case, Cell, Table
from ..gaps import quantities
from ..style import MOST_LABELS, Drawing, figures, labelled_axes, listed_axes, literal
from ..words import is_number, shortened


def decisions(cases: Sequence[Case]) -> Iterator[Drawing]:
    """Draw the solver's first stage, or else the claim's."""
    rows: list[list[Cell]] = [
        [item.name if len(cases) == 1 else f"{shortened(case.name, 10)}: {item.name}", size]
        for case in cases
        for item in quantities(case)
        if item.kind == "first_stage"
        and (size := item.claim if item.solver is None else item.solver) is not None
    ]
    if rows:
        table = Table(
            name="plan", title="", columns=("decision", "value"), rows=rows, chart="value"
        )
        yield "The decisions.", bars(table)


def bars(table: Table) -> Axes:
    """Draw the column `chart` against the first."""
    chart, names = str(table.chart), [row[0] for row in table.rows]
    cells = [row[table.columns.index(chart)] for row in table.rows]
    sizes = [cell if is_number(cell) else np.nan for cell in cells]
    if len(names) <= MOST_LABELS:
        axes = listed_axes(chart, table.columns[0], names, pitch=0.21)
        drawn = axes.barh(range(len(names)), sizes)
        texts = [figures(size) if is_number(size) else "" for size in sizes]
        axes.bar_label(drawn, texts, padding=3, fontsize=8.5)
        axes.margins(x=0.15)
        axes.grid(False, axis="y")
        return axes
    axes = labelled_axes(f"{table.columns[0]}, in the table's order", chart)
    axes.stairs(np.nan_to_num(sizes), np.arange(len(names) + 1) - 0.5, fill=True)
    ticks = np.linspace(0, len(names) - 1, 5).round().astype(int)
    axes.set_xticks(ticks, [literal(names[tick], 9) for tick in ticks])
    return axes
