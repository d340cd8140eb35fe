"""Who chooses what in a game, and the ordinary studies of its players."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables, replace_expressions

from ...core.arrays import Floats
from ...core.errors import InputError, suggestion
from ...core.scenarios import Scenarios
from ...solvers.compile.logic import LOGICAL, sides
from ...solvers.compile.names import aliases, first_stage_variables
from ...solvers.compile.program import Program
from ...solvers.compile.ranges import ranges
from ...solvers.compile.reformulate import algebraic, unshared
from ...solvers.prepare.building import Builder
from ..instance import Instance
from ..study import Study
from .conditions import add_conditions

#: The Block of all that is added to the user's model.
BLOCK = "stochcheck_game"
Values = dict[str, float]
_FEW_SCENARIOS = 16


@dataclass(frozen=True)
class Player:
    """One objective at one move, with the flat names of the variables that it chooses there."""

    name: str
    move: int
    own: tuple[str, ...]


class Game:
    """A study with PLAYERS, at one set of parameters."""

    def __init__(self, instance: Instance) -> None:
        instance.refuse("`PLAYERS`", "stages", "chance", "IN_EXPECTATION", "risk")
        self.instance, self._fresh = instance, unshared(instance.model)
        uncertainty = instance.uncertainty
        #: Enough scenarios to show the size of each term.
        self.few = uncertainty.whole or uncertainty.sample(_FEW_SCENARIOS, "midpoint", 0)
        self.is_random = bool(self.few.varying()) or len(self.few) > 1
        self._example = model = self._fresh(self.few.row(0))
        algebraic(model)
        for part in model.component_data_objects(LOGICAL, active=True):
            raise InputError(
                f"`PLAYERS` cannot be combined with '{part.name}', a {part.ctype.__name__}"
            )
        self.spellings = aliases(model)
        self.moves = _moves(model, instance.study.players)
        self.owner = {name: each for move in self.moves for each in move for name in each.own}
        stage = first_stage_variables(model, instance.study.first_stage)
        #: The variables that are chosen before anything is seen.
        self.first = [name for name in self.owner if name in stage or not self.is_random]
        self.senses = {name: int(each.sense) for name, each in _named(model, pyo.Objective).items()}
        self._require_timing()

    def early(self, players: Sequence[Player]) -> list[str]:
        """Return the first-stage variables of some players."""
        return [name for each in players for name in each.own if name in self.first]

    def after(self, move: int) -> list[Player]:
        """Return the players of all later moves."""
        return [player for later in self.moves[move + 1 :] for player in later]

    def rows(self, players: Sequence[Player], model: Any = None) -> Iterator[tuple[Player, Any]]:
        """Yield each row with each of these players that it binds: those of its last move."""
        for row in _named(model or self._example, pyo.Constraint).values():
            within = {self.owner[name] for name in _variables(row.expr)} or {*self.moves[0]}
            last = max(player.move for player in within)
            yield from ((each, row) for each in players if each in within and each.move == last)

    def reads(self, player: Player) -> set[str]:
        """Return the variables in a player's objective and rows."""
        terms = [row.expr for _, row in self.rows([player])]
        terms.append(_named(self._example, pyo.Objective)[player.name].expr)
        return {name for term in terms for name in _variables(term)}

    def model(
        self,
        scenario: Mapping[str, Any],
        players: Sequence[Player],
        given: Mapping[str, Any],
        followers: Sequence[Player] = (),
        pulls: Mapping[str, tuple[Any, Any]] | None = None,
        weights: Sequence[Any] = (),
    ) -> Any:
        """Return the model in which each of `players` replies to the `given` moves of the others.

        The `followers` keep to their optimality conditions. A variable's (centre, weight) in
        `pulls` adds weight·(x − centre)² to the loss, or holds it there if the weight is None.
        """
        model, pulls = self._fresh(scenario), pulls or {}
        variables, objectives = _named(model, pyo.Var), _named(model, pyo.Objective)
        for name in variables.keys() - self.owner.keys():
            if not variables[name].fixed:
                raise InputError(f"the variable '{name}' belongs to no player in PLAYERS")
        held = {name: centre for name, (centre, weight) in pulls.items() if weight is None}
        free = {name for each in (*players, *followers) for name in each.own} - held.keys()

        def seen_by(player: Player, term: Any) -> Any:
            own = player.own if len(players) > 1 else free
            swaps = {
                id(variables[n]): v
                for n, v in {**given, **held}.items()
                if n not in own or n in held
            }
            return term if term is None else replace_expressions(term, swaps)

        losses = {
            p: self.senses[p.name] * seen_by(p, objectives[p.name].expr)
            for p in (*players, *followers)
        }
        bound = [
            (p, row, tuple(seen_by(p, side) for side in sides(row)))
            for p, row in self.rows([*losses], model)
        ]
        for part in (*objectives.values(), *_named(model, pyo.Constraint).values()):
            part.deactivate()
        model.add_component(BLOCK, block := pyo.Block(concrete=True))
        block.shared = pyo.ConstraintList()
        for _, row, ranged in bound:
            if not row.active:
                row.set_value(ranged)
                row.activate()
            elif len(players) > 1:
                block.shared.add(ranged)
        for player in followers:
            own = [variables[name] for name in player.own]
            add_conditions(block, losses[player], own, [r for p, _, r in bound if p is player])
        for name in variables.keys() - free:
            if not variables[name].fixed:  # it stands in nothing any more
                variables[name].domain, variables[name].bounds = pyo.Reals, (None, None)
                variables[name].fix(0)
        loss = sum(
            w * losses[p] for w, p in zip(weights or [1] * len(players), players, strict=True)
        )
        loss += sum(
            w * (variables[n] - centre) ** 2 for n, (centre, w) in pulls.items() if n in free
        )
        sense = self.senses[players[0].name]
        block.objective = pyo.Objective(expr=sense * loss, sense=sense)
        return model

    def study(
        self,
        players: Sequence[Player],
        given: Values,
        followers: Sequence[Player] = (),
        **more: Any,
    ) -> Study:
        """Return the ordinary study of that model."""
        own = self.instance.study
        return Study(
            model=lambda _, scenario: self.model(scenario, players, given, followers, **more),
            uncertainty=lambda _: self.instance.given,
            first_stage=self.early([*players, *followers]),
            scales=own.scales,
        )

    def whole(self, scenarios: Scenarios) -> Program:
        """Return every variable as it was written, with a row for each objective, to evaluate."""
        return self._builder.build(scenarios)

    @cached_property
    def program(self) -> Program:
        """That program on a few scenarios."""
        return self.whole(self.few)

    def payoff_row(self, program: Program, player: str) -> int:
        """Return the row that is a player's objective."""
        return program.constraints.index(f"{BLOCK}.payoffs[{list(self.senses).index(player) + 1}]")

    def columns(self, names: Sequence[str]) -> list[int]:
        """Return where some variables stand in `program`."""
        return [self.program.variables.index(name) for name in names]

    def limits(self, names: Sequence[str]) -> tuple[Floats, Floats]:
        """Return the bounds of some variables."""
        limits, columns = self.program.limits, self.columns(names)
        return limits.lower[:, columns].max(axis=0), limits.upper[:, columns].min(axis=0)

    def point(self, values: Mapping[str, float]) -> Floats:
        """Return a point of `program`. What is not given is at its start, or near 1."""
        program = self.program
        x = np.nan_to_num(program.starts, nan=1.0).clip(program.limits.lower, program.limits.upper)
        x[:, self.columns(list(values))] = list(values.values())
        return np.asarray(x)

    def filled(self, values: Values) -> Values:
        """Return a whole first stage that has these values."""
        return dict(
            zip(self.first, self.point(values)[0, self.columns(self.first)].tolist(), strict=True)
        )

    @property
    def has_jumps(self) -> bool:
        """Whether a variable picks a branch of the model."""
        return any(part.kernel.tape.branches for part in self.program.parts)

    def jumps_between(self, lower: Mapping[str, float], upper: Mapping[str, float]) -> bool:
        """Whether a branch of the model may go either way within these limits."""
        program, ends = self.program, []
        for own, narrower in ((program.limits.lower, lower), (program.limits.upper, upper)):
            ends.append(own.copy())
            ends[-1][:, self.columns(list(narrower))] = list(narrower.values())
        for part in (part for part in program.parts if part.kernel.tape.branches):
            tape, spans = part.kernel.tape, ranges(part, ends[0], ends[1])
            tests = (tape.nodes[k][1] if tape.nodes[k][0] == "if" else k for k in tape.branches)
            if any(np.any(spans[test][0] != spans[test][1]) for test in tests):
                return True
        return False

    @cached_property
    def _builder(self) -> Builder:
        def model(scenario: Mapping[str, Any]) -> Any:
            built = self._fresh(scenario)
            objectives = _named(built, pyo.Objective)
            built.add_component(BLOCK, block := pyo.Block(concrete=True))
            block.payoffs, block.nothing = pyo.ConstraintList(), pyo.Objective(expr=0)
            for name in self.senses:
                block.payoffs.add((None, objectives[name].expr, 0))
                objectives[name].deactivate()
            return built

        return Builder(model, self.first, plain=not self.is_random)

    def _require_timing(self) -> None:
        """Only optimality conditions can tell others of a move after the random values."""
        is_embedded = len(self.moves) == 2 and not self.early(self.moves[1])
        for player in (player for move in self.moves for player in move) if self.is_random else ():
            for name in sorted(self.reads(player).difference(self.first, player.own)):
                other = self.owner[name]
                if not (is_embedded and (other.move or len(self.moves[0]) == 1)):
                    raise InputError(
                        f"'{player.name}' depends on '{name}', which '{other.name}' chooses after "
                        "seeing the random values. PLAYERS then needs just two moves, and no "
                        "first-stage variable in the second. If several move first, "
                        f"'{name}' must be in the second move"
                    )


