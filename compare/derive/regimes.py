"""Merge confirmed cells into regimes, and write them down."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from ...core.arrays import Mask
from ..derivation import Detail, Regime, Unknown, Written
from .atlas import Atlas
from .cell import Cell, Rule
from .conditions import Describer
from .laws import Z
from .numeric import Root, Values, value
from .symbols import Expr, Member, NotDerivedError, put
from .text import Cases, Writer
from .tidy import is_same, tidied
from .tracing import Traced, formula_of

_SOME = 40


@dataclass(frozen=True, eq=False)
class Group:
    """Cells with the same first stage, and its formulas in their shortest form."""

    cells: Sequence[Cell]
    condition: Expr
    first_stage: Mapping[str, Expr]
    #: The objective of each cell.
    objectives: Sequence[Expr]
    #: The condition of each cell, if there are several.
    parts: Sequence[Expr]
    root: Root | None
    #: A point well inside.
    centre: Values

    def inside(self, atlas: Atlas) -> Mask:
        """Return which of the atlas's points it holds."""
        return np.asarray(np.any([atlas.territory(cell) for cell in self.cells], axis=0))

    @property
    def objective(self) -> Expr:
        """The objective, with cases if the cells differ in it."""
        if len(set(self.objectives)) == 1:
            return self.objectives[0]
        return Cases(*zip(self.objectives, [*self.parts[:-1], True], strict=True))


def some_points(atlas: Atlas, cell: Cell, of: Cell | None = None) -> Values:
    """Return a few points of the territory `of` a cell, completed for `cell`."""
    return cell.completed(atlas.ranges.at(atlas.points[atlas.territory(of or cell)][:_SOME]))


def groups_of(atlas: Atlas) -> list[Group]:
    """Return the regimes that can be described, in order along a parameter that divides them."""

    def holds_in(cell: Cell, formula: Expr, other: Cell, own: Expr) -> bool:
        there = some_points(atlas, cell, other), some_points(atlas, other)
        return is_same(value(formula, there[0]), value(own, there[1]), 1e-10)

    merged: list[list[Cell]] = []
    for cell in (c for c in atlas.cells if c in atlas.confirmed and atlas.territory(c).any()):
        for cells in merged:
            lead = cells[0]
            is_explicit = not (cell.root or lead.root)
            pairs = [(lead.first_stage.get(n, sp.nan), f) for n, f in cell.first_stage.items()]
            if is_explicit and all(holds_in(lead, known, cell, own) for known, own in pairs):
                cells.append(cell)
                break
        else:
            merged.append([cell])
    describer, found = Describer(atlas), []
    for cells in merged:
        lead, territories = cells[0], [atlas.territory(cell) for cell in cells]
        inside, at = np.any(territories, axis=0), some_points(atlas, cells[0])
        try:
            condition = describer.described(inside, cells)
            parts = [
                describer.described(t, [c])
                for t, c in zip(territories, cells, strict=True)
                if cells[1:]
            ]
        except NotDerivedError as error:
            atlas.failures.append((atlas.centre(inside), str(error)))
            continue
        own = [
            lead if holds_in(lead, lead.objective, cell, cell.objective) else cell for cell in cells
        ]
        if root := lead.root:
            beside = {**at, root.unknown: 1.01 * at[root.unknown]}
            root = Root(
                root.unknown, *(tidied(f, beside) for f in (root.equation, root.low, root.high))
            )
        first_stage = {name: tidied(formula, at) for name, formula in lead.first_stage.items()}
        objectives = [tidied(cell.objective, some_points(atlas, cell)) for cell in own]
        centre = lead.completed(atlas.ranges.one(atlas.centre(territories[0])))
        found.append(Group(cells, condition, first_stage, objectives, parts, root, centre))
    sides = {
        side
        for group in found
        for each in group.condition.atoms(sp.Le, sp.Lt)
        for side in each.args
    }
    axis = next((k for k, symbol in enumerate(atlas.ranges.symbols) if symbol in sides), 0)
    return sorted(found, key=lambda group: atlas.points[group.inside(atlas), axis].mean())


