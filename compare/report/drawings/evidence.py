"""Why a claimed decision is wrong: the objective on the way from it to the optimum."""

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ...results import Case
from .. import style
from ..gaps import OBJECTIVE
from ..style import ON_WHITE, Drawing, figures, labelled_axes, note

if TYPE_CHECKING:
    from ..profile import Profile


def line_to_optimum(case: Case, found: "Profile") -> Drawing:
    """Draw it along the decision itself if only one differs, or else along the whole way."""
    (name, (claimed, solved)), *others = found.ends.items()
    start, end = (0.0, 1.0) if others else (claimed, solved)
    axes = labelled_axes("from the claim (0) to the optimum (1)" if others else name, OBJECTIVE)
    shares = sorted(found.objectives)
    places = start + np.array(shares) * (end - start)
    values = np.array([found.objectives[share] for share in shares], dtype=float)
    axes.plot(places, values, "o:" if found.is_discrete else "o-", markersize=3)
    for (left, right), pair in zip(pairwise(places), pairwise(np.isnan(values)), strict=True):
        if any(pair) and (all(pair) or not found.is_discrete):
            axes.axvspan(left, right, color="#dddddd", linewidth=0, zorder=0, label="infeasible")
    best, own = values[shares.index(1.0)], found.objectives.get(0.0)
    said = [f"{side} {figures(x, 5)}" for side, x in (("claim:", start), ("solver:", end))]
    labels = ("claim", "solver") if others else said
    axes.plot(end, best, "*", color=style.GREEN, mec=style.INK, ms=15, label=labels[1], zorder=4)
    if own is None:
        axes.axvline(start, color=style.VERMILION, linewidth=2, label=labels[0])
    else:
        axes.plot(start, own, "X", color=style.VERMILION, mec=style.INK, ms=10, label=labels[0])
        axes.plot([start, end], [best, best], "--", color=style.INK, linewidth=0.8)
        arrow = {"arrowstyle": "<->", "color": style.INK, "shrinkA": 0, "shrinkB": 5}
        axes.annotate("", (start, own), (start, best), arrowprops=arrow)
        side, lift = ("left" if end > start else "right"), (9 if best > own else -9)
        text = f"the claim loses {figures(abs(best - own), 3)}"
        note(axes, text, (start, best), (0, lift), ha=side, bbox=ON_WHITE)
    axes.margins(0.04, 0.14)
    axes.locator_params(axis="x", nbins=6)
    where = f", on {found.scenarios:,} scenarios" if found.scenarios > 1 else ""
    moved = f" Along it {len(found.ends)} decisions move together." if others else ""
    caption = f"The objective on the line from the claim to the optimum of {case.name}{where}."
    return f"{caption}{moved} All that is not claimed is chosen in the best way.", axes
