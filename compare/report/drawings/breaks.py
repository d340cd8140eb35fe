"""The pieces of the second stage along one random value, from the table `breaks`."""

from collections.abc import Iterator, Sequence

from ...results import Table
from .. import style
from ..gaps import records
from ..style import Drawing
from ..words import is_number

_MOST_PIECES, _LONGEST_LABEL = 16, 58


def pieces(tables: Sequence[Table]) -> Iterator[Drawing]:
    """Draw a bar for each piece, under what binds on it. An endless one ends in an arrow."""
    rows = records(tables, "breaks", "from", "to", "probability", "binding")[:_MOST_PIECES]
    if not (ends := [row[end] for row in rows for end in ("from", "to") if is_number(row[end])]):
        return
    title = next(table.title for table in tables if table.name == "breaks")
    name = title.partition(", as ")[2].removesuffix(" rises")
    beyond = (max(ends) - min(ends) or abs(ends[0]) or 1.0) / 2
    left = min(ends) - beyond * any(row["from"] is None for row in rows)
    right = max(ends) + beyond * any(row["to"] is None for row in rows)
    axes = style.labelled_axes(name, "", height=1.0 + 0.55 * len(rows))
    for place, row in enumerate(rows):
        low = left if row["from"] is None else row["from"]
        high = right if row["to"] is None else row["to"]
        colour = style.SHADES[place % len(style.SHADES)]
        marks = ("<" if row["from"] is None else "|"), (">" if row["to"] is None else "|")
        axes.plot([low, high], [place, place], color=colour, linewidth=5, solid_capstyle="butt")
        for end, mark in zip((low, high), marks, strict=True):
            axes.plot(end, place, mark, color=colour, markersize=10)
        said = ": ".join(filter(None, [row.get("given"), row["binding"]]))
        label = f"{100 * row['probability']:.3g}%: {style.literal(said, _LONGEST_LABEL)}"
        style.note(axes, label, (left, place), (5, 12), ha="left")
    for end in set(ends):
        axes.axvline(end, color=style.INK, linewidth=0.5, alpha=0.3, zorder=0)
    axes.set(ylim=(len(rows) - 0.6, -0.8), yticks=[])
    axes.grid(visible=False)
    yield f"{title}. Each piece has its probability, and what binds on it.", axes
