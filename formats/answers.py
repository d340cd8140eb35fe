"""Read a solver's solution file. Its format is told from its content, and never from its name."""

import csv
import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, Literal
from xml.parsers import expat

from ..core.errors import InputError
from ..core.status import Status
from .source import Source, as_number, quoted
from .spelling import spelt

_OBJECTIVE = re.compile(r"(?:#\s*)?(?:objective(?: value)?\s*[:=]|=obj=)\s*(\S+)", re.IGNORECASE)
_CBC = re.compile(r"(.+) - objective value\s+(\S+)")
_SCIP_COST = re.compile(r"\s+\(obj:[^()]*\)$")
_NAME_HEADS = ("name", "names", "variable", "var", "column")
_VALUE_HEADS = ("value", "values", "solution", "primal")


@dataclass
class Answer:
    """What a solver says of a model."""

    source: str
    #: By name, or in a format that has none, by the column's place from 0.
    values: dict[Any, float] = field(default_factory=dict)
    objective: float | None = None
    #: The ways in which it says that there is no optimum: any one of them would make it right.
    denials: tuple[Status, ...] = ()
    #: What it means that a variable is not listed.
    missing: Literal["zero", "open", "error"] = "error"
    #: The share by which printing may have changed a value.
    rounding: float = 0.0
    #: Whether the objective of a maximum may be given as that of the minimum that was solved.
    may_negate: bool = False
    #: The suffixes of the model files whose order of columns it has, if it goes by place.
    order_of: tuple[str, ...] = ()
    lines: dict[Any, int] = field(default_factory=dict)

    def named(self, names: Sequence[str], suffix: str | None) -> dict[str, float]:
        """Return the values under these names, of a model that was read from such a file."""
        if self.order_of:
            if suffix not in self.order_of or len(self.values) != len(names):
                raise InputError(
                    f"{self.source} lists {len(self.values):,} values without names. It goes only "
                    f"with the {' or '.join(self.order_of)} file that was solved."
                )
            return {name: self.values[k] for k, name in enumerate(names)}
        known = {name: name for name in names}
        if not self.values.keys() <= known.keys():
            for kind in (".mps", ".lp"):
                known = dict(zip(spelt(names, kind), names, strict=True)) | known
        found: dict[str, float] = {}
        for name, value in self.values.items():
            if name not in known or known[name] in found:
                source = Source(Path(self.source), "")
                source.at = self.lines.get(name, 1)
                twice = source.error(f"{quoted(name)} is given twice, under two spellings.")
                raise twice if name in known else source.unknown("variable", name, names)
            found[known[name]] = value
        for name in (n for n in names if n not in found and self.missing == "error"):
            raise InputError(f"{self.source} has no value for '{name}', so it may be cut off.")
        return dict.fromkeys(names, 0.0) | found if self.missing == "zero" else found


def read_answer(source: Source) -> Answer:
    """Return what a solution file says."""
    reader = _Reader(source)
    reader.read()
    answer = reader.answer
    if answer.denials:
        return Answer(answer.source, denials=answer.denials)
    if not answer.values and answer.objective is None:
        raise source.error("the file holds no solution.")
    return answer


def denials_in(words: str) -> tuple[Status, ...]:
    """Return what a solver's word for its status denies."""
    return tuple(s for s in (Status.INFEASIBLE, Status.UNBOUNDED) if s in words.lower())


