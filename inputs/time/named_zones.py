"""Which clock a table says that its times are on, in a name, a remark or a column."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from zoneinfo import available_timezones

from ..tables.roles import role_of
from ..tables.stamps import ZONE_HOURS, to_offset, to_stamp
from ..tables.table import Table
from ..tables.wording import words

UTC, LOCAL = "UTC", "local time"

#: Names for a clock that follows summer time, with a place that keeps it.
PLACES = {
    **dict.fromkeys(("cet", "cest", "mez", "mesz"), "Europe/Berlin"),
    **dict.fromkeys(("eet", "eest"), "Europe/Helsinki"),
    **dict.fromkeys(("wet", "west", "bst"), "Europe/London"),
    **dict.fromkeys(("ept", "eastern"), "America/New_York"),
    **dict.fromkeys(("cpt", "central"), "America/Chicago"),
    **dict.fromkeys(("mpt", "mountain"), "America/Denver"),
    **dict.fromkeys(("ppt", "pacific"), "America/Los_Angeles"),
}
_NAMES = {*ZONE_HOURS, *PLACES, "ist", "kst", "nzst", "nzdt", "msk", "awst", "acst"} - {"z"}
_PLACE = re.compile(r"[A-Z][a-z]+/[A-Z][\w/+-]+")
_FROM_UTC = re.compile(
    r"(?:utc|gmt|zulu|universal time|\(z\))(\s?[-+]\s?\d\d?(?::?\d\d)?)?", re.IGNORECASE
)
_IN_BRACKETS = re.compile(r"[(\[](?!LS?T|DS?T)([A-Z]{1,3}T)[)\]]")
_LOCAL_WORDS = {"local", "locale", "lokal", "ortszeit", "lst", "lt"}
_OF_A_COUNTRY = re.compile(
    r"(?i:time|hour|stamp|minutes\d*)[ _(]*(?:DK|FI|NL|SE|DE|FR|ES|IT|PL|CH)\)?$"
)
_ZONE_WORD = r"time ?_?zone|time reference|zeitzone|\btz"


def named_zone(table: Table, columns: Sequence[int]) -> str | None:
    """Return the clock of the times in `columns`, if the table tells."""
    return next(filter(None, map(zone_in, _texts(table, columns))), None)


def _texts(table: Table, columns: Sequence[int]) -> Iterator[str]:
    """Yield what may name the clock, the most direct first."""
    name = " ".join(table.header.names[column] for column in columns)

    def remarks(about: str) -> Iterator[str]:
        found = (re.search(rf"(?i)(?:{about}) *([^,;]+)", line) for line in table.remarks)
        texts = (one[1].strip() for one in found if one)
        return (f"UTC{int(t):+}" if re.fullmatch(r"[-+]?\d\d?", t) else t for t in texts)

    yield from remarks(rf"(?<!\w){re.escape(name)} in ") if name else ()
    yield name
    for column, title in enumerate(table.header.names[:50]):
        if re.fullmatch(rf"(?i)(?:{_ZONE_WORD})(?: von)?", title):
            yield from table.sample(column)[:1]
    yield from remarks(rf"(?:{_ZONE_WORD})\W|times?(?:stamps?)? (?:(?:is|are) (?:\w+ in )?|in )")
    if _differs_from_utc(table, columns[0]):
        yield LOCAL


def _differs_from_utc(table: Table, own: int) -> bool:
    """Tell whether another column has the same times in UTC, and shows other hours."""
    for column, title in enumerate(table.header.names[:50]):
        alike = words(title)[:-1] == words(table.header.names[own])[:-1]
        if alike and zone_in(title) == UTC and role_of(table, column) == "date":
            pairs = zip(table.sample(own), table.sample(column), strict=False)
            stamps = ((to_stamp(one), to_stamp(other)) for one, other in pairs)
            return any(a and b and a[1] and b[1] and a[1][0] != b[1][0] for a, b in stamps)
    return False


def zone_in(text: str) -> str | None:
    if (place := _PLACE.search(text)) and place[0].casefold() in zone_names():
        return place[0]
    if found := _FROM_UTC.search(text):
        offset = (found[1] or "z").replace(" ", "")
        return UTC + offset if to_offset(offset) else UTC
    text = re.sub(r"(?i)central europe\w*", "CET", text)
    parts = [re.sub("^(?:date|time|stamp|hour)+", "", word) for word in words(text)]
    # "West" and "wet" are words too.
    named = [word for word in parts if word in _NAMES and (word[0] != "w" or word.upper() in text)]
    if named and len(named[0]) > 4:
        return named[0][0].upper() + ("ST" if "standard" in parts else "PT")
    if named:
        return named[0].upper()
    if found := _IN_BRACKETS.search(text):
        return f"{found[1][0]}PT" if found[1] in ("ET", "CT", "MT", "PT") else found[1]
    return LOCAL if _LOCAL_WORDS.intersection(parts) or _OF_A_COUNTRY.search(text) else None


@cache
def zone_names() -> dict[str, str]:
    """Return the zones of the database, by their names in lower case."""
    return {zone.casefold(): zone for zone in available_timezones()}
