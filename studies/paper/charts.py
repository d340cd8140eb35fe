"""A figure as data, from which both its picture and its CSV are made."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ...compare.report.tables import to_csv

#: Where a series comes from decides how it is drawn.
Method = Literal["closed form", "IPOPT", "IPOPT optimum", "points", "histogram", "curve"]

_CAPTION_LETTERS = 76


@dataclass(frozen=True)
class Series:
    """Some points. Series of one label share a colour."""

    label: str
    method: Method
    across: ArrayLike
    up: ArrayLike


@dataclass(frozen=True)
class Chart:
    """One panel of a figure."""

    number: str
    across: str
    up: str
    series: Sequence[Series]
    #: Why it differs from the printed figure, if it does.
    caption: str = ""

    def csv(self) -> str:
        """Return every point that is drawn."""
        rows = (
            (series.label, series.method, *point)
            for series in self.series
            for point in np.column_stack([series.across, series.up]).tolist()
        )
        return to_csv(("series", "method", self.across, self.up), rows)

    def picture(self, kind: str) -> bytes:
        """Return the content of a "png", "svg" or "pdf" file."""
        from ...compare.report import style

        with style.styled():
            lines = textwrap.wrap(self.caption, _CAPTION_LETTERS)
            axes = style.labelled_axes(self.across, self.up, height=4.0 + 0.14 * len(lines))
            if lines:
                axes.figure.supxlabel("\n".join(lines), x=0.02, ha="left", fontsize=8.5)
            labels = list(dict.fromkeys(series.label for series in self.series))
            for series in self.series:
                place = labels.index(series.label)
                _draw(axes, series, style.PALETTE[place], style.LINES[place], style.MARKERS[place])
            for method in dict.fromkeys(series.method for series in self.series):
                if method in _MARKS:
                    axes.plot(
                        [], [], **{"marker": "o", **_MARKS[method]}, c=style.INK, label=method
                    )
            style.add_legend(axes)
            return style.rendered(axes, kind)


_MARKS: dict[str, dict[str, Any]] = {
    "IPOPT": {"linestyle": "", "markerfacecolor": "none", "markersize": 6},
    "IPOPT optimum": {"linestyle": "", "marker": "*", "markersize": 12},
}


def _draw(axes: Any, series: Series, colour: str, line: str, marker: str) -> None:
    across, up = np.asarray(series.across), np.asarray(series.up)
    if series.method in _MARKS:
        axes.plot(across, up, color=colour, **{"marker": marker, **_MARKS[series.method]})
    elif series.method == "points":
        size = 20 if len(across) < 200 else 4
        axes.scatter(across, up, s=size, color=colour, linewidths=0, label=series.label)
    elif series.method == "histogram":
        axes.bar(across, up, width=0.92 * (across[1] - across[0]), color=colour, label=series.label)
    else:
        width = 1.0 if np.abs(np.diff(np.sign(np.diff(up)))).sum() > 40 else 1.7  # a jagged one
        axes.plot(across, up, line, color=colour, linewidth=width, label=series.label)
