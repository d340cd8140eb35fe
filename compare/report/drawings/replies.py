"""Two players' best replies, which cross at each equilibrium."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ....core import deadline
from ....core.errors import InputError
from ...games.game import Game
from ...games.replies import Replies
from ...instance import Instance
from ...results import Case
from ...settings import Settings
from ...study import Study
from .. import style
from ..style import Drawing

_POINTS, _PATIENCE = 41, 30.0


def best_replies(case: Case, study: Study, settings: Settings) -> Iterator[Drawing]:
    """Draw them if two move at once, each with one variable, and nothing is random."""
    claimed = case.claim.first_stage if case.claim else {}
    solved = (case.solver.first_stage if case.solver else None) or {}
    names, found = list(solved or claimed), None
    if not (len(study.players) == 1 and len(study.players[0]) == len(names) == 2):
        return
    with suppress(deadline.OutOfTimeError, InputError), deadline.within(_PATIENCE):
        game = Game(Instance(study, case.parameters, settings))
        if game.is_random or len(game.first) != 2:
            return
        replies = Replies(game, game.moves[0], {})
        names = replies.names
        reach = 2 * np.max([[abs(at.get(n, 0)) for n in names] for at in (claimed, solved)], axis=0)
        reach = np.where(reach > 0, reach, 1)
        low, high = np.clip([-reach, reach], replies.lower, replies.upper)
        moves = np.linspace(low, high, _POINTS)
        moves = np.where(replies.is_whole, np.round(moves), moves)
        replies.rescale(moves[_POINTS // 2])
        found = replies.to(moves, is_pulled=False)[0]
    if found is None:
        return
    axes = style.labelled_axes(names[0], names[1])
    first, second = (style.literal(f"reply of {player.name}", 40) for player in replies.movers)
    axes.plot(found[:, 0], moves[:, 1], "o", markersize=2.5, label=first)
    axes.plot(moves[:, 0], found[:, 1], "s", markersize=2.5, label=second)
    marks = (solved, "*", style.GREEN, "equilibrium"), (claimed, "X", style.VERMILION, "claim")
    for at, marker, colour, label in marks:
        if at.keys() >= set(names):
            x, y = (at[name] for name in names)
            axes.plot(x, y, marker, color=colour, mec=style.INK, ms=11, label=label)
    style.add_legend(axes)
    yield (
        f"Each player's best reply to the other in {case.name}. They cross at an equilibrium.",
        axes,
    )
