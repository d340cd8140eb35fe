"""Read SMPS: a core in MPS, its periods, and its random values (Birge et al., 1987).

A value is seen in the period of its row, or of its column if that is later. A block is seen whole,
in the period that it states.
"""

import math
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..core.scenarios import Scenarios
from .matrix import OBJECTIVE
from .mps import Core, cards, free_or_fixed, read_core
from .source import Source, beside, quoted, suffix_of
from .to_pyomo import Place

#: Probabilities are printed to a few digits. Within this of 1, they are scaled to add up to it.
_ROUNDED = 2e-3
#: In one table, every outcome holds every value.
MOST_VALUES = 20_000_000
_BOUNDS = {"UP": ("upper",), "LO": ("lower",), "FX": ("lower", "upper")}
_LAWS = {"INDEP": ("DISCRETE", "UNIFORM", "NORMAL"), "BLOCKS": ("DISCRETE",)}
_LAWS |= {"SCENARIOS": ("DISCRETE",)}


def smps_files(path: Path) -> list[Path]:
    """Return the core, time and stoch files, from a list of them or from the core's name."""
    if suffix_of(path) == ".smps":
        names = [line.strip() for line in Source(path).lines]
        names = [name.replace("\\", "/") for name in names if name and name[0] not in "*#"]
        if len(names) != 3:
            raise InputError(f"{path} must list three files: the core, time and stoch files.")
        return [path.parent / name for name in names]
    files = [path]
    for suffixes in ((".tim", ".time"), (".sto", ".stoch")):
        if (found := beside(path, *suffixes)) is None:
            Source(path)
            raise InputError(
                f"{path} has no {suffixes[0]} file of the same stem. "
                "List the core, time and stoch files in a .smps file, one on a line."
            )
        files.append(found)
    return files


@dataclass(frozen=True)
class _Value:
    """A random number of the core. Each place holds it times `sign`, plus its own offset."""

    period: int
    core: float
    offsets: Mapping[Place, float]
    sign: int = 1


@dataclass
class _Table:
    """The outcomes of values that vary together."""

    line: int
    probabilities: list[float] = field(default_factory=list)
    outcomes: list[dict[str, float]] = field(default_factory=list)


class Smps:
    """A stochastic program, in the terms of a study."""

    def __init__(self, core: Source, time: Source, stoch: Source) -> None:
        self._core = read_core(core)
        self.matrix = self._core.matrix
        if self.matrix.semi:
            raise InputError(f"{core.path}: semi-continuous columns are not supported in SMPS.")
        self._periods = free_or_fixed(lambda fixed: _Periods(self._core, time, fixed))
        self._random = free_or_fixed(lambda fixed: _Stoch(self._core, self._periods, stoch, fixed))
        self.notes = [*self.matrix.notes, *dict.fromkeys(self._random.notes)]
        #: Independent distributions and tables.
        self.uncertainty = self._random.factors

    def decided(self, period: int) -> list[str]:
        """Return the columns of a period."""
        return [n for n, k in self.matrix.columns.items() if self._periods.columns[k] == period]

    def stages(self) -> list[dict[str, list[str]]] | None:
        """Return the stages after the first, if there are several."""
        seen, later = self._random.seen, range(1, len(self._periods.names))
        stages = [
            {"sees": [name for name in seen if seen[name] == k], "decides": self.decided(k)}
            for k in later
        ]
        return stages if len(stages) > 1 else None

    def changes(self, scenario: Mapping[str, Any]) -> dict[Place, Any]:
        """Return the numbers by which a scenario differs from the core."""
        found: dict[Place, Any] = {}
        for name, value in self._random.values.items():
            given = scenario[name] if value.sign == 1 else -scenario[name]
            found |= {at: given + shift if shift else given for at, shift in value.offsets.items()}
        return found