def written_down(
    atlas: Atlas, groups: Sequence[Group], writer: Writer, in_full: bool
) -> list[Regime]:
    """Return each group as text. `in_full` adds the duals and the recourse."""
    main = [
        (*g.first_stage.values(), g.condition, g.objective, *([g.root.equation] if g.root else []))
        for g in groups
    ]
    shown = [writer.with_sums_named(formula) for each in main for formula in each]
    writer.name_repeated(shown, groups[0].centre if groups else {})
    return [_regime(atlas, group, writer, in_full) for group in groups]


def _regime(atlas: Atlas, group: Group, writer: Writer, in_full: bool) -> Regime:
    at, root, members = group.centre, group.root, group.cells[0].algebra.members
    if root:
        is_decision = any(formula == root.unknown for formula in group.first_stage.values())
        writer.call(root.unknown, root.unknown.name if is_decision else None)
    flat = {}
    for name, formula in group.first_stage.items():
        names = next((each for member, each in members.items() if member.name == name), None)
        for k, own in enumerate(names or [name], 1):
            data = {m: sp.Function(m.name)(k) for m in formula.atoms(Member)} if names else {}
            flat[own] = writer.for_sympy(writer.with_sums_named(formula).xreplace(data), at)
    details: list[Detail] = []
    for cell, part in zip(group.cells, group.parts or [sp.true], strict=True):
        if in_full and cell not in atlas.bare:
            details += _details(atlas, cell, part, writer)
    parts = (root.unknown, root.equation, root.low, root.high) if root else ()
    return Regime(
        condition=writer.for_sympy(group.condition, at),
        first_stage=flat,
        objective=writer.for_sympy(group.objective, at),
        equations=(f"Eq({writer.for_sympy(root.equation, at)}, 0)",) if root else (),
        example={symbol.name: float(f"{at[symbol]:.6g}") for symbol in atlas.ranges.symbols},
        written=Written(
            condition=writer.written(group.condition, at),
            first_stage={name: writer.written(f, at) for name, f in group.first_stage.items()},
            objective=writer.written(group.objective, at),
            unknown=Unknown(*(writer.written(f, at) for f in parts)) if root else None,
            details=tuple(details),
        ),
    )


def _details(atlas: Atlas, cell: Cell, part: Expr, writer: Writer) -> Iterator[Detail]:
    at = cell.completed(atlas.ranges.one(atlas.centre(atlas.territory(cell))))
    at = {**cell.found.at, **at, **{u: value(f, at) for u, f in cell.found.values.items()}}
    for rule in (
        Rule({}, {f"dual[{name}]": dual for name, dual in cell.duals.items()}),
        *cell.rules,
    ):
        when = [] if part is sp.true else [f"({writer.written(part, at)})"]
        for name, given in rule.given.items():
            is_number = isinstance(given, Traced | float | int)
            text = writer.written(formula_of(given), at) if is_number else repr(str(given))
            when.append(f"{writer.written(sp.Symbol(str(name)), at)} == {text}")
        values, here = dict(rule.values), at
        if (piece := rule.piece) and values:
            law, random = cell.algebra.law, cell.algebra.random
            assert law is not None
            here = {**at, random: value(piece.values[random], {**at, **piece.probe}), **piece.probe}
            ends = {u: f for u, f in cell.found.values.items() if u in piece.unknown_ends}
            sides = [put(side, ends) for side in (piece.span[0], random, piece.span[1])]
            sides = [writer.written(tidied(s, here), here) for s in sides if not s.is_infinite]
            when += [" <= ".join(sides)] * (len(sides) > 1)
            if piece.is_implicit:
                writer.call(piece.variable, None, "u")
                values = {random.name: piece.values[random], **values}
            else:
                values = {name: put(f, {Z: law.standard(random)}) for name, f in values.items()}
        if values:
            texts = {name: writer.written(tidied(f, here), here) for name, f in values.items()}
            yield Detail(" and ".join(when) or "True", texts)
