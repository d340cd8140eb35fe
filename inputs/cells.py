"""What one cell holds: a number, a mark for a missing value, or a name."""

import math
import re
import unicodedata

# Put before a workbook's own numbers, whose decimal mark is never in doubt. It does not print.
TYPED = "\u2060"

MISSING = frozenset(
    {"", "-", "--", "---", "–", "—", "−", ".", "..", "...", "…", ":", "?", "\\n"}
    | {"na", "n/a", "n.a.", "n.a", "n/e", "nan", "-nan", "<na>", "null", "none", "missing", "k.a."}
    | {"#n/a", "#na", "#nv", "#value!", "#div/0!", "#ref!", "#num!", "#null!", "#name?", "#wert!"}
)
_PLAIN = {mark: re.compile(rf"[-+]?\d+(?:[{mark}]\d+)?") for mark in ".,"}
_GROUPED = {
    mark: re.compile(
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?P<gap>[{other} '’])(?:\d{{3}}(?P=gap))*\d{{3}}(?!.*[eE])"
        rf"|[1-9]\d?(?:,\d\d)+,\d{{3}}(?!,))"  # lakh and crore
        rf"(?:[{mark}](?P<fraction>\d*))?(?P<exponent>[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_CURRENCY = re.compile(r"\s*(?:[$€£¥₹]|EUR|USD|GBP|CHF)\s*")
_SPACING = re.compile(rf"[\s_{TYPED}\u200b\ufeff]+")


def fold(name: str) -> str:
    """Reduce a name to what is left when letter case and spacing do not count."""
    return _SPACING.sub("", unicodedata.normalize("NFKC", name).casefold())


def is_missing(cell: str) -> bool:
    return cell.casefold() in MISSING


def is_number(cell: str) -> bool:
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def to_number(cell: str, decimal: str) -> float | None:
    """Return the value of `cell` if it is a finite number with that decimal mark."""
    if _PLAIN[decimal].fullmatch(cell):
        value: float | None = float(cell.replace(",", "."))
    elif cell.startswith(TYPED):
        value = float(cell[1:])
    else:
        value = _decorated(cell, decimal)
    return value if value is not None and math.isfinite(value) else None


def _decorated(cell: str, decimal: str) -> float | None:
    """Read thousands marks, currency signs, percentages and the accountant's minus."""
    text = re.sub(r"\s", " ", cell).translate(_FULL_WIDTH)
    text = _CURRENCY.sub("", text, count=1).replace("−", "-").replace("–", "-").removeprefix("'")
    sign = ""
    if text.startswith("(") and text.endswith(")"):
        sign, text = "-", text[1:-1]
    elif text.startswith(("-", "+")):
        sign, text = text[0], text[1:]
    elif text.endswith("-"):
        sign, text = "-", text[:-1]
    match = _GROUPED[decimal].fullmatch(text.removesuffix("%").strip())
    if not match or not (match["whole"] or match["fraction"]):
        return None
    whole = re.sub(r"\D", "", match["whole"])
    value = float(f"{sign}{whole}.{match['fraction'] or 0}{match['exponent'] or ''}")
    return value / 100 if text.endswith("%") else value


def quoted(cell: str) -> str:
    """Show a cell in a message: short, on one line, with no control characters."""
    text = " ".join(cell.replace(TYPED, "").split())
    text = "".join(letter if letter.isprintable() else "?" for letter in text[:80])
    return f"'{text}'" if len(text) < 80 else f"'{text}...'"


def counted(number: int, noun: str = "row") -> str:
    """Return "1 row" or "1,200 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
