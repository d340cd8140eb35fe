"""Read the sheets of an Excel or OpenDocument workbook."""

import re
import zipfile
import zlib
from datetime import datetime, timedelta
from io import BytesIO
from typing import IO

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ...core.errors import InputError, suggestion
from ..cells import TYPED, fold, quoted
from ..text import MEGABYTE
from .grid import MOST_CELLS, Grid, check_size, sheet_grid

MOST_UNPACKED_BYTES = 600 * MEGABYTE
EVERY_SHEET = "*"  # no sheet may have a star in its name
_ZIP = b"PK\x03\x04"
_EXTENT = re.compile(rb'<dimension ref="(?:\w+:)?([A-Z]{1,3})(\d{1,9})"')
_FILLED = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,9})"[^>/]{0,60}><[vfi]')


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, b"\xd0\xcf\x11\xe0"))


class Workbook:
    """A workbook whose sheets are each read once, when first asked for."""

    def __init__(self, content: bytes, name: str) -> None:
        self._name = name
        self._grids: dict[str, Grid] = {}
        try:
            if content.startswith(_ZIP):
                _check_packed_size(content, name)
            self._book = CalamineWorkbook.from_filelike(BytesIO(content))
        except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError):
            raise InputError(
                f"{name} is not a workbook that can be read. "
                "If it is damaged or has a password, save it again as xlsx or CSV."
            ) from None

    def sheets(self, wanted: str | None) -> dict[str, Grid]:
        """Return the sheet of that name, or else all that are visible."""
        if wanted is None or wanted == EVERY_SHEET:
            return {
                sheet.name: self._grid(sheet.name)
                for sheet in self._book.sheets_metadata
                if sheet.visible == SheetVisibleEnum.Visible
                and sheet.typ == SheetTypeEnum.WorkSheet
            }
        names = self._book.sheet_names
        found = [wanted] if wanted in names else [n for n in names if fold(n) == fold(wanted)]
        if not found:
            raise InputError(
                f"{self._name} has no sheet {quoted(wanted)}. {suggestion(wanted, names)}"
            )
        return {name: self._grid(name) for name in found}

    def _grid(self, title: str) -> Grid:
        if title not in self._grids:
            name = f"{self._name}, sheet {quoted(title)}"
            try:
                sheet = self._book.get_sheet_by_name(title)
            except CalamineError as error:
                raise InputError(f"{name} is damaged: {error}.") from None
            if sheet.end:
                check_size(name, sheet.end[0] + 1, sheet.end[1] + 1)
            rows = sheet.iter_rows() if sheet.end else []
            self._grids[title] = sheet_grid(([_as_text(c) for c in row] for row in rows), name)
        return self._grids[title]


def _check_packed_size(content: bytes, name: str) -> None:
    with zipfile.ZipFile(BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise InputError(
                f"{name} unpacks to more than the limit of {MOST_UNPACKED_BYTES // MEGABYTE} MB. "
                "Save the sheet that you need as CSV."
            )
        for member in archive.namelist():
            if "worksheets/" in member and member.endswith(".xml"):
                with archive.open(member) as stream:
                    _check_extent(stream, name)


def _check_extent(sheet: IO[bytes], name: str) -> None:
    """Refuse a sheet whose rectangle of cells, which is allocated whole, would be too large."""
    chunk = sheet.read(MEGABYTE)
    stated = _EXTENT.search(chunk[:4096])
    if stated and int(stated[2]) * _column_number(stated[1]) <= MOST_CELLS:
        return
    # The stated extent also counts cells that are only formatted.
    rows = columns = 0
    while chunk:
        if filled := _FILLED.findall(chunk):
            rows = max(rows, int(filled[-1][1]))
            columns = max(columns, *map(_column_number, {letters for letters, _ in filled}))
            check_size(name, rows, columns)
        more = sheet.read(MEGABYTE)
        chunk = more and chunk[-100:] + more


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.0f}" if cell.is_integer() else TYPED + repr(cell)
    if isinstance(cell, datetime):
        # A time filled down by formula drifts, to 00:59:59.998 and the like.
        return (cell + timedelta(milliseconds=499)).isoformat(" ", "seconds")
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell).replace("\0", "").replace(TYPED, "").strip()
