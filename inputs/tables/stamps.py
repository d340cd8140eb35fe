"""Read one date or time of day, as it is written."""

import re
from functools import lru_cache
from typing import NamedTuple

HOUR = 3600
DAY = 24 * HOUR
NO_YEAR = -1

_MONTH_NAMES = (
    "january januar janvier enero|february februar février febrero|march märz mrz mars marzo|"
    "april avril abril|may mai mayo|june juni juin junio|july juli juillet julio|"
    "august août agosto|september sept septembre septiembre|october oktober octobre octubre|"
    "november novembre noviembre|december dezember décembre diciembre"
)
_MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES.split("|"), 1)
    for name in names.split()
    for spelling in (name, name[:3])
    if spelling != "jui"
}
ZONE_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2},
    **{"mez": 1, "mesz": 2, "eet": 2, "eest": 3, "jst": 9, "aest": 10, "aedt": 11},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}
_OFFSET = re.compile(r"(?:utc|gmt)?\s?([-+])(\d\d?)(?::?([0-5]\d))?")
_CLOCK_START = re.compile(
    r"(?<![\d:])\d\d?(?::\d\d|h\d\d|\s?[ap]\.?m\b)|(?<= )\d\d?\.\d\d(?!\.\d{4})"
)
_CLOCK = re.compile(
    r"(\d\d?)(?:[:h.]([0-5]\d)(?:[:.]([0-5]\d(?:[.,]\d+)?))?)?\s?(?:([ap])\.?m\.?|uhr)?\s*\(?(.*?)\)?"
)
UNTIL = re.compile(r"\s+(?:-|to|bis)\s+|\s*[–—]\s*|/(?=\d{4}-\d\d-)")
_COMPACT = re.compile(
    r"(\d{8})(?:[t:_ ]|(?=\d\d:\d\d$))(\d\d)(?:(?<=\d{10}):)?(\d\d)(\d\d)?(z|[-+]\d{4})?"
)
_HOUR_ONLY = re.compile(
    r"(\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}|\d{8}(?!t\d\d\d))(?:t|,? +|[ _]h[er]? ?)(\d\d?)(?:h|\*|(z))?"
)
_HOURS = re.compile(r"([01]\d|2[0-3])\s[-–]\s[012]\d")
_IN_UTC = re.compile(r"([01]\d|2[0-3])([0-5]\d) UTC")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_DATE = re.compile(r"(\d{1,4})([-/.])\s?(\d\d?)\2\s?(\d{4}|\d\d?)\.?")


class Date(NamedTuple):
    """A date. Unless `mark` is empty, it is not known which of `day` and `month` is which."""

    year: int
    month: int
    day: int
    mark: str = ""


class Clock(NamedTuple):
    """Seconds since midnight, and seconds ahead of UTC if that is stated."""

    seconds: int
    offset: int | None = None


def to_stamp(cell: str) -> tuple[Date | None, Clock | None] | None:
    """Return the date and time of day in `cell` (of an interval, the start), or None."""
    if len(cell) > 100:
        return None
    if hours := _HOURS.fullmatch(cell):
        return None, Clock(int(hours[1]) * HOUR)
    if in_utc := _IN_UTC.fullmatch(cell):
        return None, Clock(int(in_utc[1]) * HOUR + int(in_utc[2]) * 60, 0)
    text = UNTIL.split(cell.lower(), maxsplit=1)[0].partition("[")[0]
    if compact := _COMPACT.fullmatch(text):
        text = "{} {}:{}:{}".format(*compact.groups("00")[:4]) + (compact[5] or "")
    elif hour_only := _HOUR_ONLY.fullmatch(text):
        text = "{} {}:00{}".format(*hour_only.groups(""))
    start = _CLOCK_START.search(text)
    if start:
        before = text[: start.start()]
        date, clock = to_date(before) or _yearless(before), _clock(text[start.start() :])
        if clock and (date or not before):
            return date, clock
    date = None if text.isdigit() else to_date(text)
    return (date, None) if date else None


def month_number(name: str) -> int | None:
    return _MONTHS.get(name.casefold().rstrip("."))


def to_offset(text: str) -> int | None:
    """Return the seconds by which "+01:00", "utc-5" or "cest" is ahead of UTC."""
    if text in ZONE_HOURS:
        return ZONE_HOURS[text] * HOUR
    match = _OFFSET.fullmatch(text)
    if not match or int(match[2]) > 24:
        return None
    return (int(match[2]) * HOUR + int(match[3] or 0) * 60) * (-1 if match[1] == "-" else 1)


@lru_cache(maxsize=4096)
def _clock(text: str) -> Clock | None:
    match = _CLOCK.fullmatch(text)
    if not match:
        return None
    hour, minute, second, half, zone = match.groups("")
    zone = "" if zone in ("*", "dst") else zone  # these flag the hour that comes twice
    hours, offset = int(hour), to_offset(zone)
    if (zone and offset is None) or (half and hours > 12):
        return None
    if half:
        hours = hours % 12 + (12 if half == "p" else 0)
    seconds = hours * HOUR + int(minute or 0) * 60 + round(float(second.replace(",", ".") or 0))
    return Clock(seconds, offset) if seconds <= DAY else None


@lru_cache(maxsize=4096)
def to_date(text: str) -> Date | None:
    text = _WEEKDAY.sub("", re.sub(r"(?:(?<=\d)t|\sat\s)$", "", text).strip(" ,_\xa0\u202f'"))
    if match := _DATE.fullmatch(text):
        first, mark, second, third = match.groups()
        if len(first) == 4 and len(third) <= 2:
            return Date(int(first), int(second), int(third))
        if len(first) <= 2 and len(third) >= 2:
            return Date(int(third), int(second), int(first), mark)
        return None
    if match := re.fullmatch(r"(\d{4})(\d\d)(\d\d)|(\d{4})年(\d\d?)月(\d\d?)日", text):
        year, month, day = (int(part) for part in match.groups() if part)
        return Date(year, month, day)
    if match := re.fullmatch(r"([12]\d{3})[-/m](0[1-9]|1[0-2])", text):
        return Date(int(match[1]), int(match[2]), 1)
    if match := re.fullmatch(r"(0?[1-9]|1[0-2])/([12]\d{3})", text):
        return Date(int(match[2]), int(match[1]), 1)
    return _named_month(text)


def _yearless(text: str) -> Date | None:
    """Read "Jan 31" or "31/01". Only a time of day after it shows that this is a date."""
    text = re.sub(r"(?<=\d)t$", "", text).strip(" ,-")
    if match := re.fullmatch(r"(\d\d?)([-/.])(\d\d?)\.?", text):
        return Date(NO_YEAR, int(match[3]), int(match[1]), match[2])
    date = _named_month(f"{text} 2000") if re.search(r"\d", text) else None
    return date and date._replace(year=NO_YEAR)


def _named_month(text: str) -> Date | None:
    parts = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text))
    months = [_MONTHS[part] for part in parts if part in _MONTHS]
    numbers = [part for part in parts if part.isdecimal()]
    if len(months) != 1 or len(parts) != len(numbers) + 1:
        return None
    match [len(number) for number in numbers]:
        case [4]:
            return Date(int(numbers[0]), months[0], 1)
        case [4, 1 | 2]:
            return Date(int(numbers[0]), months[0], int(numbers[1]))
        case [1 | 2, 2 | 4]:
            return Date(int(numbers[1]), months[0], int(numbers[0]))
    return None


@lru_cache(maxsize=4096)
def is_stamp(cell: str) -> bool:
    return to_stamp(cell) is not None