def _moves(model: Any, listed: Sequence[Mapping[str, Sequence[str]]]) -> list[list[Player]]:
    objectives, variables = _named(model, pyo.Objective), _named(model, pyo.Var)
    moves: list[list[Player]] = [[] for _ in listed]
    owners: dict[str, str] = {}
    for number, move in enumerate(listed):
        for name, chosen in move.items():
            if name not in objectives:
                hint = suggestion(name, objectives)
                raise InputError(f"PLAYERS names '{name}', which is no active objective. {hint}")
            members = first_stage_variables(model, chosen, "PLAYERS")
            own = tuple(flat for flat, variable in members.items() if not variable.fixed)
            for flat in own:
                if flat in owners:
                    raise InputError(
                        f"in PLAYERS, '{flat}' belongs to both '{owners[flat]}' and '{name}'"
                    )
                owners[flat] = name
            moves[number] += [Player(name, number, own)] * bool(own)
    for name in (name for name in objectives if not any(name in move for move in listed)):
        raise InputError(
            f"the objective '{name}' has no player. Add it to PLAYERS, or deactivate it"
        )
    for name in (name for name, each in variables.items() if not (each.fixed or name in owners)):
        raise InputError(f"the variable '{name}' belongs to no player in PLAYERS")
    if not owners:
        raise InputError("every variable in PLAYERS is fixed, so nobody has a move")
    return [[replace(each, move=k) for each in move] for k, move in enumerate(filter(None, moves))]


def _named(model: Any, kind: Any) -> dict[str, Any]:
    return {each.name: each for each in model.component_data_objects(kind, active=True)}


def _variables(term: Any) -> list[str]:
    return [variable.name for variable in identify_variables(term, include_fixed=False)]
