"""Keep users' text from steering a terminal."""

import unicodedata

# Embeddings, overrides and isolates, which would reorder the text that follows them.
_REORDERING = {*map(chr, range(0x202A, 0x202F)), *map(chr, range(0x2066, 0x206A))}


def printable(text: str, keep: str = "") -> str:
    """Spell out the characters that would steer a terminal, except those in `keep`."""
    if text.isprintable():
        return text
    return "".join(
        ascii(letter)[1:-1] if _steers(letter) and letter not in keep else letter for letter in text
    )


def _steers(letter: str) -> bool:
    return unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") or letter in _REORDERING
