"""The text of a file, packed or not, and errors that name its line."""

import gzip
import io
import math
import re
import zlib
from collections.abc import Iterable
from pathlib import Path

from ..core.errors import InputError, suggestion
from ..inputs.text import MEGABYTE, MOST_BYTES, decode, read_bytes

#: Solvers take a limit of this size for none.
INFINITE = 1e20
MOST_LINES = 20_000_000
_FORTRAN = re.compile(r"(?<=[\d.])[dD](?=[+-]?\d)")
_MOST_COMPARED, _MOST_SHOWN = 20_000, 60


class LineError(InputError):
    """A fault at one line of a file."""

    line = 0


class Source:
    """A file's lines. `at` is the number of the one that is being read."""

    def __init__(self, path: Path, text: str | None = None) -> None:
        self.path, self.at = path, 1
        self.text = _text(path) if text is None else text
        if self.text.count("\n") > MOST_LINES:
            raise InputError(f"{path} has more than the limit of {MOST_LINES:,} lines.")
        self.lines = self.text.removesuffix("\n").split("\n")

    def error(self, cause: str) -> LineError:
        """Return the error to raise for the current line."""
        error = LineError(f"{self.path}, line {self.at}: {cause}")
        error.line = self.at
        return error

    def unknown(self, kind: str, name: str, known: Iterable[str]) -> LineError:
        """Return the error for a name that is not among those `known`."""
        return self.error(f"there is no {kind} {quoted(name)}. {nearest(name, known)}")

    def number(self, word: str) -> float:
        """Return a finite number."""
        if not math.isfinite(value := as_number(word)):
            raise self.error(f"{quoted(word)} stands where a finite number is expected.")
        return value

    def limit(self, word: str) -> float:
        """Return a number that may be infinite."""
        if math.isnan(value := as_number(word)):
            raise self.error(f"{quoted(word)} stands where a number is expected.")
        return value if abs(value) < INFINITE else math.copysign(math.inf, value)

    def count(self, word: str, below: float = MOST_LINES) -> int:
        """Return a count or an index."""
        if not (word.isascii() and word.isdigit() and len(word) < 12 and int(word) < below):
            raise self.error(f"{quoted(word)} is not a whole number below {below:,}.")
        return int(word)


def as_number(word: str) -> float:
    """Return the number that a word spells, or NaN. Python alone would read 1_0 as ten."""
    if "_" in word or not word.isascii():
        return math.nan
    try:
        return float(word)
    except ValueError:
        plain = _FORTRAN.sub("e", word, count=1)
        return math.nan if plain == word else as_number(plain)


def quoted(word: str) -> str:
    """Return a word of the file, short and printable enough for a message."""
    return repr(word if len(word) <= _MOST_SHOWN else f"{word[:_MOST_SHOWN]}...")


def nearest(name: str, known: Iterable[str]) -> str:
    """Suggest a name, in a time that does not grow much with the model."""
    names = [each for each in known if len(each) <= 255]
    if len(names) > _MOST_COMPARED:
        names = [each for each in names if each[:2] == name[:2]][:_MOST_COMPARED] or names[:20]
    return suggestion(name[:255], names)


def suffix_of(path: Path) -> str:
    """Return the suffix that names the format, in lower case."""
    return unpacked_name(path).suffix.lower()


def unpacked_name(path: Path) -> Path:
    """Return the path without `.gz`."""
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def beside(path: Path, *suffixes: str) -> Path | None:
    """Return the file that has the same stem and one of these suffixes, packed or not."""
    stem = unpacked_name(path).stem
    endings = [e + gz for s in suffixes for e in (s, s.upper()) for gz in ("", ".gz")]
    return next((p for e in endings if (p := path.with_name(stem + e)).is_file()), None)


def _text(path: Path) -> str:
    content = read_bytes(path)
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MOST_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(
                f"{path} is cut off or damaged, and cannot be unpacked: {error}."
            ) from None
        if len(content) > MOST_BYTES:
            limit = f"{MOST_BYTES / MEGABYTE:g} MB"
            raise InputError(f"{path} is larger than the limit of {limit} once it is unpacked.")
    if suffix_of(path) == ".nl" and content.startswith(b"b"):
        raise InputError(f"{path} is a binary NL file, which is not supported. Write it as text.")
    return decode(content, str(path))[0]
