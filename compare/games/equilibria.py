"""The equilibria of a game from some move on. Nothing here knows the claim."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, relative
from ...core.errors import InputError
from ..checking.check import check_part
from ..evidence.optimum import Optimum
from ..evidence.unsolved import UnsolvedError
from ..parts import for_a_part, optimum_of
from ..results import Case, Verdict
from ..settings import Basis, weakest
from ..tolerances import NO_GAIN, TIGHT
from .conditions import NoConditionsError
from .game import Game, Player, Values
from .newton import settle
from .payoffs import evaluated, payoff, replies_hold
from .replies import Replies
from .scan import Scan

#: Starts are tried until there have been so many, and on to the second number while none succeeds.
#: Where replies are dear, being random or not convex, half as many are tried.
_STARTS, _MOST_STARTS = 4, 8
#: Beyond so many variables, one equilibrium is enough.
_MANY, _MOST_TURNS = 10, 20
#: A leader's loss that rises by more than this share beside its best move has jumped.
_JUMP = 1e-3


@dataclass(frozen=True)
class Equilibrium:
    """The first stage from some move on, with the earlier moves, and the errors of the former."""

    values: Values
    errors: Values
    basis: Basis
    #: Where one player moves first, the optimum of its study.
    optimum: Optimum | None = None

    def is_like(self, other: "Equilibrium") -> bool:
        """Whether the two cannot be told apart."""
        return all(
            abs(self.values[n] - other.values[n])
            <= error + other.errors[n] + TIGHT * abs(self.values[n])
            for n, error in self.errors.items()
        )


def embeds(game: Game, move: int) -> bool:
    """Whether the later players, if any, can stand as conditions in this move's models."""
    followers = game.after(move)
    if len(game.moves) > move + 2 or (game.is_random and game.early(followers)):
        return False
    with suppress(NoConditionsError):
        return (
            not followers
            or game.model(game.few.row(0), game.moves[move][:1], {}, followers) is not None
        )
    return False


def checked(game: Game, player: Player, values: Values, rtol: float) -> Case:
    """Check a player's move as any claim, with its rivals held and its followers replying."""
    followers, settings = game.after(player.move), for_a_part(game.instance.settings, rtol=rtol)
    claim = {"first_stage": {name: values[name] for name in game.early([player]) if name in values}}
    return check_part(
        replace(game.study([player], values, followers), claim=lambda _: claim), {}, settings
    )


def led(
    game: Game, player: Player, given: Values, hold: Values | None = None
) -> Equilibrium | None:
    """Return one player's optimum, or None if its followers would reply otherwise."""
    followers, hold = game.after(player.move), hold or {}
    pulls = {name: (value, None) for name, value in hold.items()}
    best = optimum_of(game.study([player], given, followers, pulls=pulls), game.instance.settings)
    basis = replies_hold(game, best, given | hold, followers) if followers else best.basis
    if basis is None:
        return None
    names, bounds = (
        game.early([player, *followers]),
        dict(zip(best.names, best.errors + best.bounds, strict=False)),
    )
    values = given | {name: best.solution.first_stage[name] for name in names} | hold
    return Equilibrium(
        values, {n: float(bounds.get(n, 0)) for n in names}, weakest([basis, best.basis]), best
    )


