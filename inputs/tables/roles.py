"""Find which columns of a table hold which part of its time."""

import re
from collections.abc import Iterable

from ..cells import fold, is_missing, is_number, to_number
from .stamps import NO_YEAR, month_number, to_stamp
from .table import Table

Roles = dict[str, int]

_MARKET = r"(?:delivery|opr|trading|settlement|dispatch|market)?"
_ROLES = {
    "year": r"year|yr|yyyy|jahr",
    "month": r"month|mo|monat",
    "day": r"day|dy|dd|tag",
    "hour": _MARKET + r"(?:hours?|hr)(?:end|ending|beginning|ofday|number|no)?"
    r"|he|hh|stunde|heure|hora|ora|uur",
    "period": r"(?:settlement|trading)?period",
    "minute": r"minutes?|min",
    "interval": _MARKET
    + r"(?:interval|period|quarter(?:-?hour)?|qh|qtr|int|slot|viertelstunde)(?:number|no|id)?",
}
# Names that may mean something else. They count only where a series must have a time.
_LIKELY_ROLES = {
    "year": r"yy?|a[nñ]n?o|an|ann[eé]e|jaar|[åa]r|rok|年|년",
    "month": r"mm?|mon|m[eê]s|mese|mois|maand|m[åa]n[ae]d|月|월",
    "day": r"d|d[ií]a|jour|giorno|dag|日|일",
    "day of year": r"doy|dayofyear|julianday|jday",
    "hour": r"h|hh24|godzina|timme|saat|時|时|시",
    "minute": r"mm?|mn|mi|minuto|分",
}
_OF_THE_DAY = {"clock", "hour", "period", "minute", "interval"}
_TIME_NAME = re.compile(
    r"(?:utc|local|unix)?(?:date|time|datum|zeit|epoch|snapshot)+(?:stamp)?(?:utc)?"
)
_TIME_IN_A_NAME = re.compile("date|datum|time|zeit|fecha|^(?:data|day|dt|ts)$")
_DATE_LIKE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}")
# "Hour 3A", "H01" or "02X": a letter or star marks the hour that comes twice.
_NUMBERED = re.compile(
    r"((?:[^\W\d_]+[\s._]*){0,2})(\d{1,4})(?:[.,]0+)?\s*(?:[abxh*時时시]|uhr)?(?:[\s_-]*q([1-4]))?(?:\s*[(\[].*)?"
)
_ONE_HOUR = re.compile(r"(\d\d?)[-–](\d\d?)")
COMPACT_DATE = re.compile(
    r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:[0-2]\d|3[01])(?:[0-2]\d(?:[0-5]\d){0,2})?"
)
#: Added to a day and month such as "31/01", it makes them a time that can be read.
MIDNIGHT = " 00:00"


def numbered(cell: str) -> tuple[str, int] | None:
    """Return the words and the number of a label such as "Hour 3".

    "02-03" is hour 3, and "H3Q1" is the day's ninth quarter-hour.
    """
    if (span := _ONE_HOUR.fullmatch(cell)) and (int(span[2]) - int(span[1])) % 24 == 1:
        return "", int(span[1]) + 1
    found = _NUMBERED.fullmatch(cell.casefold()) if len(cell) < 60 else None
    if found and found[3]:
        return found[1], 4 * (int(found[2]) - 1) + int(found[3])
    return (found[1], int(found[2])) if found else None


def find_roles(table: Table, names: list[str] | None, value_column: int | None) -> Roles:
    """Return the parts of the time among the columns named, or else among all."""
    if names is None:
        roles = _roles(table, [i for i in range(len(table.header.parts)) if i != value_column])
        return {role: _nearest(table, i, value_column or 0) for role, i in roles.items()}
    columns = [table.find(name) for name in names]
    roles = _roles(table, columns)
    if len(columns) > 1 and len(likely := with_likely_roles(table, roles, columns)) == len(columns):
        roles = likely if "day of year" in likely else roles
    if len(columns) == 1:
        # The date's own column is enough: its hour may still stand in another.
        others = find_roles(table, None, value_column)
        if roles.keys() & {"clock", "hour", "period"}:
            return others | roles
        rest = {role: others[role] for role in others.keys() & _OF_THE_DAY}
        return rest | (
            roles if roles.keys() & {"date", "year", "day and month"} else {"count": columns[0]}
        )
    if len(roles) == len(columns) and "count" not in roles:
        return roles
    order = ["year", "month", "day", "hour", "minute"]
    if "month" in roles and "year" not in roles and roles["month"] == columns[0]:
        order = order[1:]
    elif len(columns) < 3 or "date" in roles:
        order = ["date", "hour", "minute"]
    placed = dict(zip(order, columns, strict=False))
    if "date" in placed and "date" not in roles:
        placed["count"] = placed.pop("date")
    if len(columns) == 2 and not roles.keys() & {"hour", "clock"}:
        placed["period"] = placed["hour"]
    known = {role: roles[role] for role in roles.keys() & {"clock", "period", "interval"}}
    return {role: i for role, i in placed.items() if i not in known.values()} | known


