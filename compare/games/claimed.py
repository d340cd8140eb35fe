"""The evidence on a claimed equilibrium."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ...core.arrays import Floats, finite, relative
from ...core.errors import InputError, suggestion
from ...solvers.solution import Solution
from ..checking.check import check_part
from ..evidence.floors import Floors
from ..evidence.unsolved import UnsolvedError
from ..evidence.witness import witness
from ..parts import for_a_part, optimum_of
from ..results import Case, Claimed, Deviation, Verdict, Witness
from ..settings import Basis, weakest
from ..study import Parameters
from ..tolerances import AS_WHOLE, CANCELLED, REGULAR, REPLY_PROBE, TIGHT, TOKEN_BOUND
from ..verdict.comparison import Comparison, Enclosure
from ..verdict.equilibrium import Exclusion, Move
from .equilibria import Equilibrium, Nested, Together, checked, embeds, finder, led
from .game import Game, Player, Values
from .newton import around, linear
from .payoffs import held, in_the_game, payoff

_NONE_NEAR = "No equilibrium is within tolerance of the claim"


class Contest:
    """A claim beside the equilibria of its game. Arrays list decisions, then claimed objectives."""

    def __init__(self, game: Game, claim: Claimed) -> None:
        self.game, self.rtol, self.decisions = game, game.instance.settings.rtol, len(game.first)
        self.claim, self.plan, self.payoffs = claim, claim.first_stage, claim.payoffs or {}
        for given, known, what in (
            (self.plan, game.first, "in the first stage"),
            (self.payoffs, game.senses, "a player"),
        ):
            for name in given.keys() - set(known):
                raise InputError(
                    f"the claim names '{name}', which is not {what}. {suggestion(name, known)}"
                )
        self.way, self.found = finder(game, 0, {})
        #: The equilibrium of each comparison, by its identity.
        self.behind: dict[int, tuple[Equilibrium, Comparison]] = {}
        self.is_tie = False

    def candidates(self) -> Iterator[Comparison]:
        """Yield equilibria beside the claim: those found without it, and then any near it."""
        yield from map(self._compared, self.found)
        with suppress(UnsolvedError):
            if self.plan and (near := self._near()):
                self.found += [near] * (not any(map(near.is_like, self.found)))
                yield self._compared(near)

    def exclusion(self) -> Exclusion | None:
        """Say what speaks against any other equilibrium near the claim."""
        way = self.way
        if way is None:
            case = self.leaders_case
            basis = weakest(
                [case.basis, self.found[0].basis if self.game.after(0) else None, Basis.NUMERICAL]
            )
            is_on_moves = case.verdict is Verdict.DISAGREE and not (
                case.witness and case.witness.first_stage
            )
            return Exclusion(
                float(is_on_moves), 0.0, basis, f"{_NONE_NEAR}: the leader does better."
            )
        if (
            isinstance(way, Together)
            and self.plan.keys() >= set(way.replies.names)
            and (found := self._by_replies(way))
            and (found.margin > found.error or not way.replies.followers)
        ):
            return found
        if isinstance(way, Nested) and self.found and (best := self._best_near(way)) is not None:
            x, tried = self.found[0].values[way.name], way.scan.tried
            if not abs(x - self.plan[way.name]) <= self._widths([way.name])[0]:
                said = f"{_NONE_NEAR}: the leader does better."
                return Exclusion(
                    tried[best][0] - tried[x][0], tried[best][1] + tried[x][1], Basis.LOCAL, said
                )
        is_whole = isinstance(way, Together) and self.plan.keys() == set(way.replies.names)
        said = "Only one equilibrium was found, and it is not within tolerance of the claim."
        return (
            Exclusion(1.0, 0.0, Basis.LOCAL, said)
            if len(self.found) == 1 and not is_whole
            else None
        )

    def move(self) -> Move | None:
        """Find a player who leaves the claim: the last who does so by much, if there is one."""
        players = [each for move in reversed(self.game.moves) for each in self._in_order(move)]
        for rtol in dict.fromkeys(min(self.rtol, tight) for tight in (1, TIGHT, TIGHT / 1e3)):
            for player in players:
                with suppress(UnsolvedError):
                    if found := self._move_of(player, rtol):
                        return found
        return None

    def at_claim(self, compared: Comparison, column: int) -> tuple[Comparison, Witness] | None:
        """Compare an objective with its value at the claim, if the claim determines that."""
        found, name = self.behind[id(compared)][0], list(self.payoffs)[column - self.decisions]
        is_partial = len(self.plan) < self.decisions
        if is_partial and len(self.found) > 1:
            return None
        point = replace(
            found, values=found.values | self.plan, basis=Basis.LOCAL if is_partial else found.basis
        )
        try:
            there = self._compared(point)
        except UnsolvedError:  # rounding has made the claim infeasible
            there = compared
        facts: dict[str, Any] = {
            "quantity": compared.optimum.names[column],
            "claimed": self.payoffs[name],
        }
        facts |= {
            "tolerance": compared.tolerances[0, column],
            "sampling_bound": compared.solver[0, column],
        }
        best, players = (
            held(self.game, name, found.values)[0],
            [p for m in self.game.moves for p in m],
        )
        shown = witness(
            best.instance,
            best.solution.task.program,
            best.solution.point.x,
            kind="objective",
            **facts,
        )
        shown = replace(
            shown, rests_on=("That the point is the claimed equilibrium rests on solves.",)
        )
        shown = in_the_game(
            self.game,
            shown,
            name,
            [p for p in players if p.name == name or not self.game.early([p])],
            found.values,
        )
        return there, shown

    @cached_property
    def leaders_case(self) -> Case:
        """The ordinary check of a single leader's study, with all the claimed decisions."""
        game, own = self.game, self.game.instance
        study = game.study(game.moves[0], {}, game.after(0))
        rule = own.study.recourse and _Bound(own.study.recourse, own.parameters)
        study = replace(study, claim=lambda _: {"first_stage": self.plan}, recourse=rule)
        return check_part(study, {}, for_a_part(own.settings))

    def _compared(self, found: Equilibrium) -> Comparison:
        game, names = self.game, self.game.first
        own = [payoff(game, name, found.values, found.errors) for name in self.payoffs]
        claimed = np.array([[*map(self.plan.get, names), *self.payoffs.values()]], dtype=float)
        least = game.instance.study.scales.get("objective", 0)
        enclosure = Enclosure(
            names=(*names, *(f"objective[{name}]" for name in self.payoffs)),
            values=np.array(
                [[*map(found.values.get, names), *(each.value for each in own)]], dtype=float
            ),
            sampling=np.zeros(1),
            solver=np.array([*map(found.errors.get, names), *(each.error for each in own)]),
            floors=np.array(
                [
                    *(self._floor(name, found) for name in names),
                    *(
                        least
                        or each.terms * (abs(each.value) <= CANCELLED * each.terms + each.error)
                        for each in own
                    ),
                ]
            ),
            basis=found.basis,
        )
        is_whole = game.program.integers[game.columns(names)] & (
            np.abs(claimed - np.round(claimed))[0, : len(names)] <= AS_WHOLE
        )
        steps = np.append(np.where(is_whole, 1.0, np.inf), np.full(len(own), np.inf))
        compared = Comparison(optimum=enclosure, claimed=claimed, rtol=self.rtol, steps=steps)
        self.behind[id(compared)] = found, compared
        return compared

    def _floor(self, name: str, found: Equilibrium) -> float:
        """Around zero it is the floor in the player's own study, with the others' moves given."""
        game, value, error, claimed = (
            self.game,
            found.values[name],
            found.errors[name],
            self.plan.get(name),
        )
        is_open = claimed is not None and abs(value - claimed) + error > 0
        if (stated := self._stated(name)) or not (
            is_open and (claimed == 0 or abs(value) <= error)
        ):
            return stated
        with suppress(UnsolvedError, ValueError):
            best = found.optimum or optimum_of(
                game.study([game.owner[name]], found.values), game.instance.settings
            )
            claims = np.array([*map(self.plan.get, best.names), None], dtype=float)
            floor = Floors(best).first_stage(claims, best.bounds)[best.names.index(name)]
            return float(floor * (abs(value) <= floor + error))
        return 0.0

    def _stated(self, name: str) -> float:
        scales = self.game.instance.study.scales
        return scales.get(name, scales.get(name.partition("[")[0], 0.0))

    def _widths(self, names: list[str]) -> Floats:
        """Return the most by which an equilibrium that agrees can differ from the claim."""
        sizes = [max(abs(self.plan.get(name, np.inf)), self._stated(name)) for name in names]
        return np.asarray(self.rtol / (1 - self.rtol) * np.array(sizes))

    def _box(self, way: Together) -> tuple[Floats, Floats]:
        """Return the claim, completed and made whole, and the widths of its tolerance."""
        replies, names = way.replies, way.replies.names
        rest = min(self.found, key=self._distance).values if self.found else self.game.filled({})
        x = np.array([(rest | self.plan)[name] for name in names])
        replies.rescale(x.clip(replies.lower, replies.upper))
        widths = np.maximum(
            self._widths(names),
            TOKEN_BOUND * np.maximum(replies.usual, replies.sizes) * (np.abs(x) < replies.sizes),
        )
        return np.where(replies.is_whole, np.round(x), x), widths

    def _distance(self, found: Equilibrium) -> float:
        return max(
            (
                float(relative(found.values[n] - v, max(abs(v), abs(found.values[n]))))
                for n, v in self.plan.items()
            ),
            default=0.0,
        )

    def _near(self) -> Equilibrium | None:
        """Seek an equilibrium within tolerance of the claim."""
        way, game = self.way, self.game
        if isinstance(way, Together):
            x, widths = self._box(way)
            low, high = (
                (x + side * 2 * widths).clip(way.replies.lower, way.replies.upper)
                for side in (-1, 1)
            )
            return way.reached(x.clip(way.replies.lower, way.replies.upper), low, high)
        if isinstance(way, Nested):
            best = self._best_near(way)
            is_beaten = best is None or any(
                way.scan.is_worse(best, x) for x in list(way.scan.tried)
            )
            return None if best is None or is_beaten else way.around(best)
        case, (leader,) = self.leaders_case, game.moves[0]
        if case.verdict is not Verdict.AGREE or case.basis is None or case.solver is None:
            return None
        if not case.tie:
            errors = {
                g.quantity: (g.sampling_bound or 0) + (g.solver_bound or 0)
                for g in case.gaps
                if g.quantity in self.plan
            }
            own = self.found[0]
            values = own.values | {name: (case.solver.first_stage or {})[name] for name in errors}
            return replace(own, values=values, errors=own.errors | errors)
        # The leader has other optima. It is left to show that the followers reply as claimed there.
        self.is_tie, hold = True, {n: self.plan[n] for n in game.early([leader]) if n in self.plan}
        found = led(game, leader, {}, hold)
        return found and replace(found, basis=weakest([found.basis, case.basis]))

    def _best_near(self, way: Nested) -> float | None:
        if way.name not in self.plan:
            return None
        x, (width,) = self.plan[way.name], self._widths([way.name])
        if x + width < way.scan.lower or x - width > way.scan.upper:
            return None
        way.scan.at(float(np.clip(x, way.scan.lower, way.scan.upper)))
        return way.scan.within(x - width, x + width)

    def _by_replies(self, way: Together) -> Exclusion | None:
        """Show that the pulled replies have no fixed point near the claim, or just a false one."""
        replies, (x, widths) = way.replies, self._box(way)
        claimed = np.array([self.plan[name] for name in replies.names])
        outside = np.maximum(
            np.abs(claimed - x.clip(replies.lower, replies.upper))
            - widths
            - AS_WHOLE * replies.is_whole,
            0,
        )
        if outside.any():
            return Exclusion(
                float(outside.max()),
                0.0,
                Basis.NUMERICAL,
                "No point within tolerance of the claim is allowed.",
            )
        is_fraction = replies.is_whole & (np.abs(claimed - x) > AS_WHOLE)
        widths = np.where(replies.is_whole & ~(is_fraction & (widths >= 0.5)), 0, widths)
        ends = [
            dict(zip(replies.names, (x + side * widths).tolist(), strict=True)) for side in (-1, 1)
        ]
        if widths[replies.is_whole].any() or self.game.jumps_between(*ends):
            return None
        for point, basis in way.false:
            if (np.abs(point - x) <= 2 * widths).all():
                model = around(
                    replies, x, np.maximum(2 * widths, REPLY_PROBE * replies.sizes), in_full=True
                )
                said = "The only first-order point near the claim is no equilibrium."
                return Exclusion(
                    REGULAR, model.contraction, weakest([basis, self._basis(way)]), said
                )
        away, reach = linear(replies, x - widths, x + widths, in_full=True).separation()
        return Exclusion(
            away, reach, self._basis(way), f"{_NONE_NEAR}: the replies do not meet there."
        )

    def _basis(self, way: Together) -> Basis:
        return Basis.LOCAL if way.replies.followers else way.replies.basis

    def _in_order(self, move: list[Player]) -> list[Player]:
        """Return a move's players whose situation the claim describes, the furthest off first."""
        game, players = self.game, [p for p in move if self.plan.keys() & set(p.own)]
        known = game.early([each for earlier in game.moves[: move[0].move + 1] for each in earlier])
        if move[0].move and not self.plan.keys() >= set(known):
            return []
        if move[0].move or not isinstance(self.way, Together):
            return players
        replies = self.way.replies
        x = self._box(self.way)[0].clip(replies.lower, replies.upper)
        off = finite(np.abs(replies.to(x[None])[0][0] - x)) / replies.sizes
        return sorted(players, key=lambda player: -off[np.isin(replies.names, player.own)].max())

    def _move_of(self, player: Player, rtol: float) -> Move | None:
        game, followers = self.game, self.game.after(player.move)
        rest = min(self.found, key=self._distance).values if self.found else game.filled({})
        names = game.early(
            [p for move in game.moves[: player.move + 1] for p in move if p != player]
        )
        given = dict(
            zip(
                names,
                np.clip([(rest | self.plan)[n] for n in names], *game.limits(names)).tolist(),
                strict=True,
            )
        )
        own = {name: self.plan[name] for name in player.own if name in self.plan}
        if isinstance(self.way, Nested) and not player.move:
            return self._leaders_move(self.way, own, rtol)
        if not embeds(game, player.move):
            return None
        case = checked(game, player, given | own, rtol)
        best = case.solver.first_stage if case.solver else None
        if case.verdict is not Verdict.DISAGREE or case.basis is None or best is None:
            return None
        found = Deviation(
            player=player.name,
            first_stage={n: best[n] for n in game.early([player])},
            gain=case.regret,
        )
        return Move(
            found,
            case.basis,
            case.witness
            and in_the_game(game, case.witness, player.name, [player, *followers], given),
        )

    def _leaders_move(self, way: Nested, own: Values, rtol: float) -> Move | None:
        game, scan, name, x = self.game, way.scan, way.player.name, own[way.name]
        best = min(scan.tried, key=scan.at)
        if (
            not (scan.lower <= x <= scan.upper and scan.is_worse(x, best))
            or abs(x - best) <= rtol * abs(x)
            or x not in way.after
        ):
            return None
        players = [way.player, *game.after(0)]
        points: list[tuple[Solution, Witness]] = []
        for values in (way.after[x].values, way.after[best].values):
            found = held(game, name, values)[0]
            solution = found.on(points[0][0].scenarios if points else found.solution.scenarios)
            shown = witness(
                found.instance,
                solution.task.program,
                solution.point.x,
                kind="better_point",
                quantity=way.name,
                claimed=x,
            )
            points.append((solution, in_the_game(game, shown, name, players, values)))
        said = "That the followers reply so at both points rests on solves."
        shown = replace(points[0][1], rival=points[1][1].point, rests_on=(said,))
        return Move(
            Deviation(player=name, first_stage={way.name: best}, gain=scan.at(x) - scan.at(best)),
            Basis.LOCAL,
            shown,
        )


class _Bound:
    """A study's `recourse` at its own parameters."""

    def __init__(self, rule: Callable[..., Any], parameters: Parameters) -> None:
        self._rule, self._parameters = rule, parameters
        self.vectorised = getattr(rule, "vectorised", False)

    def __call__(self, _: Parameters, *given: Any) -> Any:
        return self._rule(dict(self._parameters), *given)
