"""What a table's words say about which end of an interval its times mark."""

import re
from collections.abc import Sequence

from ..cells import fold

_END_NAME = re.compile(
    r"(?:hour|interval|period|time|date)end(?:ing)?|^end(?:time|date)?$|^he$|bis$|[(\[]eop[)\]]"
    r"|(?:intervall|zeit|stunden|perioden|zeitraum)ende|^(?:eind|slutt?)(?:e|tijd|tid)?$"
    r"|(?:preceding|previous)(?:hour|interval|period)"
)
_END_WORDS = {
    "end",
    "ends",
    "ending",
    "ended",
    "ende",
    "endzeit",
    "he",
    "until",
    "bis",
    "fin",
}
# These mark an end only as the first or last word of a name.
_UP_TO = {"to", "till", "til", "tot", "hasta", "até"}
_START_WORDS = {"start", "starts", "starting", "begin", "begins", "beginning", "hb", "from", "von"}
_PUBLICATION = re.compile(r"publi(?:sh|cation)|issue|creat(?:ed|ion)|update|modified|auction")
_END_REMARK = re.compile(
    r"\bend of (?:\w+ ){0,3}(?:hour|interval|period)|(?:hour|interval|period)[- ]end"
    r"|(?:time|stamp|values).* (?:preceding|previous) (?:hour|interval|period)",
    re.IGNORECASE,
)
# "End of period: 31.12.2023" is about the file, and not about its rows.
_HAS_A_DATE = re.compile(r"\d\d[-./]\d\d[-./]\d\d")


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
    in_words = bool(_END_WORDS.intersection(found) or _UP_TO.intersection(found[:1] + found[-1:]))
    return bool(_END_NAME.search(fold(name))) or (within_a_day and in_words)


def says_publication(name: str) -> bool:
    return bool(_PUBLICATION.search(fold(name)))


def remark_on_ends(remarks: Sequence[str]) -> str | None:
    """Return a line above or below the table that speaks of the ends of intervals."""
    about_rows = (line for line in remarks if not _HAS_A_DATE.search(line))
    return next(filter(_END_REMARK.search, about_rows), None)
