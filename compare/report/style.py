"""The look and the marks that all figures share. It needs Matplotlib: import it only to draw."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, cast

import matplotlib.style
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..results import Verdict
from .words import is_number, shortened, shown

#: A caption, and the axes of its figure.
Drawing = tuple[str, Axes]

#: Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
PALETTE = BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, YELLOW = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
    "#F0E442",
)
#: For areas, which are drawn pale.
SHADES = (BLUE, ORANGE, GREEN, PURPLE, YELLOW, SKY, VERMILION)
INK = "#222222"
#: Series differ in line and marker too, so that colour is never the only sign.
LINES = ("-", "--", "-.", ":")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
#: Inches. At this width the lettering can still be read on a phone.
WIDTH = 5.0
_LEGEND_LETTERS = 62
#: A log scale has no place for 0, so smaller gaps are drawn here.
FLOOR = 1e-12
MOST_LABELS = 30
#: Keeps lettering readable where it crosses a line.
ON_WHITE: dict[str, Any] = {"facecolor": "white", "edgecolor": "none", "pad": 1, "alpha": 0.92}
VERDICT_MARKS: dict[Verdict, dict[str, Any]] = {
    Verdict.AGREE: {"marker": "o", "facecolor": "none"},
    Verdict.INCONCLUSIVE: {"marker": "^", "facecolor": YELLOW},
    Verdict.DISAGREE: {"marker": "X", "facecolor": VERMILION, "s": 70},
}

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "font.size": 10.5,
    "legend.frameon": False,
    "legend.fontsize": 9.5,
    "legend.handletextpad": 0.4,
    "legend.columnspacing": 1.2,
    "pdf.fonttype": 42,  # TrueType, since publishers refuse Type 3
    "savefig.dpi": 200,
    "svg.fonttype": "none",  # the reader's fonts have the letters that Matplotlib's lacks
    "svg.hashsalt": "stochcheck",  # or the same figure would differ from run to run
}


class _Picture(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        self.savefig(stream, format="png", dpi=120)
        return stream.getvalue()


@contextmanager
def styled() -> Iterator[None]:
    """Draw and save in this style, whatever the user's own Matplotlib settings are."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def labelled_axes(across: str, up: str, height: float = 3.4) -> Axes:
    """Return the axes of a new figure, which pyplot knows nothing of."""
    axes = _Picture(figsize=(WIDTH, height), layout="constrained").subplots()
    axes.set(xlabel=literal(across, 56), ylabel=literal(up, int(11 * height)))
    return axes


def literal(cell: Any, longest: int = 24) -> str:
    """Return users' text so that Matplotlib shows it as it is."""
    text = shortened(shown(cell), longest).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text  # a legend leaves out "_name"


def mark(axes: Axes, points: Sequence[tuple[Any, Any, Verdict | None]], prefix: str = "") -> None:
    """Draw each point with the sign of its verdict."""
    for verdict, sign in VERDICT_MARKS.items():
        chosen = [(x, y) for x, y, found in points if found == verdict and is_number(y)]
        if chosen:
            across, up = zip(*chosen, strict=True)
            look = {"zorder": 3, "edgecolor": INK, "linewidth": 0.9, "clip_on": False, **sign}
            axes.scatter(across, up, label=prefix + verdict, **look)


def listed_axes(across: str, up: str, names: Sequence[Any], pitch: float = 0.4) -> Axes:
    """Return axes with one named row for each item, from the top down."""
    axes = labelled_axes(across, up, height=max(2.2, 1.3 + pitch * len(names)))
    axes.set_yticks(range(len(names)), [literal(name, 26) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    return axes


def note(axes: Axes, text: str, spot: Any, offset: tuple[float, float], **look: Any) -> None:
    """Write beside a point, so many points away from it."""
    look = {"ha": "center", "va": "center", "fontsize": 9.5, "zorder": 5, **look}
    axes.annotate(text, spot, offset, textcoords="offset points", **look)


def figures(value: float, digits: int = 4) -> str:
    """Return a number that is short enough for a picture, with a real minus sign."""
    is_long = 10**digits <= abs(value) < 1e9
    return (f"{value:,.0f}" if is_long else f"{value + 0.0:.{digits}g}").replace("-", "−")


def add_legend(axes: Axes) -> None:
    """Put a legend above the axes, where it can cover nothing."""
    handles, labels = axes.get_legend_handles_labels()
    named = dict(zip(labels, handles, strict=True))
    if named:
        in_one_row = sum(len(label) + 6 for label in named) <= _LEGEND_LETTERS
        columns = len(named) if in_one_row else _LEGEND_LETTERS // (max(map(len, named)) + 6) or 1
        axes.figure.legend(named.values(), named, loc="outside upper center", ncols=columns)


def rendered(axes: Axes, kind: str) -> bytes:
    """Return the figure of `axes` as the content of an "svg", "png" or "pdf" file."""
    stream = io.BytesIO()
    undated = {
        "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
        "pdf": {"CreationDate": None},
    }
    cast(Figure, axes.figure).savefig(stream, format=kind, metadata=undated.get(kind))
    return stream.getvalue()
