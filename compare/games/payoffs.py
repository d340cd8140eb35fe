"""What each player gets at a point of a game."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, finite
from ...core.scenarios import Scenarios
from ...solvers.compile.program import Program
from ...solvers.compile.tape import KINKS, LEAVES
from ...solvers.solution import Solution
from ...solvers.tolerances import ROUNDING
from ..evidence.optimum import Optimum
from ..parts import optimum_of, problem_of
from ..results import Witness
from ..settings import Basis, weakest
from ..tolerances import NO_GAIN
from .game import BLOCK, Game, Player, Values

#: Of a sample, the followers' replies are tested in about so many scenarios.
_TESTED = 48


@dataclass(frozen=True)
class Payoff:
    """An objective's value, its error, and the size of its terms."""

    value: float
    error: float
    terms: float


def evaluated(game: Game, name: str, values: Values, errors: Values) -> Payoff:
    """Return a player's objective on a few scenarios, with any later variable at its start."""
    program, x = game.program, game.point(values)
    row, mean = game.payoff_row(program, name), game.few.probabilities
    duals = np.zeros(program.row_shape)
    duals[:, row] = 1
    with np.errstate(all="ignore"):
        sizes = program.magnitudes(x, duals)
        value, terms = mean @ program.values(x)[1][:, row], mean @ finite(sizes.rows[:, row])
    error = mean @ finite(sizes.slopes)[:, game.columns(list(errors))] @ list(errors.values())
    return Payoff(float(value), float(error + ROUNDING * terms), float(terms))


def payoff(game: Game, name: str, values: Values, errors: Values) -> Payoff:
    """Return a player's objective at a first stage with these errors. It is NaN if unknown."""
    rough, program = evaluated(game, name, values, errors), game.program
    if not game.is_random:
        return rough
    row, error, terms = game.payoff_row(program, name), rough.error, rough.terms
    part, players = program.parts[0], [p for move in game.moves for p in move if p.name == name]
    is_certain = part.randoms.size and not part.kernel.tape.is_random[part.kernel.tape.rows[row]]
    if not all(game.reads(each) <= set(game.first) for each in players):
        # The errors also reach it through the second stage.
        error += terms * max((errors[n] / abs(values[n]) for n in errors if values[n]), default=0)
    elif is_certain or game.instance.uncertainty.whole:
        return rough
    best, is_own = held(game, name, values)
    if is_own:
        return Payoff(
            best.solution.objective, float(error + best.errors[-1] + best.bounds[-1]), float(terms)
        )
    # The nodes of a quadrature are cut for the leader's kinks, and perhaps not for these.
    if not (best.sample.is_exact or _is_smooth(program, row)):
        return Payoff(np.nan, 0.0, 0.0)

    def expected(scenarios: Scenarios) -> Floats:
        whole, point = spread_out(game, best.on(scenarios), values)
        return np.array([scenarios.probabilities @ whole.values(point)[1][:, row]])

    error += best.sample.bound(expected)[0] + NO_GAIN * terms
    return Payoff(float(expected(best.sample.scenarios)[0]), float(error), float(terms))


def held(game: Game, name: str, values: Values) -> tuple[Optimum, bool]:
    """Return the second stages behind a player's objective, and whether it is their objective."""
    players = [each for move in game.moves for each in move if each.name == name]
    player = max(players, key=lambda each: len(each.own) - len(game.early([each])))
    followers: Sequence[Player] = ()
    if not game.reads(player) <= {*game.first, *player.own}:
        player, followers = min([*players, game.moves[0][0]], key=lambda p: p.move), game.moves[1]
    pulls = {own: (values[own], None) for own in game.early([player])}
    study = game.study([player], values, followers, pulls=pulls)
    return optimum_of(study, game.instance.settings), player.name == name


def spread_out(game: Game, solution: Solution, given: Values) -> tuple[Program, Floats]:
    """Return the whole game on a solution's scenarios, and its point there."""
    program = game.whole(solution.scenarios)
    columns = [
        np.full(program.shape[0], given[name]) if name in given else solution.values(name)
        for name in program.variables
    ]
    return program, np.transpose(columns)


def replies_hold(
    game: Game, best: Optimum, given: Values, followers: Sequence[Player]
) -> Basis | None:
    """Return what it rests on that the followers reply in the best way, or None if one does not."""
    solution, bases = best.sample.testable(best.solution), [Basis.NUMERICAL]
    if not best.sample.is_exact:
        rows = solution.scenarios.order()[:: 1 + len(solution.scenarios) // _TESTED]
        solution, bases = solution.take(np.sort(rows)), [Basis.SAMPLED]
    program, x = spread_out(game, solution, given)
    randoms = solution.scenarios.columns
    moves = {f"at {name}": x[:, program.variables.index(name)] for name in game.owner}
    payoffs, terms = program.values(x)[1], program.magnitudes(x, np.zeros(program.row_shape)).rows
    for player in followers:
        problem = problem_of(
            lambda line, player=player: game.model(  # type: ignore[misc]
                {name: line[name] for name in randoms},
                [player],
                {n: line[f"at {n}"] for n in game.owner},
            ),
            [],
            game.instance.settings,
        )
        found, row = (
            problem.solve_recourse(Scenarios(randoms | moves), {}, prove=True),
            game.payoff_row(program, player.name),
        )
        if not isinstance(found, Solution):
            return None
        gains = found.sense * (payoffs[:, row] - found.objectives)
        if not (gains <= NO_GAIN * terms[:, row] + found.point.objective_errors).all():
            return None
        bases += [Basis.LOCAL] * (not found.is_global)
    return weakest(bases)


def in_the_game(
    game: Game, found: Witness, name: str, players: Sequence[Player], given: Values
) -> Witness:
    """Restate the witness of these players' own study for the user's model."""
    rival = found.rival and {n: v for n, v in found.rival.items() if not n.startswith(BLOCK)}
    point = {n: v for n, v in found.point.items() if n in game.owner and n not in given}
    idle = [n for n in point if game.owner[n] not in players]
    point |= given | dict(zip(idle, game.point({})[0, game.columns(idle)].tolist(), strict=True))
    rows = tuple(dict.fromkeys(row.name for _, row in game.rows(players)))
    return replace(found, point=point, rival=rival, player=name, rows=rows)


def _is_smooth(program: Program, row: int) -> bool:
    for tape in (part.kernel.tape for part in program.parts):
        under = {tape.rows[row]}
        for place in reversed(range(len(tape.nodes))):
            operation, *arguments = tape.nodes[place]
            if place in under and operation in (*KINKS, "if", "floor", "ceil"):
                return False
            under.update(arguments if place in under and operation not in LEAVES else ())
    return True
