"""Put a cell's formulas to `check`, as anyone's claim, at one point."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..checking.check import check_case
from ..instance import Instance
from ..results import Case
from .cell import Cell, plain_values, same_rows
from .numeric import Root, Values, margin, number, value
from .symbols import Expr

_log = logging.getLogger(__name__)

#: The tolerance that is tried first, where the expectation is not sampled.
TIGHT = 1e-6


def checked(
    cell: Cell,
    instance: Instance,
    at: Values,
    floors: Mapping[str, float],
    is_tight: bool,
    in_full: bool,
) -> Case:
    """Return the verdict on the first stage and the objective; `in_full`, on all the rest too."""
    at, settings = cell.completed(at), instance.settings
    claim: dict[str, Any] = {
        "first_stage": {n: v.item() for n, v in flat(cell, cell.first_stage, at).items()},
        "objective": number(cell.objective, at),
        "duals": {n: number(d, at) for n, d in cell.duals.items() if in_full and "[i]" not in n},
    }
    rule = partial(_recourse, cell, at)
    rule.vectorised = True  # type: ignore[attr-defined]
    has_rule = in_full and any(each.values for each in cell.rules)
    claimed = {**claim["first_stage"], "objective": claim["objective"]}
    zeros = {name: floors[name] for name, size in claimed.items() if floors.get(name) and not size}
    # Near a border an objective may all but vanish, as the difference of large terms.
    if 0 < abs(share := np.mean(margin(cell.objective, at))) < TIGHT:
        zeros["objective"] = TIGHT * abs(claim["objective"] / share)
    study = replace(
        instance.study,
        claim=lambda _: claim,
        recourse=rule if has_rule else None,
        scales={**zeros, **instance.study.scales},
        sampled_claim=None,
        conditions=None,
        report=None,
    )
    if is_tight:
        settings = replace(settings, rtol=min(settings.rtol, TIGHT))
    case = check_case(study, "derived", instance.parameters, settings)
    _log.info("checked at %s: %s. %s", instance.parameters, case.verdict, case.reason)
    return case


def sizes(cells: Iterable[Cell]) -> dict[str, float]:
    """Return the largest size of each decision, and of the objective, where cells were found."""
    found: dict[str, float] = {}
    for cell in cells:
        formulas = {**cell.first_stage, "objective": cell.objective}
        for name, size in flat(cell, formulas, cell.found.at).items():
            found[name] = max(found.get(name, 0), abs(size.item()))
    return found


def flat(cell: Cell, formulas: Mapping[str, Expr], at: Values) -> dict[str, Any]:
    """Return a column of values by flat name, with each of the alike members under its own."""
    members = {member.name: names for member, names in cell.algebra.members.items()}
    found: dict[str, Any] = {}
    for name, formula in formulas.items():
        names = members.get(name, [] if "[i]" in name else [name])
        columns = np.atleast_2d(value(formula, at)) * np.ones(len(names) or 1)
        found.update(zip(names, columns.T, strict=False))
    return found


def _recourse(
    cell: Cell, at: Values, _: Any, plan: Mapping[str, float], columns: Mapping[str, Any]
) -> dict[str, Any]:
    algebra, count = cell.algebra, len(next(iter(columns.values())))
    at = {**at, **{u: value(formula, at) for u, formula in cell.found.values.items()}}
    at |= {x: plan[name] for name, x in algebra.first.items() if name in plan and x.is_Symbol}
    found: dict[str, Any] = {}
    for rule in cell.rules:
        rows, here = same_rows(plain_values(rule.given, at), columns, count), at
        if piece := rule.piece:
            random, drawn = piece.values[algebra.random], columns[algebra.random.name]
            # Each piece overwrites those before it, from its own start on.
            rows &= ~(drawn < number(piece.span[0], at))
            here = {**at, algebra.random: drawn[:, None]}
            if piece.is_implicit:
                ends = sorted((piece.start, piece.end), key=lambda end: number(end, at))
                here[piece.variable] = Root(piece.variable, random - algebra.random, *ends).solved(
                    here
                )
            elif algebra.law:
                here[piece.variable] = value(algebra.law.standard(algebra.random), here)
        for name, column in flat(cell, rule.values, here).items():
            found[name] = np.where(rows & np.isfinite(column), column, found.get(name, 0.0))
    return found