def _nearest(table: Table, column: int, value_column: int) -> int:
    """Of tables side by side, each with its own times under one name, choose the value's."""
    names = table.header.names
    alike = (i for i in range(column + 1, value_column) if names[column] == names[i] != "")
    return max((i for i in alike if role_of(table, i) == role_of(table, column)), default=column)


def has_dates(table: Table, roles: Roles) -> bool:
    in_parts = "year" in roles and roles.keys() & {"month", "day of year"}
    return bool(in_parts or roles.keys() & {"date", "count"} or lacks_a_year(table, roles))


def with_likely_roles(table: Table, roles: Roles, columns: Iterable[int]) -> Roles:
    """Add the columns with short or foreign names, and one of numbers such as 2024033114."""
    roles = dict(roles)
    for column in [column for column in columns if column not in roles.values()]:
        cells, names = _first_cells(table, column), _names(table, column)
        if cells and all(map(COMPACT_DATE.fullmatch, cells)):
            if sorted(cells) in (cells, cells[::-1]):
                roles.setdefault("count", column)
        elif any(map(_TIME_IN_A_NAME.search, names)) and cells and all(map(_is_a_count, cells)):
            roles.setdefault("count", column)
        elif cells and all(cell.isdecimal() or month_number(cell) for cell in cells):
            for role, pattern in _LIKELY_ROLES.items():
                # "mm" is a month before the day, and minutes after the hour.
                in_place = column > roles.get("hour", column) if role == "minute" else True
                named = any(
                    re.fullmatch(f"{pattern}|{_ROLES.get(role, pattern)}", n) for n in names
                )
                in_place &= role != "year" or all(len(cell) == 4 for cell in cells)
                if named and in_place and role not in roles:
                    roles[role] = column
                    break
    return roles


def _is_a_count(cell: str) -> bool:
    """Tell whether a number may be a spreadsheet's count of days, or Unix time."""
    number = to_number(cell, ".") or to_number(cell, ",") or 0
    return 3e4 <= number < 6e4 or 6e8 <= number < 3e9 or 6e11 <= number < 3e12


def lacks_a_year(table: Table, roles: Roles) -> bool:
    if "day and month" in roles and not roles.keys() & {"date", "year"}:
        return bool(roles.keys() & _OF_THE_DAY)
    if "date" in roles:
        stamps = filter(None, map(to_stamp, table.sample(roles["date"])))
        return next((date.year == NO_YEAR for date, _ in stamps if date), False)
    return {"month", "day"} <= roles.keys() and not roles.keys() & {"year", "count"}


def _roles(table: Table, columns: list[int]) -> Roles:
    """Return the first of `columns` that can play each part in a time."""
    roles: Roles = {}
    for column in columns:
        if role := role_of(table, column):
            roles.setdefault(role, column)
    return roles


def _first_cells(table: Table, column: int) -> list[str]:
    return [cell for cell in table.sample(column) if not is_missing(cell)][:20]


def _names(table: Table, column: int) -> list[str]:
    return [fold(re.sub(r"[(\[].*", "", part)) for part in table.header.parts[column]]


def role_of(table: Table, column: int) -> str | None:
    cells, names = _first_cells(table, column), _names(table, column)
    stamps = [stamp for stamp in map(to_stamp, cells) if stamp]
    if cells and 2 * len(stamps) >= len(cells):
        return "date" if any(date for date, _ in stamps) else "clock"
    numeric = 2 * sum(map(is_number, cells)) >= len(cells)
    for role, pattern in _ROLES.items():
        if cells and any(re.fullmatch(pattern, name) for name in names):
            if numeric or (role in _OF_THE_DAY and all(map(numbered, cells))):
                return role
            if role == "hour":
                return "clock"
    if cells and all(map(_DATE_LIKE.match, cells)):
        return "unreadable"
    if any(map(_TIME_NAME.fullmatch, names)) and any(re.search(r"\d\D+\d|^\d", c) for c in cells):
        if not numeric and all(to_stamp(cell + MIDNIGHT) for cell in cells):
            return "day and month"
        return "count" if numeric else "unreadable"
    return None
