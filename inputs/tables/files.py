"""Find the files that a series names, and unpack those that are compressed."""

import glob
import gzip
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import IO

from ...core.errors import InputError
from ..cells import quoted
from ..text import MEGABYTE, MOST_BYTES, read_bytes

MOST_FILES = 5_000
_DEEPEST = 3
_GZIP, _ZIP = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06")
_OF_A_WORKBOOK = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
# What file managers and open spreadsheets leave beside the data.
_LITTER = re.compile(r"(?:^|/)(?:__MACOSX/|\.[^./]|~\$)")
_DAMAGE = (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError)


@dataclass(frozen=True)
class Content:
    """The bytes of a file. `member` is its name inside an archive, if it is in one."""

    name: str
    data: bytes
    member: str | None = None


def find_files(folder: Path, names: Sequence[str]) -> list[Path]:
    """Return each file once. A name that exists as written is never a pattern."""
    paths: list[Path] = []
    for name in names:
        if not re.search(r"[*?]|\[.+\]", name) or glob.glob(glob.escape(name), root_dir=folder):  # noqa: PTH207
            paths.append(folder / name)
            continue
        found = glob.glob(name, root_dir=folder)  # noqa: PTH207 (Path.glob takes no absolute one)
        found = [one for one in found if (folder / one).is_file() and "~$" not in one]
        if not found:
            raise InputError(
                f"{folder / name} does not exist, and no file matches it as a pattern."
            )
        paths += [folder / one for one in sorted(found, key=_natural)]
    return list(dict.fromkeys(paths))


def _natural(name: str) -> list[str]:
    """Sort part2 before part10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


class Unpacker:
    """Reads the files of one series, which together must stay within the limits."""

    def __init__(self) -> None:
        self._bytes = self._files = 0

    def contents(self, path: Path) -> list[Content]:
        """Return the file, or all that is packed in it."""
        return list(self._unpacked(Content(str(path), read_bytes(path)), 0))

    def _unpacked(self, content: Content, depth: int) -> Iterator[Content]:
        if not content.data.startswith((_GZIP, *_ZIP)):
            yield self._counted(content)
            return
        if depth == _DEEPEST:
            raise InputError(f"{content.name} is packed {_DEEPEST} times over. Unpack it first.")
        try:
            if content.data.startswith(_GZIP):
                data = self._read(gzip.GzipFile(fileobj=BytesIO(content.data)), content.name)
                yield from self._unpacked(Content(content.name, data, content.member), depth + 1)
            else:
                yield from self._members(content, depth)
        except InputError:
            raise
        except _DAMAGE:
            raise InputError(
                f"{content.name} is not a workbook or archive that can be read. It may be cut "
                "short or have a password: download it again, or unpack it."
            ) from None

    def _members(self, content: Content, depth: int) -> Iterator[Content]:
        with zipfile.ZipFile(BytesIO(content.data)) as archive:
            if _OF_A_WORKBOOK & set(archive.namelist()):
                yield self._counted(content)
                return
            members = [
                m for m in archive.infolist() if not (m.is_dir() or _LITTER.search(m.filename))
            ]
            self._check(content.name, sum(member.file_size for member in members), len(members))
            for member in sorted(members, key=lambda member: _natural(member.filename)):
                name = f"{content.name}, {quoted(PurePosixPath(member.filename).name)}"
                data = self._read(archive.open(member), name)
                self._files += data.startswith(_ZIP)  # an archive of empty archives is work too
                yield from self._unpacked(Content(name, data, member.filename), depth + 1)

    def _read(self, stream: IO[bytes] | gzip.GzipFile, name: str) -> bytes:
        with stream:
            data = stream.read(MOST_BYTES - self._bytes + 1)
        self._check(name, len(data), 0)
        return data

    def _counted(self, content: Content) -> Content:
        self._check(content.name, len(content.data), 1)
        self._bytes += len(content.data)
        self._files += 1
        return content

    def _check(self, name: str, size: int, files: int) -> None:
        if self._bytes + size > MOST_BYTES or self._files + files > MOST_FILES:
            raise InputError(
                f"{name}: unpacked, the files of this series pass the limit of "
                f"{MOST_BYTES / MEGABYTE:g} MB or {MOST_FILES:,} files. "
                "Save a copy with only the part that you need."
            )
