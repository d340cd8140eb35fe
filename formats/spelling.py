"""Names as MPS and LP files can hold them."""

import re
from collections.abc import Iterable

from .lp import HEADING

_BRACKETS = str.maketrans("[]", "()")
_NOT_IN_LP = re.compile(r"[^A-Za-z0-9!#$%&(),.;?@_{}~]")
_NO_START_IN_LP = re.compile(r"[0-9.;(),]|inf|nan|free$|s[12]$|subject$|such$", re.IGNORECASE)
_NO_START_IN_MPS = re.compile(
    r"[*$']|(?:S[12]|RHS|RANGE|BOUND|NAME|OBJSENSE|QSECTION|QCMATRIX)$", re.I
)


def spelt(names: Iterable[str], suffix: str) -> list[str]:
    """Return a distinct spelling of each name. One that needs no change keeps its own."""
    names = list(names)
    wanted = [_for_lp(name) if suffix == ".lp" else _for_mps(name) for name in names]
    kept = {name for name, own in zip(wanted, names, strict=True) if name == own}
    found: dict[str, None] = {}
    for k, (name, own) in enumerate(zip(wanted, names, strict=True)):
        while name in found or (name != own and name in kept):
            name = f"{name}~{k}"
        found[name] = None
    return list(found)


def _for_mps(name: str) -> str:
    return "_" * bool(_NO_START_IN_MPS.match(name)) + re.sub(r"\s", "_", name)


def _for_lp(name: str) -> str:
    name = _NOT_IN_LP.sub("_", name.translate(_BRACKETS))
    return "_" * bool(_NO_START_IN_LP.match(name) or HEADING.match(name)) + name
