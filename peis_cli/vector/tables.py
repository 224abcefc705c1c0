"""Tables: entries with named fields, stored in blocks of eight.

An entry may be a particle or a period. A formula takes a whole block, `table[k]`, and sees each
field as lanes; or it takes one entry, `entry(table, i)`, and sees plain numbers. So work that is
independent across periods runs on lanes, and a recursion through them reads the same memory.
"""

from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import register_jitable

from peis_cli.vector.symbols import DOUBLE, LANES, WIDTH, WORD, Symbol, lower

Shape = tuple[int, ...]
BYTES = ir.IntType(8).as_pointer()
_DOUBLE_SIZE = 8
_ALIGNMENT = WIDTH * _DOUBLE_SIZE


@cache
def _block_dtype(fields: tuple[tuple[str, Shape], ...]) -> np.dtype:
    return np.dtype([(name, np.float64, (*shape, WIDTH)) for name, shape in fields])


def _aligned_zeros(blocks: int, dtype: np.dtype) -> np.ndarray:
    memory = np.zeros(blocks * dtype.itemsize + _ALIGNMENT, dtype=np.uint8)
    return np.ndarray(blocks, dtype, memory, offset=-memory.ctypes.data % _ALIGNMENT)


@register_jitable(inline="always")
def block_count(entries: int) -> int:
    """For Python and for kernels."""
    return (entries + WIDTH - 1) // WIDTH


def new_table(entries: int, **fields: Shape) -> np.ndarray:
    """A table of zeros with room for that many entries, each with fields of the given shapes."""
    return _aligned_zeros(block_count(entries), _block_dtype(tuple(fields.items())))


def copy_table(table: np.ndarray) -> np.ndarray:
    copy = _aligned_zeros(len(table), table.dtype)
    copy.view(np.uint8)[:] = table.view(np.uint8)
    return copy


def write(table: np.ndarray, name: str, rows: np.ndarray) -> None:
    """Set a field from a row for each entry. Spare entries repeat the last row."""
    padded = np.empty((len(table) * WIDTH, *rows.shape[1:]))
    padded[: len(rows)], padded[len(rows) :] = rows, rows[-1]
    blocks = padded.reshape(len(table), WIDTH, *rows.shape[1:])
    table[name] = blocks.transpose(0, *range(2, blocks.ndim), 1)


class View:
    """A block or an entry inside a formula. Reading a field loads it, and assigning stores it."""

    _builder: ir.IRBuilder
    _address: ir.Value
    _record: types.Record
    _lanes: bool

    def __init__(
        self, builder: ir.IRBuilder, address: ir.Value, record: types.Record, lanes: bool
    ) -> None:
        address = builder.bitcast(address, BYTES)
        vars(self).update(_builder=builder, _address=address, _record=record, _lanes=lanes)

    def _cells(self, name: str) -> tuple[list[ir.Value], Shape]:
        if name not in self._record.fields:
            raise AttributeError(name)
        shape, start = self._record.typeof(name).shape[:-1], self._record.offset(name)
        kind = (LANES if self._lanes else DOUBLE).as_pointer()
        offsets = range(start, start + _ALIGNMENT * int(np.prod(shape)), _ALIGNMENT)
        places = (self._builder.gep(self._address, [WORD(at)], inbounds=True) for at in offsets)
        return [self._builder.bitcast(place, kind) for place in places], shape

    def __getattr__(self, name: str) -> Any:
        cells, shape = self._cells(name)
        loads = [self._builder.load(cell, align=_DOUBLE_SIZE) for cell in cells]
        return np.array([Symbol(self._builder, load) for load in loads]).reshape(shape)[()]

    def __setattr__(self, name: str, value: Any) -> None:
        cells, shape = self._cells(name)
        items = np.broadcast_to(np.asarray(value, dtype=object), shape).flat
        for cell, item in zip(cells, items, strict=True):
            self._builder.store(lower(self._builder, item, self._lanes), cell, align=_DOUBLE_SIZE)


class Table:
    """A whole table inside a formula."""

    def __init__(
        self, builder: ir.IRBuilder, data: ir.Value, length: ir.Value, record: types.Record
    ) -> None:
        self.builder, self.length, self.record = builder, length, record
        self._data = builder.bitcast(data, BYTES)

    def _address(self, block: ir.Value, lane: ir.Value) -> ir.Value:
        builder = self.builder
        offset = builder.mul(block, WORD(self.record.size))
        offset = builder.add(offset, builder.mul(lane, WORD(_DOUBLE_SIZE)))
        return builder.gep(self._data, [offset], inbounds=True)

    def block(self, index: ir.Value) -> View:
        return View(self.builder, self._address(index, WORD(0)), self.record, lanes=True)

    def entry(self, index: ir.Value) -> View:
        block, lane = self.builder.udiv(index, WORD(WIDTH)), self.builder.urem(index, WORD(WIDTH))
        return View(self.builder, self._address(block, lane), self.record, lanes=False)
