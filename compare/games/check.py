"""`check` and `solve` for one case of a game."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...core.errors import InputError
from ...core.status import Status
from ..evidence.unsolved import UnsolvedError
from ..instance import Instance
from ..results import Case, Claimed, Gap, Solved, Table, Verdict
from ..settings import Basis
from ..verdict.comparison import Comparison
from ..verdict.equilibrium import judge_equilibrium
from ..verdict.finding import conclusion, of_a_part
from .claimed import Contest
from .equilibria import Equilibrium, Nested, Together, finder
from .game import BLOCK, Game
from .payoffs import in_the_game, payoff

_NOT_FOUND = (
    "No equilibrium was found. The game may have none in pure strategies, or the search may need "
    "bounds and starts for its variables."
)


def check_game(instance: Instance, case: Case, claim: Claimed) -> Case:
    """Return the verdict on a claimed equilibrium."""
    for part in [
        *claim.limits(),
        *["duals"] * bool(claim.duals),
        *["conditions"] * bool(instance.study.conditions),
    ]:
        raise InputError(f"a claim of `{part}` cannot be combined with `PLAYERS`")
    game = Game(instance)
    claim = replace(
        claim, first_stage={game.spellings.get(n, n): v for n, v in claim.first_stage.items()}
    )
    case = replace(case, claim=claim)
    if not (claim.first_stage or claim.payoffs or instance.study.recourse):
        raise InputError("the claim is empty: it gives no value for any variable")
    try:
        contest = Contest(game, claim)
        finding, nearest, deviation = judge_equilibrium(contest)
    except UnsolvedError as unsolved:
        solver = _unsolved(unsolved)
        return replace(case, solver=solver, verdict=Verdict.INCONCLUSIVE, reason=solver.message)
    findings, unchecked = [finding], nearest.unchecked if nearest else []
    gaps = _gaps(nearest, contest.decisions) if nearest else ()
    if instance.study.recourse and contest.way is None and finding.verdict is not Verdict.DISAGREE:
        later, players = contest.leaders_case, [*game.moves[0], *game.after(0)]
        # Plain Pyomo cannot show that a follower's conditions are broken.
        shown = later.witness if later.witness and BLOCK not in (later.reason or "") else None
        shown = shown and in_the_game(game, shown, players[0].name, players, {})
        reason = (later.reason or "").replace(f"{BLOCK}.", "the followers' conditions, ")
        findings.append(of_a_part(replace(later, witness=shown, reason=reason)))
        gaps += tuple(gap for gap in later.gaps if gap.kind == "recourse")
    elif instance.study.recourse:
        unchecked.append("recourse")
    outcome = conclusion(findings, unchecked, has_jump=False)
    found = contest.behind[id(nearest)][0] if nearest else None
    agreed = (
        f"An equilibrium has every claimed value within {outcome.reached:.1e} of its scale; the "
        f"tolerance is {instance.settings.rtol:g}."
    )
    return replace(
        _described(case, game, contest.way, found, contest.found),
        verdict=outcome.verdict,
        basis=outcome.basis,
        reason=outcome.reason or agreed,
        gaps=gaps,
        tie=contest.is_tie and outcome.verdict is Verdict.AGREE,
        rtol_reached=outcome.reached if outcome.reached < 1 else None,
        unchecked=tuple(unchecked),
        completed=tuple(name for name in game.first if name not in claim.first_stage and found),
        witness=outcome.witness,
        deviation=deviation,
    )


def solve_game(instance: Instance, case: Case) -> tuple[Case, Sequence[Equilibrium]]:
    """Return the case with an equilibrium, and all that were found."""
    game = Game(instance)
    try:
        way, found = finder(game, 0, {})
    except UnsolvedError as unsolved:
        return replace(case, solver=_unsolved(unsolved)), []
    return _described(case, game, way, next(iter(found), None), found), found


def _unsolved(unsolved: UnsolvedError) -> Solved:
    return Solved(status=unsolved.failure.status, message=f"No equilibrium was found. {unsolved}")


def _described(
    case: Case,
    game: Game,
    way: Together | Nested | None,
    found: Equilibrium | None,
    every: Sequence[Equilibrium],
) -> Case:
    notes = [
        "Where followers have several best replies, the leader gets the one it prefers."
    ] * bool(game.after(0))
    if isinstance(way, Nested):
        notes = [
            f"The followers were solved for each move of '{way.player.name}' that was tried, "
            "and a tie among their replies was not searched."
        ]
    if found is None:
        cause = way.replies.failure if isinstance(way, Together) else ""
        solver = Solved(status=Status.ERROR, message=f"{_NOT_FOUND} {cause}".strip())
        return replace(case, solver=solver, notes=(*notes, *[_NOT_FOUND] * bool(case.claim)))
    payoffs = {}
    for name in game.senses:
        with suppress(UnsolvedError):
            payoffs[name] = payoff(game, name, found.values, found.errors).value
    solver = Solved(
        status=Status.OPTIMAL,
        first_stage={name: found.values[name] for name in game.first},
        payoffs={name: value + 0.0 for name, value in payoffs.items() if np.isfinite(value)},
        optimum="local" if found.basis is Basis.LOCAL else "global",
    )
    tables = []
    if len(every) > 1:
        notes.append(f"{len(every)} equilibria were found, and there may be more.")
        rows = [[each.values[name] for name in game.first] for each in every]
        tables.append(
            Table(
                name="equilibria",
                title="The equilibria that were found",
                columns=tuple(game.first),
                rows=rows,
            )
        )
    if found.optimum:
        case = replace(
            case,
            scenarios=len(found.optimum.sample.scenarios),
            sampler=found.optimum.sample.sampler,
        )
    return replace(case, solver=solver, notes=tuple(notes), tables=tuple(tables))


def _gaps(compared: Comparison, decisions: int) -> tuple[Gap, ...]:
    return tuple(
        Gap(
            quantity=compared.optimum.names[k],
            scale=float(compared.scales[0, k]),
            total=float(compared.gaps[0, k]),
            kind="first_stage" if k < decisions else "objective",
            solver_bound=float(compared.solver[0, k]),
        )
        for k in np.flatnonzero(compared.compared[0]).tolist()
    )
