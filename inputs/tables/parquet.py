"""Read a Parquet file, whose columns have names and types already."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...core.arrays import Indices
from ...core.errors import InputError
from ..cells import TYPED
from ..text import MEGABYTE
from .grid import Grid, check_size
from .strings import TEXT, Strings, glued, strings

MOST_UNPACKED_BYTES = 1000 * MEGABYTE


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1") and b"\0" in content


def read_parquet(content: bytes, name: str) -> Grid:
    try:
        table = _load(content, name)
    except (pa.ArrowException, OSError):
        raise InputError(f"{name} is a damaged Parquet file. Download or save it again.") from None

    def fetch(index: int, rows: Indices) -> Strings:
        return _as_text(table.column(index).take(rows).combine_chunks()).fill_null("")

    widths = np.full(table.num_rows, table.num_columns)
    return Grid(
        name=name,
        form="Parquet",
        separator=None,
        fetch=fetch,
        lines=np.arange(1, table.num_rows + 1),
        lengths=widths,
        widths=widths,
        names=table.column_names,
    )


def _load(content: bytes, name: str) -> Any:
    from pyarrow.parquet import ParquetFile

    facts = ParquetFile(pa.BufferReader(content)).metadata
    check_size(name, facts.num_rows, facts.num_columns)
    _check_bytes(name, sum(facts.row_group(i).total_byte_size for i in range(facts.num_row_groups)))
    # Text stays coded, since a few stored bytes can stand for gigabytes of it.
    schema = facts.schema.to_arrow_schema()
    flat = [field.name for field in schema if not pa.types.is_nested(field.type)]
    file = ParquetFile(pa.BufferReader(content), read_dictionary=flat)
    table = file.read(flat, use_threads=False)
    coded = [
        c for column in table.columns if pa.types.is_dictionary(column.type) for c in column.chunks
    ]
    sizes = (
        pc.binary_length(c.dictionary).take(c.indices) for c in coded if _is_text(c.dictionary)
    )
    _check_bytes(name, table.nbytes + sum(pc.sum(size).as_py() or 0 for size in sizes))
    return table


def _is_text(column: Any) -> bool:
    return column.type in (pa.string(), TEXT, pa.binary(), pa.large_binary())


def _check_bytes(name: str, size: int) -> None:
    if size > MOST_UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks to more than the limit of {MOST_UNPACKED_BYTES / MEGABYTE:g} MB. "
            "Save a copy with only the columns and period that you need."
        )


def _as_text(column: Any) -> Strings:
    if pa.types.is_dictionary(column.type):
        return _as_text(column.dictionary).take(column.indices)
    if pa.types.is_timestamp(column.type):
        return _times(column)
    if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
        text = column.cast(TEXT)
        return pc.if_else(pc.match_substring(text, "."), glued(TYPED, text), text)
    try:
        return pc.utf8_trim_whitespace(column.cast(TEXT))
    except pa.ArrowException:
        return strings(["(not text or a number)"] * len(column))


def _times(column: Any) -> Strings:
    """Write times on their own clock, with its offset from UTC if they have a zone."""
    seconds = pa.timestamp("s")
    instants = pc.round_temporal(column.cast(pa.timestamp(column.type.unit)), unit="second")
    if column.type.tz is None:
        return instants.cast(seconds).cast(TEXT)
    # pandas finds the zones on every system, which Arrow does not on Windows.
    local = pa.array(instants.cast(column.type).to_pandas().dt.tz_localize(None)).cast(seconds)
    ahead = pc.subtract(local, instants.cast(seconds)).cast(pa.int64()).dictionary_encode()
    minutes = [offset // 60 for offset in ahead.dictionary.to_pylist()]
    offsets = strings(f"{'-' if m < 0 else '+'}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in minutes)
    return glued(local.cast(TEXT), offsets.take(ahead.indices))
