"""Derive one case, and conclude. This runs in a child process, which alone imports SymPy."""

from dataclasses import replace

import numpy as np

from ...core import deadline
from ...core.processes.child import so_far
from ...inputs.cells import counted
from ..derivation import Derivation
from ..report.derived.python import evaluator
from ..report.words import assignments
from ..results import Case, Verdict
from ..settings import Settings, weakest
from ..study import Study
from .atlas import Atlas
from .claimed import Claimed
from .comparison import Comparison, Outcome
from .confirm import flat
from .numeric import number
from .ranges import Ranges, deepest
from .regimes import Group, groups_of, written_down
from .text import Writer
from .tidy import is_same

_TRIED = 24
_CONFIRMED = "Checks confirmed the formulas at {}, inside each regime and at its borders."
_NOT_CONVEX = (
    "The model is not proved convex, so between those points a better optimum is possible."
)
_RECOURSE = "The claimed recourse was checked at one point of each regime."


def derived(study: Study, case: Case, settings: Settings) -> Case:
    """Return the case with its regimes. Until then, the parent is told what is known so far."""
    assert case.derivation is not None
    atlas = Atlas(study, case.parameters, settings, Ranges(case.derivation.ranges, settings.seed))
    known = replace(
        case, verdict=Verdict.INCONCLUSIVE, reason=f"Nothing was derived. {deadline.MESSAGE}"
    )
    try:
        for _ in atlas.explore():
            if len(atlas.confirmed) < 4 or not len(atlas.confirmed) % 4:
                known = _concluded(atlas, case, is_final=False)
                so_far(lambda known=known: known)  # type: ignore[misc]
        return _concluded(atlas, case, is_final=True)
    except deadline.OutOfTimeError:
        return known


def _concluded(atlas: Atlas, case: Case, is_final: bool) -> Case:
    groups = groups_of(atlas)
    while True:
        names = [
            n
            for cell in atlas.cells
            for n in (*cell.algebra.first, *(m.name for m in cell.algebra.data))
        ]
        writer = Writer([*map(str, case.parameters), *names])
        stated = _stated(atlas, case, groups, writer, is_final)
        if not (
            wrong := [g for k, g in enumerate(groups) if not _is_faithful(atlas, stated, k, g)]
        ):
            break
        atlas.failures.append(
            (atlas.centre(wrong[0].inside(atlas)), "a formula did not survive being written down")
        )
        groups.remove(wrong[0])
    outcomes = [Outcome(None)] * len(groups)
    if is_final and atlas.study.claim and groups:
        claimed = Claimed(atlas)
        outcomes = [Comparison(claimed, group, groups, writer).outcome() for group in groups]
    assert stated.derivation is not None
    regimes = tuple(
        replace(r, claim=o.match, differences=o.differences)
        for r, o in zip(stated.regimes, outcomes, strict=True)
    )
    is_open = ~np.any(
        [np.zeros(len(atlas.points), bool), *(g.inside(atlas) for g in groups)], axis=0
    )
    derivation = replace(
        stated.derivation,
        definitions=writer.defined(groups[0].centre if groups else {}),
        is_complete=not is_open.any(),
    )
    said, verdict = _said(atlas, outcomes, is_open, is_final)
    bases = [basis for group in groups for cell in group.cells for basis in atlas.confirmed[cell]]
    notes = [_CONFIRMED.format(counted(len(bases), "point"))] * bool(bases)
    notes += [_NOT_CONVEX] * any(not cell.is_convex for group in groups for cell in group.cells)
    notes += [_RECOURSE] * bool(atlas.study.recourse and verdict is Verdict.AGREE)
    basis = weakest(bases) if any(bases) and verdict is not Verdict.INCONCLUSIVE else None
    return replace(
        case,
        regimes=regimes,
        derivation=derivation,
        verdict=verdict,
        reason=said,
        basis=basis,
        notes=(*case.notes, *notes),
    )


def _stated(atlas: Atlas, case: Case, groups: list[Group], writer: Writer, in_full: bool) -> Case:
    assert case.derivation is not None
    regimes = written_down(atlas, groups, writer, in_full)
    algebras = [group.cells[0].algebra for group in groups]
    derivation = Derivation(
        ranges=case.derivation.ranges,
        definitions=writer.defined(groups[0].centre if groups else {}),
        data={symbol.name: values.tolist() for a in algebras for symbol, values in a.data.items()},
        members={
            m.name: names for a in algebras for m, names in a.members.items() if m.name in a.first
        },
    )
    return replace(case, regimes=tuple(regimes), derivation=derivation)


def _is_faithful(atlas: Atlas, stated: Case, place: int, group: Group) -> bool:
    """Whether the text that will be shown, run as Python, gives the numbers that were checked."""
    claim = evaluator(replace(stated, regimes=stated.regimes[place : place + 1]))
    for cell in group.cells:
        shown, right = [], []
        for point in atlas.points[atlas.territory(cell) & (atlas.best().sum(axis=0) == 1)][:_TRIED]:
            at = cell.completed(atlas.ranges.one(point))
            if (found := claim(atlas.parameters(point))) is None:
                return False
            numbers = flat(cell, cell.first_stage, at)
            right.append([*(v.item() for v in numbers.values()), number(cell.objective, at)])
            shown.append([*map(found["first_stage"].get, numbers), found["objective"]])
        if not all(map(is_same, np.array(shown).T, np.array(right).T)):
            return False
    beyond = atlas.points[~atlas.best()[list(map(atlas.cells.index, group.cells))].any(axis=0)]
    return not any(claim(atlas.parameters(point)) for point in beyond[:_TRIED])


def _said(
    atlas: Atlas, outcomes: list[Outcome], is_open: np.ndarray, is_final: bool
) -> tuple[str, Verdict | None]:
    matches, count = [outcome.match for outcome in outcomes], counted(len(outcomes), "regime")
    said = [f"{count} cover{'s' * (len(outcomes) == 1)} the ranges."]
    if is_open.any():
        near = [
            (p, cause)
            for p, cause in atlas.failures
            if is_open[np.linalg.norm(atlas.points - p, axis=1).argmin()]
        ]
        point, cause = (
            near or atlas.failures or [(deepest(atlas.points[is_open], atlas.points[~is_open]), "")]
        )[0]
        place = assignments({s.name: float(f"{v:.6g}") for s, v in atlas.ranges.one(point).items()})
        cause = f": {cause}" if cause and is_final else ""
        said = [f"Nothing was derived{cause}."]
        if outcomes:
            said = [f"Beyond the {count} shown, nothing was derived, as at {place}{cause}."]
    said += [] if is_final else [deadline.MESSAGE]
    doubts = [
        f"In regime {k}, {o.doubt}." for k, o in enumerate(outcomes, 1) if o.doubt and not o.match
    ]
    if differing := [str(k) for k, match in enumerate(matches, 1) if match == "differs"]:
        where = (
            f" in regime{'s' * (len(differing) > 1)} {', '.join(differing)}" if matches[1:] else ""
        )
        return " ".join([f"The claim differs{where}.", *said, *doubts]), Verdict.DISAGREE
    if is_open.any() or doubts or not is_final:
        return " ".join([*said, *doubts]), Verdict.INCONCLUSIVE
    if not any(matches):
        return said[0], None
    how = (
        "matches the derived formulas"
        if "matches" in matches
        else "is identical to the derived formulas"
    )
    return (
        f"{said[0]} The claim {how}{'' if all(matches) else ', where it gives any'}.",
        Verdict.AGREE,
    )
