"""The gaps against the tolerance, on a log scale."""

from ...results import Case, Record
from .. import style
from ..gaps import OBJECTIVE, Quantity, quantities
from ..style import FLOOR, MOST_LABELS, ON_WHITE, Drawing, figures, labelled_axes, listed_axes, note

_LABEL = "gap / scale"
_MOST_QUANTITIES = 10
_KINDS = {
    "first_stage": (style.BLUE, "o"),
    OBJECTIVE: (style.ORANGE, "s"),
    "bound": (style.ORANGE, "v"),
    "dual": (style.INK, "P"),
    "recourse": (style.GREEN, "^"),
    "condition": (style.PURPLE, "D"),
}
_FLOORED = f" Those below {FLOOR:g} are drawn there."
_TIED = " In a tie, decisions may differ by more than the tolerance."


def by_case(result: Record) -> Drawing:
    """Draw the largest gap of each kind in each case."""
    cases = result.cases
    along = result.varied[0] if result.command == "sweep" and result.varied else None
    listed = along is None and len(cases) <= MOST_LABELS
    if listed:
        axes = listed_axes(_LABEL, "case", [case.name for case in cases])
    else:
        axes = labelled_axes(along or "case, in order", _LABEL)
    kinds = [kind for kind in _KINDS if any(g.kind == kind for case in cases for g in case.gaps)]
    for order, kind in enumerate(kinds):
        places, sizes = [], []
        for row, case in enumerate(cases):
            if found := [gap.relative for gap in case.gaps if gap.kind == kind]:
                # In a list each kind has its own line within the row, so that none hides another.
                place = row + 0.16 * (order - (len(kinds) - 1) / 2) if listed else row + 1
                places.append(case.parameters[along] if along else place)
                sizes.append(max(*found, FLOOR))
        across, up = (sizes, places) if listed else (places, sizes)
        colour, marker = _KINDS[kind]
        axes.scatter(across, up, s=26, color=colour, marker=marker, label=kind.replace("_", " "))
    tolerance = axes.axvline if listed else axes.axhline
    tolerance(result.settings.rtol, color=style.INK, linestyle="--", label="tolerance")
    (axes.set_xscale if listed else axes.set_yscale)("log")
    return "The largest gap of each kind." + _FLOORED + _TIED * any(c.tie for c in cases), axes


def by_quantity(case: Case, rtol: float) -> Drawing:
    """Draw one case's largest gaps, with both sides written beside those past the tolerance."""
    worst: dict[str, tuple[float, Quantity]] = {}
    for item in quantities(case):
        if item.gap and item.gap.relative >= worst.get(item.name, (0.0,))[0]:
            worst[item.name] = item.gap.relative, item
    rows = sorted(worst.values(), key=lambda row: -row[0])[:_MOST_QUANTITIES]
    axes = listed_axes(_LABEL, "", [item.name for _, item in rows])
    axes.set_xscale("log")
    for row, (size, item) in enumerate(rows):
        colour, marker = _KINDS[item.kind]
        label = item.kind.replace("_", " ")
        axes.scatter(max(size, FLOOR), row, color=colour, marker=marker, label=label, zorder=3)
        if size > rtol and item.claim is not None and item.solver is not None:
            both = f"claim {figures(item.claim, 5)}, solver {figures(item.solver, 5)}"
            note(axes, both, (size, row), (4, 11), ha="right", bbox=ON_WHITE)
    axes.axvline(rtol, color=style.INK, linestyle="--", label="tolerance")
    sizes = [max(size, FLOOR) for size, _ in rows]
    axes.set_xlim(min(*sizes, rtol / 10) / 3, max(*sizes, rtol) * 3)
    axes.set_ylim(top=-0.7)
    return f"The largest gaps of {case.name}." + _FLOORED + _TIED * case.tie, axes
