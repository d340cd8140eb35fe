"""Compare a study's claim with the derived formulas, regime by regime.

The numbers decide whether it differs, and the symbols only whether one that matches is identical.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy as sp

from ...core.arrays import Floats, Indices
from ...core.errors import InputError, suggestion
from ..checking.check import check_case
from ..derivation import Difference, Match
from ..reproduce import command_line
from ..results import LIMITS, Verdict
from .claimed import OBJECTIVE, Claimed
from .confirm import flat
from .numeric import Values, value
from .ranges import deepest
from .regimes import Group
from .symbols import Expr, exact
from .text import Writer
from .tidy import is_zero, length, tidied

MATCHES = 1e-12
#: A miss of less than this share may come from a search or an integral that stopped early.
_NUMERICAL = 1e-7
#: A decision at a bound below this is at zero, and the rest of its regime is only as exact.
_STANDS_FOR_ZERO = 1e-6
#: Rounding is measured as the change from a move of the parameters by about this share.
_JITTER = 2e-14


@dataclass(frozen=True)
class Outcome:
    """How the claim, or an item of it, fares. With no `match`, `doubt` may say why."""

    match: Match | None
    differences: tuple[Difference, ...] = ()
    doubt: str | None = None


@dataclass(frozen=True)
class Comparison:
    """The claim beside one group of cells."""

    claimed: Claimed
    group: Group
    groups: Sequence[Group]
    writer: Writer

    def outcome(self) -> Outcome:
        """Return the worst outcome of any item, in any of the cells."""
        claimed, atlas = self.claimed, self.claimed.atlas
        best, own = atlas.best(), [atlas.cells.index(cell) for cell in self.group.cells]
        is_border = claimed.on_borders | (best.sum(axis=0) > best[own].sum(axis=0))
        found: list[Outcome | None] = []
        for place, cell in enumerate(self.group.cells):
            rows = np.flatnonzero(atlas.territory(cell) & ~is_border)
            for k in sorted(claimed.errors.keys() & set(rows.tolist()))[:1]:
                how = f"It fails: {claimed.errors[k].splitlines()[0]}"
                found.append(Outcome("differs", (self._difference("claim", claimed.one(k), how),)))
            derived = self._derived(place, {s: column[rows] for s, column in claimed.at.items()})
            names = dict.fromkeys(name for k in rows for name in claimed.numbers[k])
            found += [self._item(name, place, rows, *derived) for name in names]
        if not found:
            return Outcome(None)
        known = [each for each in found if each]
        if differences := {d.quantity: d for each in known for d in each.differences}:
            return self._unless_tied(tuple(differences.values()))
        if None in found or atlas.study.recourse:
            known += self._the_rest()
        for each in sorted(known, key=lambda each: each.match != "differs"):
            if each.match in ("differs", None):
                return each
        is_identical = all(each and each.match == "identical" for each in found)
        return Outcome("identical" if is_identical else "matches")

    def _derived(self, place: int, at: Values) -> tuple[dict[str, Expr], dict[str, Floats]]:
        cell = self.group.cells[place]
        formulas = {**self.group.first_stage, OBJECTIVE: self.group.objectives[place]}
        if cell not in self.claimed.atlas.bare:
            formulas |= {f"dual[{name}]": dual for name, dual in cell.duals.items()}
        return formulas, flat(cell, formulas, cell.completed(at))

    def _item(
        self, name: str, place: int, rows: Indices, formulas: dict[str, Expr], numbers: Any
    ) -> Outcome | None:
        """Return None for a dual that has no derived formula."""
        claimed = self.claimed
        instance = claimed.instance(claimed.one(0))
        (own,) = [OBJECTIVE] if name in LIMITS else instance.renamed({name: 0}, numbers)
        if own not in numbers:
            if name.startswith("dual["):
                return None
            hint = suggestion(name, formulas)
            raise InputError(f"the claim names '{name}', which is not in the first stage. {hint}")
        right, formula = numbers[own] * np.ones(len(rows)), formulas.get(own)
        given = np.array([claimed.numbers[k].get(name, np.nan) for k in rows])
        typical = np.median([abs(each[name]) for each in claimed.numbers if each.get(name)] or [0])
        size, share = np.maximum(np.abs(right), np.median(np.abs(right)) or typical), MATCHES
        if any(
            f.is_number and 0 < abs(f) <= _STANDS_FOR_ZERO for f in self.group.first_stage.values()
        ):
            size, share = np.maximum(size, typical or 1), _STANDS_FOR_ZERO
        gaps = (given - right) * LIMITS[name] if name in LIMITS else np.abs(given - right)
        is_off = gaps > share * size

        def is_beyond_rounding(j: int) -> bool:
            if gaps[j] > _NUMERICAL * size[j]:
                return True
            jitters = [0, *np.random.default_rng(j).normal(0, _JITTER, (4, len(claimed.at)))]
            near = [claimed.one(rows[j], jitter) for jitter in jitters]
            try:
                theirs = [claimed.given(at).get(name, 0.0) for at in near]
            except InputError:
                return False
            return bool(
                gaps[j]
                > 4 * (np.ptp(theirs) + np.ptp([self._derived(place, at)[1][own] for at in near]))
            )

        ranked = np.argsort(-gaps / (size + 1e-300))
        worst = next(filter(is_beyond_rounding, ranked[is_off[ranked]]), None)
        read = None if name in LIMITS else claimed.formulas(name, rows)
        if worst is None:
            is_same = read and formula is not None and all(is_zero(f - formula) for f in read)
            return Outcome("identical" if is_same else "matches")
        with np.errstate(all="ignore"):
            ratios = (given / right)[np.isfinite(given)]
            ratio = float(np.median(ratios))
            is_factor = ratio > 0 and np.ptp(ratios) < 1e-3 * min(abs(ratio - 1), 1e-2)
        is_exact = read and not (formula is not None and formula.has(sp.Integral))
        if not (is_exact or is_factor) and gaps[worst] < _NUMERICAL * size[worst]:
            reached = f"{gaps[worst] / size[worst]:.0e}"
            return Outcome(
                None, doubt=f"{name} agrees only to {reached}, as a numerical search may"
            )
        if (is_plain := gaps > max(_NUMERICAL * size[worst], gaps[worst] / 10)).any():
            points = claimed.atlas.points  # a point well inside says more than one at a border
            middle = deepest(points[rows[is_plain]], np.delete(points, rows[is_plain], axis=0))
            worst = int((points[rows] == middle).all(axis=1).argmax())
        how = "" if is_off.all() else "It is wrong in a part of this regime."
        for digits in (3, 5, 7, 10, 17):  # the point is shown with the digits that it needs
            at = {s: float(f"{v:.{digits}g}") for s, v in claimed.one(rows[worst]).items()}
            with suppress(InputError):
                sides = claimed.given(at).get(name, np.nan), self._derived(place, at)[1][own].item()
                if np.allclose(
                    sides, (given[worst], right[worst]), 0, gaps[worst] / 100
                ) and self._is_inside(place, at):
                    break
        found = replace(self._difference(name, at, how), claimed=sides[0], derived=sides[1])
        if name not in LIMITS:
            found = self._explained(found, own, formula, rows[worst], ratio if is_factor else None)
        return Outcome("differs", (found,))

    def _is_inside(self, place: int, at: Values) -> bool:
        """Whether a point and those just around it belong to a cell."""
        atlas = self.claimed.atlas
        moves = 1e-10 * np.vstack([np.eye(len(at)), -np.eye(len(at))])
        return bool(atlas.holds(self.group.cells[place], atlas.ranges.point(at) + moves).all())

    def _difference(self, name: str, point: Values, how: str) -> Difference:
        atlas, parameters = self.claimed.atlas, self.claimed.instance(point).parameters
        at = {symbol.name: parameters[symbol.name] for symbol in self.claimed.at}
        command = command_line(atlas.study, "check", atlas.settings, parameters)
        return Difference(quantity=name, how=how, at=at, reproduce=command)

    def _explained(
        self, found: Difference, name: str, right: Expr, k: int, ratio: float | None
    ) -> Difference:
        """Add the claim's formula, and the simplest thing that can be said of the difference."""
        at, write = {**self.group.centre, **self.claimed.one(k)}, self.writer.written
        read = self.claimed.formulas(found.quantity, np.array([k]))
        own = tidied(read[0], at) if read else None
        found = replace(found, formula=None if own is None else write(own, at))
        if ratio is not None:
            factor = max(ratio, 1 / ratio)
            near = (exact(float(factor + step * np.spacing(factor))) for step in range(-8, 9))
            by = min(*near, sp.Rational(f"{factor:.13g}"), key=lambda each: len(str(each)))
            how = f"It is too {'large' if ratio > 1 else 'small'} by a factor of"
            return replace(found, how=how, by=write(by, at))
        if own is None or right is None:
            return found
        for other in self.groups:
            theirs = {**other.first_stage, OBJECTIVE: other.objectives[0]}.get(name, sp.nan)
            if other is not self.group and np.allclose(
                value(own, other.centre), value(theirs, other.centre), 1e-10, 0
            ):
                return replace(
                    found, how="That is right only while", by=write(other.condition, other.centre)
                )
        if found.how and 0 < len(tests := self.claimed.tests(k)) <= 3:
            where = sp.And(*(sp.Le(0, tidied(test, at), evaluate=False) for test in tests))
            how = f"{found.how} It has that formula where"
            return replace(found, how=how, by=write(where, at))
        is_large = (found.claimed or 0) > (found.derived or 0)
        large, small = (own, right) if is_large else (right, own)
        forms = [("", large - small)]
        if min(found.claimed or 0, found.derived or 0) > 0:
            forms.append((" a factor of", large / small))
        kind, by = min(((kind, tidied(f, at)) for kind, f in forms), key=lambda f: length(f[1]))
        if found.how or 0 in (own, right) or length(by) > max(length(own), length(right)):
            return found
        way = "exceeds the right value" if is_large else "falls short of the right value"
        return replace(found, how=f"It {way} by{kind}", by=write(by, at))

    def _unless_tied(self, differences: tuple[Difference, ...]) -> Outcome:
        """Other decisions or duals than the derived ones may be optimal too."""
        atlas = self.claimed.atlas
        if all(each.quantity not in (OBJECTIVE, "claim", *LIMITS) for each in differences):
            case = check_case(
                atlas.study, "claim", {**atlas.base, **differences[0].at}, atlas.settings
            )
            if case.verdict is Verdict.AGREE and case.tie:
                return Outcome(None, doubt="the claim is another formula, but as good where tried")
        return Outcome("differs", differences)

    def _the_rest(self) -> list[Outcome]:
        """What has no derived formula beside it is left to `check`, at one point."""
        atlas = self.claimed.atlas
        k = int((atlas.points == atlas.centre(self.group.inside(atlas))).all(axis=1).argmax())
        parameters = self.claimed.instance(self.claimed.one(k)).parameters
        case = check_case(atlas.study, "claim", parameters, replace(atlas.settings, proof_effort=0))
        reason = case.reason or ""
        if case.verdict is Verdict.DISAGREE:
            return [Outcome("differs", (self._difference("claim", self.claimed.one(k), reason),))]
        doubt = f"`check` cannot decide the rest of the claim. {reason.rstrip('.')}"
        return [] if case.verdict is Verdict.AGREE else [Outcome(None, doubt=doubt)]