class Together:
    """Several players who move at once."""

    def __init__(self, game: Game, move: int, given: Values) -> None:
        self.game, self.replies = (
            game,
            Replies(game, [p for p in game.moves[move] if game.early([p])], given),
        )
        #: The points that meet every first-order condition, but that some player surely leaves.
        self.false: list[tuple[Floats, Basis]] = []

    def search(self, is_brief: bool = False) -> list[Equilibrium]:
        """Return the equilibria reached from the model's start, its corners and between."""
        found: list[Equilibrium] = []
        replies, random = self.replies, np.random.default_rng(0)
        x = self.game.point({})[0, self.game.columns(replies.names)]
        for count in range(_MOST_STARTS):
            if count >= _MOST_STARTS // (1 + self._is_dear) and not found:
                break
            if found and (is_brief or count >= self._enough):
                break
            if count:
                reach = 2 * np.where(replies.usual > 0, replies.usual, 1)
                low = np.where(
                    np.isfinite(replies.lower), replies.lower, np.minimum(replies.upper, 0) - reach
                )
                high = np.where(
                    np.isfinite(replies.upper), replies.upper, np.maximum(low, 0) + reach
                )
                x = low + (high - low) * (
                    (0, 1, 0.5)[count - 1] if count < 4 else random.random(len(x))
                )
            # Replying first finds the size of things, but leads away from an unstable equilibrium.
            x = self._after_replies(x) if count % 4 == 0 or replies.is_whole.any() else x
            if (new := self.reached(x, replies.lower, replies.upper, found)) is not None:
                found.append(new)
        return found

    def reached(
        self, x: Floats, lower: Floats, upper: Floats, known: Sequence[Equilibrium] = ()
    ) -> Equilibrium | None:
        """Return the equilibrium that Newton's method reaches within these limits, if it is new."""
        replies = self.replies
        seen = [np.array([each.values[name] for name in replies.names]) for each in known]
        if (
            zero := settle(replies, x, lower, upper, [*seen, *(at for at, _ in self.false)])
        ) is None:
            return None
        errors = dict(zip(replies.names, zero[1].tolist(), strict=True))
        first = Equilibrium(replies.values(zero[0]), errors, replies.basis)
        if any(map(first.is_like, known)):
            return None
        found = first if replies.is_convex else self._confirmed(first, *zero)
        return found and (self._with_followers(found) if replies.followers else found)

    @property
    def _is_dear(self) -> bool:
        return self.game.is_random or not self.replies.is_convex

    @property
    def _enough(self) -> int:
        """The number of starts after which no further equilibrium is sought."""
        if self.game.is_random or len(self.replies.names) > _MANY:
            return 1
        return _STARTS // (1 + self._is_dear)

    def _after_replies(self, x: Floats) -> Floats:
        """With whole numbers the players reply in turn, since Newton's method holds those."""
        replies = self.replies
        turns = [np.isin(replies.names, each.own) for each in replies.movers]
        x = np.where(replies.is_whole, np.round(x), x)
        seen: list[list[float]] = []
        while x[replies.is_whole].tolist() not in seen and len(seen) < _MOST_TURNS:
            seen.append(x[replies.is_whole].tolist())
            for own in turns if replies.is_whole.any() else [np.ones(len(x), dtype=bool)]:
                best = replies.to(x[None], is_pulled=False)[0][0]
                x = np.where(own & np.isfinite(best), best, x)
        return x

    def _confirmed(self, found: Equilibrium, x: Floats, errors: Floats) -> Equilibrium | None:
        """Without convexity a first-order point may have a better move far away."""
        game, bases = self.game, [Basis.NUMERICAL]
        rtol = min(
            max(TIGHT, 10 * relative(errors, self.replies.sizes).max()), game.instance.settings.rtol
        )
        for player in self.replies.movers:
            case = checked(game, player, found.values, rtol)
            gain, near = case.regret or 0.0, payoff_terms(game, player, found)
            if case.verdict is Verdict.DISAGREE and case.basis and gain > 10 * near:
                self.false.append((x, case.basis))
            # Beside a jump, a move within any tolerance may gain much.
            if case.verdict is not Verdict.AGREE or (gain > near and game.has_jumps):
                return None
            bases += filter(None, [case.basis])
        return replace(found, basis=weakest(bases))

    def _with_followers(self, found: Equilibrium) -> Equilibrium | None:
        """Every leader must expect the same replies, which each would like to be its own way."""
        game = self.game
        views = [
            led(game, p, found.values, {n: found.values[n] for n in game.early([p])})
            for p in self.replies.movers
        ]
        seen = [view for view in views if view]
        later = game.early(self.replies.followers)
        if len(seen) < len(views) or not all(
            np.allclose([v.values[n] for n in later], [seen[0].values[n] for n in later], TIGHT, 0)
            for v in seen
        ):
            return None
        share = max(relative(np.array(list(found.errors.values())), self.replies.sizes))
        errors = {n: seen[0].errors[n] + 10 * share * abs(seen[0].values[n]) for n in later}
        return Equilibrium(
            seen[0].values, found.errors | errors, weakest([found.basis, *(v.basis for v in seen)])
        )


