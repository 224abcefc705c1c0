"""Tables: entries with named fields, stored in blocks of eight.

An entry may be a particle or a period. A formula takes a whole block, `table[k]`, and sees each
field as lanes; or it takes one entry, `entry(table, i)`, and sees plain numbers. So work that is
independent across periods runs on lanes, and a recursion through them reads the same memory.
"""

from functools import cache
from typing import Any, Protocol, Self, TypeVar, cast, get_type_hints, overload

import numpy as np

WIDTH = 8
BLOCK_BYTES = 8 * WIDTH  # of one field's lanes

Fields = TypeVar("Fields")
_Read = TypeVar("_Read", covariant=True)


class Table(Protocol[_Read]):
    """A NumPy array of blocks. Kernels index it by block, and Python by a field's name."""

    @overload
    def __getitem__(self, block: int, /) -> _Read: ...
    @overload
    def __getitem__(self, field: str, /) -> np.ndarray: ...
    def __setitem__(self, field: str, value: np.ndarray | float, /) -> None: ...
    def __len__(self) -> int: ...


class Record:
    """The fields of a table's entries, declared once as annotations.

    A field is one number, or an array whose axes are named, as in `Annotated[ndarray, "states"]`.
    An axis of length zero leaves the field without room, and an assignment to it without effect.
    """

    @classmethod
    def table(cls, entries: int, **axes: int) -> Table[Self]:
        """A table of zeros with room for that many entries, given the length of each axis."""
        return _aligned_zeros(block_count(entries), _block_dtype(cast(type, cls), *axes.items()))


@cache
def _block_dtype(record: type, *axes: tuple[str, int]) -> np.dtype:
    hints, lengths = get_type_hints(record, include_extras=True), dict(axes)
    shapes = ([lengths[axis] for axis in getattr(h, "__metadata__", ())] for h in hints.values())
    fields = zip(hints, shapes, strict=True)
    return np.dtype([(name, np.float64, (*shape, WIDTH)) for name, shape in fields])


def _aligned_zeros(blocks: int, dtype: np.dtype) -> Any:
    memory = np.zeros(blocks * dtype.itemsize + BLOCK_BYTES, dtype=np.uint8)
    return np.ndarray(blocks, dtype, memory, offset=-memory.ctypes.data % BLOCK_BYTES)


def block_count(entries: int) -> int:
    """The number of blocks that hold that many entries. Kernels may call this too."""
    return (entries + WIDTH - 1) // WIDTH


def copy_table(table: Table[Fields]) -> Table[Fields]:
    source = np.asarray(table)
    copy = _aligned_zeros(len(source), source.dtype)
    copy.view(np.uint8)[:] = source.view(np.uint8)
    return copy


def in_blocks(rows: np.ndarray, blocks: int) -> np.ndarray:
    """A row for each entry, laid out as a field. Spare entries repeat the last row."""
    padded = np.empty((blocks * WIDTH, *rows.shape[1:]))
    padded[: len(rows)], padded[len(rows) :] = rows, rows[-1]
    grouped = padded.reshape(blocks, WIDTH, *rows.shape[1:])
    return grouped.transpose(0, *range(2, grouped.ndim), 1)


def write(table: Table[Record], name: str, rows: np.ndarray) -> None:
    """Set a field from a row for each entry. Spare entries repeat the last row."""
    table[name] = in_blocks(rows, len(table))


def read(table: Table[Record], name: str) -> np.ndarray:
    """A field with a row for each entry, the last block's spare entries included."""
    blocks = np.moveaxis(table[name], -1, 1)
    return blocks.reshape(len(table) * WIDTH, *blocks.shape[2:])