class _Periods:
    """The time file: the period of each column and row."""

    def __init__(self, core: Core, source: Source, is_fixed: bool) -> None:
        core.source, matrix = source, core.matrix
        self.names: list[str] = []
        self.columns: dict[int, int] = {}
        self.rows: dict[int, int] = {OBJECTIVE: 0}
        section, firsts = "", list[tuple[int, int]]()
        for is_head, words in cards(source, is_fixed):
            if is_head:
                if (section := words[0].upper()) not in (
                    "TIME",
                    "NAME",
                    "PERIODS",
                    "ROWS",
                    "COLUMNS",
                ):
                    raise source.error(f"the section {quoted(words[0])} is not supported.")
            elif section == "PERIODS" and len(words) in (1, 3) and words[-1] not in self.names:
                self.names.append(words[-1])
                if len(words) == 3:
                    firsts.append((core.column(words[0]), core.row(words[1])))
                    before = firsts[-2] if firsts[1:] else (-1, 0)
                    if firsts[-1][0] <= before[0] or firsts[-1][1] < before[1]:
                        raise source.error("the periods must follow the order of the core file.")
            elif section == "ROWS" and len(words) == 2:
                self.rows[core.row(words[0]) or -1] = self.index(source, words[1])
            elif section == "COLUMNS" and len(words) == 2:
                self.columns[core.column(words[0])] = self.index(source, words[1])
            else:
                raise source.error("expected a column, a row and the name of a new period.")
        if len(self.names) < 2:
            raise source.error("a stochastic program needs at least two periods.")
        if len(firsts) == len(self.names):
            columns, rows = zip(*firsts[1:], strict=True)
            self.columns = {k: bisect_right(columns, k) for k in matrix.columns.values()}
            self.rows |= {k: bisect_right(rows, k) for k in range(1, len(matrix.rows))}
        for known, given in ((matrix.columns, self.columns), (core.rows, self.rows)):
            for name in (name for name, k in known.items() if k not in given):
                raise source.error(f"{quoted(name)} has been given no period.")

    def index(self, source: Source, name: str) -> int:
        """Return a period's number, from 0."""
        if name not in self.names:
            raise source.unknown("period", name, self.names)
        return self.names.index(name)