def payoff_terms(game: Game, player: Player, found: Equilibrium) -> float:
    """Return the gain that rounding and the errors of a point can explain."""
    own = evaluated(game, player.name, found.values, found.errors)
    return own.error + NO_GAIN * own.terms


class Nested:
    """One leader, whose followers are solved anew for each of its moves."""

    def __init__(self, game: Game, move: int, given: Values) -> None:
        self.game, self._given, (self.player, *others) = game, given, game.moves[move]
        names = game.early([self.player])
        is_late = game.is_random and not game.early(game.after(move))
        if (
            others
            or is_late
            or len(names) != 1
            or game.program.integers[game.columns(names)].any()
            or len(game.moves) > 3
        ):
            raise InputError(
                f"the followers of '{self.player.name}' must be solved for each move, since "
                "optimality conditions cannot stand for them. PLAYERS can then have three moves at "
                f"most, '{self.player.name}' must move alone and choose one continuous first-stage "
                "variable, and its followers must move before the random values are seen"
            )
        (self.name,), self.after = names, dict[float, Equilibrium]()
        self.scan = Scan(self._loss, *(float(side[0]) for side in game.limits(names)))

    def around(self, x: float) -> Equilibrium | None:
        """Return the equilibrium at a best move, if the loss surely rises on both sides of it."""
        scan = self.scan
        if x not in self.after or (sides := scan.sides(x)) is None:
            return None
        found, least = self.after[x], min(map(scan.at, sides))
        near = [
            self.after[y]
            for y in sides
            if y in self.after and scan.at(y) <= least + _JUMP * abs(least)
        ] * (x not in sides)
        errors = {
            name: error
            + max((abs(each.values[name] - found.values[name]) for each in near), default=0.0)
            for name, error in found.errors.items()
        }
        own = 0.0 if x in sides else max(abs(y - x) for y in sides)
        return Equilibrium(found.values, errors | {self.name: own}, Basis.LOCAL)

    def _loss(self, x: float) -> tuple[float, float]:
        game, values, losses = self.game, self._given | {self.name: x}, []
        with suppress(UnsolvedError):
            if any(game.rows([self.player])):  # it raises if one of those rules the move out
                optimum_of(
                    game.study([self.player], game.filled(values), pulls={self.name: (x, None)}),
                    game.instance.settings,
                )
            for each in equilibria(game, self.player.move + 1, values):
                own = payoff(game, self.player.name, each.values, each.errors)
                losses += [(game.senses[self.player.name] * own.value, own.error, each)] * bool(
                    np.isfinite(own.value)
                )
        if not losses:
            return np.inf, 0.0
        loss, error, self.after[x] = min(losses, key=lambda each: each[0])
        return loss, error


def equilibria(game: Game, move: int, given: Values) -> list[Equilibrium]:
    """Return those that are found of the game that is left at a later move."""
    return finder(game, move, given)[1]


def finder(
    game: Game, move: int, given: Values
) -> tuple[Together | Nested | None, list[Equilibrium]]:
    """Return how a game is solved, which is None for one ordinary study, and its equilibria."""
    if embeds(game, move):
        if len(game.moves[move]) > 1:
            return (together := Together(game, move, given)), together.search(is_brief=move > 0)
        if found := led(game, game.moves[move][0], given):
            return None, [found]
    nested = Nested(game, move, given)
    return nested, list(filter(None, [nested.around(nested.scan.best())]))
