"""What several pictures share."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from ...results import Verdict
from .. import style
from ..style import labelled_axes, literal
from ..words import is_number

#: A caption, and the axes of its figure.
Drawing = tuple[str, Axes]

#: A log scale has no place for 0, so smaller gaps are drawn here.
FLOOR = 1e-12
MOST_LABELS = 30
#: Keeps lettering readable where it crosses a line.
ON_WHITE: dict[str, Any] = {"facecolor": "white", "edgecolor": "none", "pad": 1, "alpha": 0.92}
VERDICT_MARKS: dict[Verdict, dict[str, Any]] = {
    Verdict.AGREE: {"marker": "o", "facecolor": "none", "edgecolor": style.INK},
    Verdict.INCONCLUSIVE: {"marker": "^", "facecolor": style.YELLOW, "edgecolor": style.INK},
    Verdict.DISAGREE: {
        "marker": "X",
        "facecolor": style.VERMILION,
        "edgecolor": style.INK,
        "s": 70,
    },
}


def mark(axes: Axes, points: Sequence[tuple[Any, Any, Verdict | None]], prefix: str = "") -> None:
    """Draw each point with the sign of its verdict."""
    for verdict, sign in VERDICT_MARKS.items():
        chosen = [(x, y) for x, y, found in points if found == verdict and is_number(y)]
        if chosen:
            across, up = zip(*chosen, strict=True)
            look = {"zorder": 3, "linewidth": 0.9, "clip_on": False, **sign}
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