class _Reader:
    def __init__(self, source: Source) -> None:
        self._source, self.answer = source, Answer(str(source.path))
        self._lines = self._each_line()

    def _each_line(self) -> Iterator[str]:
        for self._source.at, line in enumerate(self._source.lines, 1):  # noqa: B020
            if line := line.strip():
                yield line

    def _next(self) -> str:
        if (line := next(self._lines, None)) is None:
            raise self._source.error("the file ends here, so it may be cut off.")
        return line

    def _add(self, name: Any, word: str) -> None:
        if name in self.answer.values:
            raise self._source.error(f"{quoted(str(name))} is given twice.")
        self.answer.values[name] = self._source.number(word)
        self.answer.lines[name] = self._source.at

    def _pair(self, line: str) -> None:
        if len(words := line.rsplit(None, 1)) != 2:
            raise self._source.error("expected a variable's name and its value.")
        self._add(*words)

    def read(self) -> None:
        head = list(islice(self._each_line(), 12)) or [""]
        first = head[0]
        if first.startswith(("{", "[")):
            self._json()
        elif first.startswith("<"):
            self._cplex()
        elif first.startswith("Model status"):
            self._highs()
        elif first == "Columns" or first.startswith("Problem:"):
            raise self._source.error(
                "this is a report for people to read, with few digits, and is not supported. "
                "Use the plain solution file: HiGHS's style 0, or that of glpsol -w."
            )
        elif _CBC.fullmatch(first):
            self._cbc()
        elif any(re.match(r"s (bas|ipt|mip) \d", line) for line in head):
            self._glpk()
        elif "Options" in head:
            self._ampl()
        elif first[:1] != "#" and (mark := _separator(head)):
            self._table(mark)
        else:
            self._pairs()

    def _pairs(self) -> None:
        """SCIP's and MIPLIB's leave out zeros, and Gurobi's does not."""
        answer = self.answer
        answer.missing = "open"
        for line in self._lines:
            if line.startswith(("solution status:", "=infeas=")):
                answer.denials = denials_in(line.replace("=infeas=", "infeasible"))
                if answer.denials:
                    return
            elif found := _OBJECTIVE.fullmatch(line):
                if answer.objective is not None:
                    raise self._source.error("a second solution begins here; give one.")
                answer.objective = self._source.number(found[1])
                answer.missing = "error" if line[0] == "#" else "zero"
            elif line == "no solution available":
                raise self._source.error("the file holds no solution.")
            elif line[0] != "#":
                self._pair(_SCIP_COST.sub("", line) if line[-1] == ")" else line)

    def _highs(self) -> None:
        answer = self.answer
        answer.denials = denials_in(self._next().partition(":")[2] or self._next())
        if answer.denials:
            return
        while not (line := self._next()).startswith("# Columns"):
            if line.startswith("Objective"):
                answer.objective = self._source.number(line.split()[-1])
            elif line == "None":
                raise self._source.error("the file holds no solution.")
        count = line.split()[-1]
        answer.missing = "zero" if count[0] == "-" or count == "0" else "error"
        for _ in range(self._source.count(count.removeprefix("-"))):
            line = self._next()
            self._pair(line.rsplit(None, 1)[0] if count[0] == "-" else line)
        if count[0] != "-" and not self._next().startswith("# Rows"):
            raise self._source.error("there are more columns than were counted.")

    def _cbc(self) -> None:
        answer, found, before = self.answer, _CBC.fullmatch(self._next()), -1
        assert found
        answer.denials, answer.objective = denials_in(found[1]), self._source.number(found[2])
        answer.missing, answer.rounding, answer.may_negate = "zero", 5e-8, True
        for line in self._lines:
            if len(words := line.removeprefix("**").split()) != 4:
                raise self._source.error("expected an index, a name, a value and a reduced cost.")
            if (index := self._source.count(words[0])) <= before:  # those were the rows
                answer.values.clear()
            before = index
            self._add(words[1], words[2])

    def _glpk(self) -> None:
        answer, kind, count = self.answer, "", 0
        answer.order_of = ".mps", ".lp"
        while (words := self._next().split())[0] != "e":
            if words[0] == "s" and len(words) > 5:
                kind, count = words[1], self._source.count(words[3])
                answer.objective = self._source.number(words[-1])
                if words[4] == "n" or words[4:6] == ["f", "n"]:
                    answer.denials = (Status.INFEASIBLE if words[4] == "n" else Status.UNBOUNDED,)
                elif words[4] == "u":
                    raise self._source.error("the file holds no solution.")
            elif words[0] == "j" and len(words) == {"mip": 3, "ipt": 4, "bas": 5}.get(kind):
                self._add(self._source.count(words[1], count + 1) - 1, words[2 + (kind == "bas")])
            elif words[0] not in ("c", "i"):
                raise self._source.error("this is no line of GLPK's solution format.")
        if answer.values.keys() != set(range(count)):
            raise self._source.error("not every column has been given.")

    def _ampl(self) -> None:
        source, answer = self._source, self.answer
        answer.order_of = (".nl",)
        while self._next() != "Options":
            pass
        count = source.count(self._next(), 12)
        has_tolerance = count > 4  # which counts as two options, and follows the sizes
        for _ in range(count - 2 * has_tolerance):
            self._next()
        _, duals, _, values = (source.count(self._next()) for _ in range(4))
        for _ in range(has_tolerance + duals):
            self._next()
        for k in range(values):
            self._add(k, self._next())
        if len(words := self._next().split()) != 3 or words[0] != "objno":
            raise source.error("expected objno, and the solver's code for its result.")
        codes = {2: (Status.INFEASIBLE,), 3: (Status.UNBOUNDED,)}
        answer.denials = codes.get(source.count(words[2]) // 100, ())

    def _cplex(self) -> None:
        source, answer, parser = self._source, self.answer, expat.ParserCreate()
        text = source.text.lstrip()
        skipped = source.text.count("\n", 0, len(source.text) - len(text))

        def element(tag: str, given: Mapping[str, str]) -> None:
            source.at = parser.CurrentLineNumber + skipped
            if tag == "CPLEXSolutions":
                raise source.error("this is a pool of solutions; give one.")
            if tag == "header":
                answer.denials = denials_in(given.get("solutionStatusString", ""))
                if "objectiveValue" in given:
                    answer.objective = source.number(given["objectiveValue"])
                # The write levels 3 and 4 leave out zeros, and 2 and 4 what is continuous.
                level = given.get("writeLevel")
                answer.missing = (
                    "zero" if level == "3" else "open" if level in ("2", "4") else "error"
                )
            elif tag == "variable":
                self._add(given.get("name", ""), given.get("value", ""))

        def refuse(*_: Any) -> None:
            raise source.error("a solution file of CPLEX has no DOCTYPE.")

        parser.StartElementHandler, parser.StartDoctypeDeclHandler = element, refuse
        try:
            parser.Parse(text, True)
        except expat.ExpatError as error:
            source.at = error.lineno + skipped
            raise source.error(f"this is not whole XML: {expat.ErrorString(error.code)}.") from None

    def _json(self) -> None:
        source, answer = self._source, self.answer
        try:
            # As pairs, so that a name that is given twice is seen.
            pairs = json.loads(source.text, object_pairs_hook=tuple, parse_int=str, parse_float=str)
        except (ValueError, RecursionError) as error:
            source.at = getattr(error, "lineno", 1)
            raise source.error(f"this is not JSON: {getattr(error, 'msg', error)}.") from None
        source.at, answer.missing = 1, "open"
        try:
            given, objective = dict(pairs), None
            if "SolutionInfo" in given:  # Gurobi's
                info, answer.missing = dict(given["SolutionInfo"]), "zero"
                words = {"3": "infeasible", "4": "infeasible or unbounded", "5": "unbounded"}
                answer.denials = denials_in(words.get(info.get("Status", ""), ""))
                objective = info.get("ObjVal")
                pairs = [(each["VarName"], each["X"]) for each in map(dict, given.get("Vars", ()))]
            elif given.keys() <= {"first_stage", "objective"}:
                pairs, objective = given.get("first_stage", ()), given.get("objective")
            answer.objective = None if objective is None else source.number(str(objective))
            for name, value in pairs:
                self._add(str(name), str(value))
        except InputError:
            raise
        except (KeyError, TypeError, ValueError):
            raise source.error(
                'expected {"name": value, ...}, which may be "first_stage".'
            ) from None

    def _table(self, mark: str) -> None:
        """Without a header that says where they are, the two columns are names and values."""
        source, self.answer.missing = self._source, "open"
        name, value, width = 0, 1, 0
        for line in self._lines:
            try:
                cells = [cell.strip() for cell in next(csv.reader([line], delimiter=mark))]
            except csv.Error as error:
                raise source.error(f"this is not CSV: {error}.") from None
            filled = [k for k, cell in enumerate(cells) if cell]
            if not filled or line.lower().startswith("sep="):
                continue
            if not width:
                width, (name, value) = max(filled[-1] + 1, 2), _places(cells, filled)
                word = [*cells, ""][value]
                if word[:1].isalpha() and word.lower() not in ("nan", "inf"):
                    continue
                width = value + 1
            if not max(name, value) <= filled[-1] < width:
                raise source.error(
                    "expected a name and a value. Put a name with a comma in quotes."
                )
            self._add(cells[name], self._decimal(cells[value], mark))

    def _decimal(self, cell: str, mark: str) -> str:
        """Beside semicolons a comma is the decimal mark. Elsewhere 1,250 could be either."""
        if mark != ";" and re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", cell):
            raise self._source.error(f"{cell} has two readings; write it with a point or no mark.")
        return cell.replace(",", ".").replace("−", "-")


def _separator(head: Sequence[str]) -> str | None:
    """A name such as x[1,2] holds a comma too, but is then followed by a space and a number."""
    if head[0].lower().startswith("sep=") or _OBJECTIVE.match(head[0]):
        return head[0][4:5] or "\t" if head[0][3] == "=" else None
    for mark in ";\t,":
        last = head[0].rpartition(mark)[2].split()
        is_pair = len(last) > 1 and not math.isnan(as_number(last[-1]))
        if mark in head[0] and not is_pair:
            return mark
    return None


def _places(cells: Sequence[str], filled: Sequence[int]) -> tuple[int, int]:
    """Return the columns of the names and of the values, from a table's first row."""
    for value in (k for k in filled if cells[k].lower() in _VALUE_HEADS):
        names = [k for k in filled if cells[k].lower() in _NAME_HEADS]
        return (*names, value - 1 if value else 1)[0], value
    return (filled[0], filled[1]) if filled[1:] else (0, 1)
