"""A game against an ordinary model: is the equilibrium an optimum of that model?

That is what it means for a contract to coordinate a chain. The first-stage variables that both
have are compared. The objectives are not, since the game has several.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...core.arrays import relative
from ...core.errors import InputError
from ..checking.check import check_part
from ..instance import Instance
from ..pairing import Paired
from ..parts import for_a_part
from ..results import Case, Claimed, Verdict
from ..verdict.equilibrium import judge_coordination
from .check import check_game, solve_game
from .equilibria import Equilibrium


def check_against(own: Instance, other: Instance, case: Case) -> Case:
    """Return whether the equilibria that are found are optima of the model that is no game."""
    game, central = (own, other) if own.study.players else (other, own)
    central.require_ordinary("--against")
    if not game.study.players:
        game.require_ordinary("--against")
    solved, found = solve_game(game, case)
    if not found:
        return replace(
            solved,
            verdict=Verdict.INCONCLUSIVE,
            reason=solved.solver.message if solved.solver else None,
        )
    written = central.problem.written(central.sample())
    names = [name for name in written.variables[: written.first_stage] if name in found[0].values]
    if not names:
        raise InputError("the game and the other model share no first-stage variable to compare")
    parts = [_as_a_claim(central, {name: each.values[name] for name in names}) for each in found]
    finding = judge_coordination(
        parts,
        [_blur(each, part) for each, part in zip(found, parts, strict=True)],
        [each.basis for each in found],
        own.settings.rtol,
    )
    first = parts[0]
    shown = replace(
        case,
        claim=first.claim,
        solver=first.solver,
        gaps=first.gaps,
        witness=finding.witness,
        notes=solved.notes,
        tables=solved.tables,
    )
    if game is own and first.solver and first.solver.first_stage:
        optimum = Claimed(first_stage={name: first.solver.first_stage[name] for name in names})
        gaps = tuple(
            replace(gap, total=-gap.total, sampling=None, solver=None) for gap in first.gaps
        )
        shown = replace(solved, claim=optimum, gaps=gaps)
        if finding.verdict is Verdict.DISAGREE:  # then say who leaves that optimum
            left = check_game(own, case, optimum)
            shown = replace(shown, witness=left.witness, deviation=left.deviation)
    return replace(
        shown, verdict=finding.verdict, basis=finding.basis, reason=finding.reason, tie=finding.tie
    )


def _as_a_claim(central: Instance, plan: Mapping[str, float]) -> Case:
    own = central.study.own if isinstance(central.study, Paired) else central.study
    others: dict[str, Any] = dict.fromkeys(("recourse", "sampled_claim", "conditions", "report"))
    return check_part(
        replace(own, claim=lambda _: {"first_stage": plan}, **others),
        central.parameters,
        for_a_part(central.settings),
    )


def _blur(found: Equilibrium, part: Case) -> float:
    """Return the largest error of the equilibrium, as a share of the scale that it is held to."""
    return max(
        (float(relative(found.errors[gap.quantity], gap.scale)) for gap in part.gaps), default=0.0
    )
