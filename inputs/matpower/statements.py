"""Follow the statements of a MATPOWER file, which is a MATLAB program, without running it."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from .arithmetic import Calculator, UnreadError
from .syntax import Field, line_ends, statements

MOST_STATEMENTS = 20_000

_FUNCTION = re.compile(r"function\b\s*(?:\[?\s*(\w+)\s*\]?\s*=)?")
_ASSIGNMENT = re.compile(r"(\w+(?:\.\w+)*)\s*(\([^=]*\))?\s*=(?!=)\s*")
_COLUMN_NAMES = re.compile(r"\[([\w\s,~]*)\]\s*=\s*idx_(\w+)(?:\(\s*\))?")
_BLOCK = re.compile(r"(?:if|for|parfor|while|switch|try)\b")
_END = re.compile(r"end(?:if|for|while|switch|function|_try_catch)?")
_IDLE = re.compile(r"clear(?: all)?|clc")


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


# What MATPOWER's idx_bus and its like return, in their order.
_CONSTANTS = {
    "bus": _numbered("PQ PV REF NONE")
    | _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN")
    | _numbered("LAM_P LAM_Q MU_VMAX MU_VMIN", 14),
    "brch": _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20),
    "gen": _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11),
    "cost": _numbered("PW_LINEAR POLYNOMIAL") | _numbered("MODEL STARTUP SHUTDOWN NCOST COST"),
}


class Program:
    """What a case file assigns. A statement that might alter it, and is not read, is refused."""

    def __init__(self, text: str, file: str) -> None:
        self._file = file
        self._prefix = "mpc."
        self._variables: dict[str, Field] = {}
        self._constants: dict[str, int] = {}
        self._calculator = Calculator(self._value_of)
        #: The lines of the statements that changed cells of a matrix.
        self.changes: list[int] = []
        self._follow(statements(text, file))

    @property
    def fields(self) -> dict[str, Field]:
        own = (one for name, one in self._variables.items() if name.startswith(self._prefix))
        return {field.name: field for field in own}

    @property
    def returns_matrices(self) -> bool:
        """Whether the function returns its matrices one by one, as version 1 does."""
        return not self._prefix

    def _follow(self, remaining: Iterator[tuple[int, str]]) -> None:
        open_blocks = 0
        for count, (line, statement) in enumerate(remaining):
            header, ends = _FUNCTION.match(statement), _END.fullmatch(statement)
            if statement == "return" or (header and count) or (ends and not open_blocks):
                return
            try:
                if count >= MOST_STATEMENTS:
                    raise UnreadError(f"the limit is {MOST_STATEMENTS:,} statements")
                if header:
                    listed = "," in statement or "[" in statement
                    self._prefix = f"{header[1]}." if header[1] else "" if listed else self._prefix
                elif re.match(r"if\b", statement):
                    taken = self._holds(statement[2:]) or _skip(remaining, to_else=True)
                    open_blocks += taken
                elif open_blocks and (ends or statement == "else"):
                    open_blocks -= 1
                    if not ends:
                        _skip(remaining, to_else=False)
                else:
                    self._carry_out(line, statement)
            except UnreadError as error:
                shown = " ".join(statement[:80].split())
                raise InputError(
                    f"{self._file}, line {line}: {shown!r} cannot be read, since {error}, and code "
                    "is not run. Load the case in MATPOWER and write it out with savecase."
                ) from None

    def _holds(self, condition: str) -> bool:
        value = self._calculator.value(condition)
        if value.size != 1 or np.isnan(value).any():
            raise UnreadError("its condition is not one number")
        return bool(value.item())

    def _carry_out(self, line: int, statement: str) -> None:
        if statement.removesuffix("()") == "define_constants":
            for constants in _CONSTANTS.values():
                self._define(constants)
        elif listed := _COLUMN_NAMES.fullmatch(statement):
            names = listed[1].replace(",", " ").split()
            for name in names:
                self._variables.pop(name, None)
                self._constants.pop(name, None)
            self._define(dict(zip(names, _CONSTANTS.get(listed[2], {}).values(), strict=False)))
        elif assignment := _ASSIGNMENT.match(statement):
            name, formula = assignment[1], statement[assignment.end() :]
            if assignment[2]:
                self._change(name, assignment[2], formula)
                self.changes.append(line)
            else:
                self._assign(name, formula, line + line_ends(assignment[0]))
        elif not _IDLE.fullmatch(statement):
            raise UnreadError("it is neither data nor plain arithmetic")

    def _define(self, constants: dict[str, int]) -> None:
        for name, number in constants.items():
            self._variables.pop(name, None)
            self._constants[name] = number

    def _assign(self, name: str, formula: str, line: int) -> None:
        """A value that cannot be worked out is refused only where it is needed."""
        if f"{name}." == self._prefix and formula not in ("struct()", "struct", "[]"):
            raise UnreadError("it replaces the whole case")
        field = Field(self._file, line, name.removeprefix(self._prefix), formula)
        if not field.is_written_out:
            try:
                field = replace(field, numbers=self._calculator.value(formula).copy())
            except UnreadError as error:
                field = replace(field, unread=str(error))
        self._variables[name] = field

    def _change(self, name: str, subscripts: str, formula: str) -> None:
        matrix = self._value_of(name) if name in self._variables else None
        if matrix is None:
            raise UnreadError(f"{name[:40]!r} is not known")
        cells, value = self._calculator.cells(subscripts, matrix), self._calculator.value(formula)
        shape = matrix[cells].shape
        if value.size != 1 and value.squeeze().shape != matrix[cells].squeeze().shape:
            raise UnreadError("its two sides differ in size")
        if np.isnan(value).any():
            raise UnreadError("its value is not a number")
        matrix[cells] = value if value.size == 1 else value.reshape(shape)

    def _value_of(self, name: str) -> Floats | None:
        if (field := self._variables.get(name)) is None:
            return np.array([[float(self._constants[name])]]) if name in self._constants else None
        if field.unread:
            is_placed = field.unread.startswith("on line")
            raise UnreadError(field.unread if is_placed else f"on line {field.line} {field.unread}")
        if field.numbers is None:
            self._calculator.count(100 * len(field.text))
            self._variables[name] = field = field.in_numbers()
        return field.numbers


def _skip(remaining: Iterator[tuple[int, str]], *, to_else: bool) -> bool:
    """Pass over a branch that is not taken. Tell whether an `else` ended it."""
    depth = 0
    for _, statement in remaining:
        if to_else and not depth and statement.startswith("else"):
            if statement == "else":
                return True
            if re.match(r"else(?:if)?\b", statement):
                raise UnreadError("it has further conditions")
        depth += bool(_BLOCK.match(statement)) - bool(_END.fullmatch(statement))
        if depth < 0:
            return False
    raise UnreadError("it has no end")
