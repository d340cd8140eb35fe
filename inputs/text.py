"""Turn a file into text, however it was saved."""

import codecs
import unicodedata
from contextlib import suppress
from pathlib import Path

from ..core.errors import InputError, suggestion

MEGABYTE = 1_000_000
MOST_BYTES = 250 * MEGABYTE

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ("cp932", "gb18030", "cp1250", "cp1251", "cp949", "big5", "cp1253", "cp1254", "cp850")
_ZERO_BYTES: dict[tuple[bool, ...], str] = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}


def read_text(path: Path, *, encoding: str | None = None, limit: int = MOST_BYTES) -> str:
    """Return the text of a file of at most `limit` bytes, with every line ending in "\\n"."""
    return decode(read_bytes(path, limit=limit), str(path), encoding)[0]


def read_bytes(path: Path, *, limit: int = MOST_BYTES) -> bytes:
    """Return the content of a file, or say why it cannot be had."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file.")
        if path.stat().st_size <= limit:
            with path.open("rb") as stream:
                content = stream.read(-1 if path.is_file() else limit + 1)  # a pipe has no size
            if len(content) <= limit:
                return content
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path} does not exist. {_neighbours(path)}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{str(path)!r} is not a possible file name.") from None
    raise InputError(
        f"{path} is larger than the limit of {limit / MEGABYTE:g} MB. "
        "Save a copy with only the part that you need."
    )


def decode(content: bytes, name: str, encoding: str | None = None) -> tuple[str, str]:
    """Return the text of `content` and the encoding that it was read in.

    A byte-order mark decides; then `encoding`; then UTF-8; then Windows-1252.
    """
    marked = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    stated = marked or encoding or _ZERO_BYTES.get(tuple(byte == 0 for byte in content[:4]))
    for codec in [stated] if stated else ["utf-8", "windows-1252", "latin-1"]:
        try:
            text = content.decode(codec)
        except LookupError:
            raise InputError(
                f"{name}: '{codec}' is not an encoding. Examples: utf-8, cp1250, shift_jis."
            ) from None
        except UnicodeError:
            continue
        if "\0" in text:
            raise InputError(
                f"{name} is not a text file: it holds zero bytes. If it is packed, unpack it."
            )
        text = text.lstrip("\ufeff").removesuffix("\x1a")
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        return unicodedata.normalize("NFC", text), codec
    raise InputError(f"{name} is not valid {stated} text. Save it again as UTF-8.")


def other_readings(text: str, assumed: str) -> dict[str, str]:
    """Return what `text`, read in the code page `assumed`, would be in other common ones."""
    content, readings = text.encode(assumed, "replace"), {}
    for codec in _CODE_PAGES:
        with suppress(UnicodeError):
            readings[codec] = content.decode(codec)
    return {codec: other for codec, other in readings.items() if other != text}


def _neighbours(path: Path) -> str:
    """Offer the nearest name in the deepest folder on `path` that exists."""
    missing = next((part for part in (path, *path.parents) if part.parent.is_dir()), path)
    try:
        names = sorted(item.name for item in missing.parent.iterdir())
    except OSError:
        return "Its folder cannot be listed."
    names = [name for name in names if not name.startswith(".")]
    offer = suggestion(missing.name, names) if names else "Its folder is empty."
    return offer if missing == path else f"There is no folder '{missing.name}'. {offer}"
