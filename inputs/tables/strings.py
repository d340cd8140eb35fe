"""Columns of text, held in Arrow so that a million cells need no Python object each."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...core.arrays import Indices, Mask
from ..cells import MISSING

Strings: TypeAlias = Any  # pyarrow.LargeStringArray, which has no type stubs
TEXT = pa.large_string()


def strings(cells: Iterable[str]) -> Strings:
    return pa.array(list(cells), TEXT)


def listed(cells: Strings) -> list[str]:
    found: list[str] = cells.to_numpy(zero_copy_only=False).tolist()
    return found


def flags(answers: Any) -> Mask:
    """Return Arrow's truth values as NumPy's."""
    return np.asarray(answers.to_numpy(zero_copy_only=False), dtype=bool)


def matching(cells: Strings, pattern: str) -> Mask:
    """Mark the cells in which a pattern, in the syntax of RE2, is found."""
    return flags(pc.match_substring_regex(cells, pattern))


def matching_words(cells: Strings, pattern: str) -> Mask:
    """As `matching`, but quicker, for a pattern that no cell with a digit at its start can have."""
    found = ~starts_with_a_digit(cells)
    found[found] = matching(cells.filter(found), pattern)
    return found


def starts_with_a_digit(cells: Strings) -> Mask:
    first = byte_at(cells, 0)
    return (first >= ord("0")) & (first <= ord("9"))


def marked_missing(cells: Strings) -> Mask:
    """Mark the cells that hold one of the usual marks for a missing value."""
    found = ~starts_with_a_digit(cells)
    found[found] = among(pc.utf8_lower(cells.filter(found)), MISSING)
    return found


def among(cells: Strings, wanted: Iterable[str]) -> Mask:
    return flags(pc.is_in(cells, strings(wanted)))


def made_of(cells: Strings, letters: str) -> bool:
    """Tell whether the cells have no other than these ASCII letters."""
    first, last = bounds(cells)[[0, -1]]
    content = bytes(cells.buffers()[2][first:last]) if last > first else b""
    return not content.translate(None, letters.encode())


def factorize(cells: Strings) -> tuple[Indices, Strings]:
    """Return each cell's position among the distinct cells, and those in order of appearance."""
    encoded = cells.dictionary_encode()
    return np.asarray(encoded.indices, dtype=np.intp), encoded.dictionary


def glued(*parts: Strings | str) -> Strings:
    """Join columns and fixed texts, cell by cell."""
    columns = [pa.scalar(part, TEXT) if isinstance(part, str) else part for part in (*parts, "")]
    return pc.binary_join_element_wise(*columns)


def bounds(cells: Strings) -> NDArray[np.int64]:
    """Return the byte at which each cell starts, and that at which the last one ends."""
    return np.frombuffer(cells.buffers()[1], np.int64, len(cells) + 1, 8 * cells.offset)


def byte_at(cells: Strings, place: int) -> NDArray[np.uint8]:
    """Return one byte of each cell, or 0 for a cell that is too short."""
    edges, content = bounds(cells), np.frombuffer(cells.buffers()[2] or b"\0", np.uint8)
    places = edges[:-1] + place
    return content.take(places, mode="clip") * (places < edges[1:])


def cut(cells: Strings, at: Indices) -> tuple[Strings, Strings]:
    """Split each cell after its own number of bytes."""
    edges = np.repeat(bounds(cells), 2)[:-1]
    edges[1::2] += at
    halves = pa.Array.from_buffers(
        TEXT, 2 * len(cells), [None, pa.py_buffer(edges), cells.buffers()[2]]
    )
    first = np.arange(0, len(halves), 2)
    return halves.take(first), halves.take(first + 1)