class _Stoch:
    """The stoch file: each random value, its period, and its distribution."""

    def __init__(self, core: Core, periods: _Periods, source: Source, is_fixed: bool) -> None:
        core.source = source
        self._core, self._periods, self._source = core, periods, source
        self._entries = core.matrix.by_row()
        self.values: dict[str, _Value] = {}
        self.seen: dict[str, int] = {}
        self.factors: dict[str, Any] = {}
        self.notes: list[str] = []
        self._tables: dict[str, _Table] = {}
        self._owners: dict[str, str] = {}
        self._scenarios: dict[str, dict[str, float]] = {}
        self._owner, self._period, self._law, self._way = "", 0, "", ""
        self._given: set[str] = set()
        section = ""
        for is_head, words in cards(source, is_fixed):
            if is_head:
                section = self._begin([word.upper() for word in words])
            elif section == "INDEP":
                self._independent(words)
            elif (section, words[0], len(words)) == ("BLOCKS", "BL", 4):
                self._block(*words[1:])
            elif (section, words[0], len(words)) == ("SCENARIOS", "SC", 5) and (
                words[1] not in core.rows or words[4] in periods.names
            ):
                self._scenario(*words[1:])
            elif self._owner:
                self._change(words)
            else:
                raise source.error("expected INDEP, or a line that begins with BL or SC.")
        if not self.values:
            raise source.error("the file has no random values.")
        for owner, table in self._tables.items():
            self.factors[owner] = self._scenarios_of(owner, table)

    def _begin(self, words: list[str]) -> str:
        section, self._owner = words[0], ""
        if section in ("STOCH", "NAME"):
            return ""
        self._law, self._way = (*words[1:2], "DISCRETE")[0], (*words[2:3], "REPLACE")[0]
        if self._law not in _LAWS.get(section, ()) or self._way not in (
            "REPLACE",
            "ADD",
            "MULTIPLY",
        ):
            raise self._source.error(f"{quoted(' '.join(words))} is not supported.")
        if self._way != "REPLACE" and (self._law != "DISCRETE" or section == "SCENARIOS"):
            raise self._source.error(f"{self._way} is supported only in discrete INDEP and BLOCKS.")
        return section

    def _is_bound(self, words: list[str]) -> bool:
        core = self._core
        return words[0] in _BOUNDS and not (
            words[0] in core.matrix.columns and words[1] in core.rows
        )

    def _name(self, words: list[str], owner: str | None = None) -> str:
        """Return the name of the value at a column and a row, or at a bound, a set and a column."""
        core, matrix, periods = self._core, self._core.matrix, self._periods
        if len(words) == 3:
            column, sides = core.column(words[2]), _BOUNDS[words[0]]
            name, given = f"{words[0]}:{words[2]}", getattr(matrix, sides[0])[column]
            value = _Value(periods.columns[column], given, {(side, column): 0 for side in sides})
        elif words[0] in matrix.columns:
            row, column, name = core.row(words[1]), core.column(words[0]), ":".join(words)
            period = max(periods.rows[row], periods.columns[column])
            value = _Value(period, self._entries[row].get(column, 0.0), {("entry", row, column): 0})
        elif words[0] == core.set_names.get("RANGES"):
            raise self._source.error("random ranges are not supported.")
        elif words[0].upper() in ("RHS", core.set_names.get("RHS", words[0]).upper()):
            row, name = core.row(words[1]), f"RHS:{words[1]}"
            value = self._side(row, core.sides.get(row, 0.0))
        else:
            raise self._source.unknown(
                "column", words[0], [*core.set_names.values(), *matrix.columns]
            )
        if self._owners.setdefault(name, owner or name) != (owner or name):
            raise self._source.error(f"{quoted(name)} has a distribution already.")
        self.values[name] = value
        return name

    def _side(self, row: int, side: float) -> _Value:
        matrix = self._core.matrix
        if row == OBJECTIVE:
            return _Value(len(self._periods.names) - 1, side, {("constant",): 0}, -1)
        if math.isinf(side):
            raise self._source.error("this right-hand side is infinite in the core file.")
        limits = {
            ("row_lower", row): matrix.row_lower[row],
            ("row_upper", row): matrix.row_upper[row],
        }
        offsets = {at: limit - side for at, limit in limits.items() if math.isfinite(limit)}
        return _Value(self._periods.rows[row], side, offsets)

    def _number(self, name: str, word: str) -> float:
        given, core = self._source.number(word), self.values[name].core
        return {"REPLACE": given, "ADD": core + given, "MULTIPLY": core * given}[self._way]

    def _outcome(self, owner: str, word: str, values: dict[str, float]) -> None:
        if not 0 <= (probability := self._source.number(word)) <= 1:
            raise self._source.error(f"the probability {word} is not between 0 and 1.")
        table = self._tables.setdefault(owner, _Table(self._source.at))
        table.probabilities.append(probability)
        table.outcomes.append(values)
        self._given = set()
        self._require_room(len(table.outcomes) * len(values))

    def _require_room(self, count: int) -> None:
        if count > MOST_VALUES:
            raise self._source.error(f"the outcomes hold over the limit of {MOST_VALUES:,} values.")

    def _see(self, name: str, stated: int | None) -> None:
        """A period that the file states must not come after the value is needed."""
        own = self.seen[name] = self.values[name].period
        if stated is not None and stated > own:
            period = self._periods.names[own]
            raise self._source.error(f"{quoted(name)} is needed in {period}, before it is known.")

    def _independent(self, words: list[str]) -> None:
        source, width = self._source, 3 if len(words) > 3 and self._is_bound(words) else 2
        if len(words) - width not in (2, 3):
            raise source.error("expected a column, a row, a value, a period and a probability.")
        name, (word, *period, last) = self._name(words[:width]), words[width:]
        stated = self._periods.index(source, period[0]) if period else None
        self._see(name, stated)
        self._require_later(name)
        if stated is not None and stated < self.seen[name]:
            self._note_period(name, stated)
        if name in self.factors or (self._law != "DISCRETE" and name in self._tables):
            raise source.error(f"{quoted(name)} has a distribution already.")
        if self._law == "DISCRETE":
            return self._outcome(name, last, {name: self._number(name, word)})
        from scipy import stats

        first, second = source.number(word), source.number(last)
        if second <= (first if self._law == "UNIFORM" else 0):
            raise source.error("UNIFORM takes two ends, and NORMAL a mean and a positive variance.")
        uniform, normal = (first, second - first), (first, math.sqrt(abs(second)))
        is_uniform = self._law == "UNIFORM"
        self.factors[name] = stats.uniform(*uniform) if is_uniform else stats.norm(*normal)

    def _note_period(self, name: str, stated: int) -> None:
        names = self._periods.names
        self.notes.append(
            f"The stoch file gives {name} to {names[stated]}, but it belongs to "
            f"{names[self.seen[name]]}, and is taken to be seen then."
        )

    def _require_later(self, name: str) -> None:
        if not self.seen[name]:
            raise self._source.error(
                f"{quoted(name)} is in the first period, and cannot be random."
            )

    def _block(self, name: str, period: str, probability: str) -> None:
        """What an outcome leaves out is as in the block's first."""
        self._owner, self._period = f"block {name}", self._periods.index(self._source, period)
        first = self._tables[self._owner].outcomes[0] if self._owner in self._tables else {}
        self._outcome(self._owner, probability, dict(first))

    def _scenario(self, name: str, parent: str, probability: str, period: str) -> None:
        """What a scenario leaves out is as in its parent. They share nodes until it branches."""
        self._owner, self._period = "the scenarios", self._periods.index(self._source, period)
        if name in self._scenarios:
            raise self._source.error(f"there is a scenario {quoted(name)} already.")
        if parent not in self._scenarios and parent.strip("'").upper() != "ROOT":
            raise self._source.unknown("scenario", parent, ["ROOT", *self._scenarios])
        values = self._scenarios[name] = dict(self._scenarios.get(parent, {}))
        # Two nodes may hold equal values and yet lead to different futures.
        for k in range(max(self._period, 1), len(self._periods.names) - 1):
            label = f"node in {self._periods.names[k]}"
            values[label], self.seen[label] = len(self._scenarios), k
        self._outcome(self._owner, probability, values)

    def _change(self, words: list[str]) -> None:
        if len(words) == 4 and self._is_bound(words):
            pairs = [(words[:3], words[3])]
        elif len(words) in (3, 5):
            pairs = [([words[0], words[k]], words[k + 1]) for k in range(1, len(words), 2)]
        else:
            raise self._source.error("expected a column, and one or two rows with a number each.")
        outcome = self._tables[self._owner].outcomes[-1]
        for place, word in pairs:
            if (name := self._name(place, self._owner)) in self._given:
                raise self._source.error(f"{quoted(name)} is in this outcome twice.")
            self._given.add(name)
            number, before = self._number(name, word), outcome.get(name, self.values[name].core)
            is_repeated = self._owner == "the scenarios" and number == before
            self._see(name, None if is_repeated else self._period)
            if self._owner != "the scenarios" and self._period:
                self.seen[name] = self._period
            outcome[name] = number

    def _scenarios_of(self, owner: str, table: _Table) -> Scenarios:
        source, total = self._source, math.fsum(table.probabilities)
        source.at = table.line
        if abs(total - 1) > _ROUNDED:
            raise source.error(f"the probabilities of {owner} add up to {total:.6g}, and not to 1.")
        if abs(total - 1) > 1e-9:
            self.notes.append(
                f"Probabilities that add up to {total:.8g} were scaled to 1. A solver that takes "
                "them as they are may find an objective that differs by about that share."
            )
        names = dict.fromkeys(name for outcome in table.outcomes for name in outcome)
        self._require_room(len(names) * len(table.outcomes))
        columns = {}
        for name in names:
            usual = self.values[name].core if name in self.values else 0
            columns[name] = [outcome.get(name, usual) for outcome in table.outcomes]
            if not all(map(math.isfinite, columns[name])):
                raise source.error(f"{quoted(name)} is infinite in some outcome.")
            if len(set(columns[name])) > 1:
                self._require_later(name)
            self.seen[name] = max(self.seen[name], 1)
        return Scenarios(columns, [p / total for p in table.probabilities])
