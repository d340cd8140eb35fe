"""What a header's words say about its times: which end of an interval, and on which clock."""

import re
from collections.abc import Sequence
from functools import cache
from zoneinfo import available_timezones

from .cells import fold
from .stamps import HOUR, ZONE_HOURS, to_offset

UTC, LOCAL = "UTC", "local time"

_END_NAME = re.compile(
    r"(?:hour|interval|period|time|date)end(?:ing)?|^end(?:time|date)?$|^he$|bis$"
    r"|(?:intervall|zeit|stunden|perioden|zeitraum)ende|^eind(?:e|tijd)$"
)
_END_WORDS = {"end", "ends", "ending", "ended", "ende", "endzeit", "he", "until", "bis", "fin"}
_START_WORDS = {"start", "starts", "starting", "begin", "begins", "beginning", "hb", "from", "von"}
_END_REMARK = re.compile(
    r"\bend of (?:\w+ ){0,3}(?:hour|interval|period)|(?:hour|interval|period)[- ]end", re.IGNORECASE
)
_ZONE = re.compile(
    r"(?<![A-Za-z])(?P<place>[A-Z][a-z]+/[A-Z][\w/+-]+)"
    r"|(?i:utc|gmt)(?P<offset>\s?[-+]\s?\d\d?(?::?\d\d)?)?"
)
# Names that publishers use for one clock, with or without its summer time.
_SAME_CLOCK = {"cest": "cet", "mez": "cet", "mesz": "cet", "eest": "eet", "west": "wet"}
_ABBREVIATIONS = {*ZONE_HOURS, "ept", "cpt", "mpt", "ppt", "ist", "kst", "nzst", "msk"} - {"z"}
_LOCAL_WORDS = {"local", "locale", "lokal", "ortszeit", "lst"}


def words(name: str) -> list[str]:
    """Split "HourEnding_UTC" into hour, ending and utc."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def says_start(name: str) -> bool:
    return bool(_START_WORDS.intersection(words(name)))


def says_end(name: str, *, within_a_day: bool = True) -> bool:
    """A date that is called an end, as "Delivery end date", is usually its interval's last day."""
    if says_start(name):
        return False
    found = words(name)
    in_words = bool(_END_WORDS.intersection(found)) or "to" in (found[:1] + found[1:][-1:])
    return bool(_END_NAME.search(fold(name))) or (within_a_day and in_words)


def remark_on_ends(preamble: Sequence[str]) -> str | None:
    """Return a line above the header that speaks of the ends of intervals."""
    return next((line for line in preamble if _END_REMARK.search(line)), None)


def named_zone(name: str, preamble: Sequence[str]) -> str | None:
    """Return the clock that a column's name gives, or else a line such as "Time zone: UTC"."""
    about = rf"(?:(?<!\w){re.escape(name)} in|time ?zone\W|times? (?:is |are )?in) *([^,;]+)"
    remarks = (found[1] for line in preamble if (found := re.search(about, line, re.IGNORECASE)))
    own = rf"(?<!\w){re.escape(name)} in ([^,;]+)"
    exact = (found[1] for line in preamble if (found := re.search(own, line)))
    return next(filter(None, map(_zone_in, (*exact, name, *remarks))), None)


def _zone_in(text: str) -> str | None:
    found = _ZONE.search(text)
    if found and found["place"] and found["place"].casefold() in zone_names():
        return found["place"]
    if found and not found["place"]:
        ahead = to_offset((found["offset"] or "z").replace(" ", ""))
        return f"{UTC}{ahead / HOUR:+g}" if ahead else UTC
    named = [word for word in words(text) if word in _ABBREVIATIONS]
    # "West" and "wet" are words too.
    if named := [word for word in named if word[0] != "w" or word.upper() in text]:
        return _SAME_CLOCK.get(named[0], named[0]).upper()
    return LOCAL if _LOCAL_WORDS.intersection(words(text)) else None


def zones_differ(first: str, second: str) -> bool:
    """Local time may be any clock that has a name, but would not be called so if it were UTC."""
    return first != second and (LOCAL not in (first, second) or UTC in (first, second))


@cache
def zone_names() -> dict[str, str]:
    """Return the zones of the database, by their names in lower case."""
    return {zone.casefold(): zone for zone in available_timezones()}
