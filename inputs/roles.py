"""Find which columns of a table hold which part of its time."""

import re

from .cells import fold, is_missing, is_number
from .stamps import NO_YEAR, to_stamp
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
    + r"(?:interval|period|quarter(?:-?hour)?|qh|viertelstunde)(?:number|no|id)?",
}
_OF_THE_DAY = {"clock", "hour", "period", "minute", "interval"}
_TIME_NAME = re.compile(
    r"(?:utc|local|unix)?(?:date|time|datum|zeit|epoch|snapshot)+(?:stamp)?(?:utc)?"
)
_DATE_LIKE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}")
# "Hour 3A", "H01" or "02X": a letter or star marks the hour that comes twice.
_NUMBERED = re.compile(r"((?:[^\W\d_]+[\s._]*){0,2})(\d{1,4})\s*(?:[abxh*]|時|uhr)?(?:\s*[(\[].*)?")


def numbered(cell: str) -> tuple[str, int] | None:
    """Return the words and the number of a label such as "Hour 3"."""
    found = _NUMBERED.fullmatch(cell.casefold()) if len(cell) < 60 else None
    return (found[1], int(found[2])) if found else None


def find_roles(table: Table, names: list[str] | None, value_column: int | None) -> Roles:
    """Return the parts of the time among the columns named, or else among all."""
    if names is None:
        return _roles(table, [i for i in range(len(table.header.parts)) if i != value_column])
    columns = [table.find(name) for name in names]
    roles = _roles(table, columns)
    if len(columns) == 1:
        # The date's own column is enough: its hour may still stand in another.
        others = find_roles(table, None, value_column)
        if roles.keys() & {"clock", "hour", "period"}:
            return others | roles
        rest = {role: others[role] for role in others.keys() & _OF_THE_DAY}
        return rest | (roles if roles.keys() & {"date", "year"} else {"count": columns[0]})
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


def lacks_a_year(table: Table, roles: Roles) -> bool:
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


def role_of(table: Table, column: int) -> str | None:
    cells = [cell for cell in table.sample(column) if not is_missing(cell)][:20]
    stamps = [stamp for stamp in map(to_stamp, cells) if stamp]
    if cells and 2 * len(stamps) >= len(cells):
        return "date" if any(date for date, _ in stamps) else "clock"
    names = [fold(re.sub(r"[(\[].*", "", part)) for part in table.header.parts[column]]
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
        return "count" if numeric else "unreadable"
    return None
