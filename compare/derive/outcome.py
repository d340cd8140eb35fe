"""Derive one case, and conclude. This runs in a child process, which alone imports SymPy."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...core import deadline
from ...core.arrays import Mask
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
_UNFAITHFUL = "a formula, as it would be shown, does not give the numbers that were checked"
_RECOURSE = "The claimed recourse was checked at one point of each regime."


def derived(study: Study, case: Case, settings: Settings) -> Case:
    """Return the case with its regimes. Until then, the parent is told what is known so far."""
    assert case.derivation is not None
    atlas = Atlas(study, case.parameters, settings, Ranges(case.derivation.ranges, settings.seed))
    known = replace(
        case, verdict=Verdict.INCONCLUSIVE, reason=f"Nothing was derived. {deadline.MESSAGE}"
    )
    told = 0
    try:
        for _ in atlas.explore():
            if len(atlas.confirmed) > 1.25 * told:  # writing all down again takes time too
                told, known = len(atlas.confirmed), _concluded(atlas, case, is_final=False)
                so_far(partial(replace, known))
        return _concluded(atlas, case, is_final=True)
    except deadline.OutOfTimeError:
        return known


def _concluded(atlas: Atlas, case: Case, is_final: bool) -> Case:
    groups, taken = groups_of(atlas), [*map(str, case.parameters)]
    for algebra in (cell.algebra for cell in atlas.cells):
        taken += [*algebra.first, *(member.name for member in algebra.data)]
    while True:
        stated = _stated(atlas, case, groups, writer := Writer(taken), is_final)
        wrong = [
            group for k, group in enumerate(groups) if not _is_faithful(atlas, stated, k, group)
        ]
        if not wrong:
            break
        atlas.failures.append((atlas.centre(wrong[0].inside(atlas)), _UNFAITHFUL))
        groups.remove(wrong[0])
    outcomes = [Outcome(None)] * len(groups)
    if is_final and atlas.study.claim and groups:
        claimed = Claimed(atlas)
        outcomes = [Comparison(claimed, group, groups, writer).outcome() for group in groups]
    pairs = zip(stated.regimes, outcomes, strict=True)
    regimes = tuple(replace(r, claim=o.match, differences=o.differences) for r, o in pairs)
    is_open = ~np.any([np.zeros(len(atlas.points)), *(g.inside(atlas) for g in groups)], axis=0)
    assert stated.derivation is not None
    definitions = writer.defined(groups[0].centre if groups else {})
    derivation = replace(stated.derivation, definitions=definitions, is_complete=not is_open.any())
    said, verdict = _said(_coverage(atlas, len(groups), is_open, is_final), outcomes)
    if verdict is not Verdict.DISAGREE and (is_open.any() or not is_final):
        verdict = Verdict.INCONCLUSIVE
    cells = [cell for group in groups for cell in group.cells]
    bases = [basis for cell in cells for basis in atlas.confirmed[cell]]
    notes = [*case.notes, *[_CONFIRMED.format(counted(len(bases), "point"))] * bool(bases)]
    notes += [_NOT_CONVEX] * any(not cell.is_convex for cell in cells)
    notes += [_RECOURSE] * bool(atlas.study.recourse and verdict is Verdict.AGREE)
    basis = weakest(bases) if any(bases) and verdict is not Verdict.INCONCLUSIVE else None
    case = replace(case, regimes=regimes, derivation=derivation, notes=tuple(notes))
    return replace(case, verdict=verdict, reason=said, basis=basis)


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


def _coverage(atlas: Atlas, count: int, is_open: Mask, is_final: bool) -> str:
    """Say that the ranges are covered, or else name a point that is not, and the cause."""
    regimes, late = counted(count, "regime"), "" if is_final else f" {deadline.MESSAGE}"
    if not is_open.any():
        return f"{regimes} cover{'s' * (count == 1)} the ranges.{late}"
    point, cause = deepest(atlas.points[is_open], atlas.points[~is_open]), ""
    for place, why in reversed(atlas.failures):
        if is_open[np.linalg.norm(atlas.points - place, axis=1).argmin()]:
            point, cause = place, f": {why}"
    if not count:
        return f"Nothing was derived{cause}.{late}"
    at = assignments({symbol.name: size for symbol, size in atlas.ranges.one(point).items()})
    return f"Beyond the {regimes} shown, nothing was derived, as at {at}{cause}.{late}"


def _said(coverage: str, outcomes: list[Outcome]) -> tuple[str, Verdict | None]:
    matches = [outcome.match for outcome in outcomes]
    doubts = [f"In regime {k}, {o.doubt}." for k, o in enumerate(outcomes, 1) if o.doubt]
    if differing := [str(k) for k, match in enumerate(matches, 1) if match == "differs"]:
        where = f" in regime{'s' * (len(differing) > 1)} {', '.join(differing)}"
        said = f"The claim differs{where * (len(matches) > 1)}."
        return " ".join([said, coverage, *doubts]), Verdict.DISAGREE
    if doubts or not any(matches):
        return " ".join([coverage, *doubts]), Verdict.INCONCLUSIVE if doubts else None
    how = "matches" if "matches" in matches else "is identical to"
    where = "" if all(matches) else ", where it gives any"
    return f"{coverage} The claim {how} the derived formulas{where}.", Verdict.AGREE
