"""Tables as a formula sees them: addresses, from which fields are loaded and stored."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from peis_cli.vector.symbols import DOUBLE, LANES, WORD, Symbol, lower
from peis_cli.vector.tables import BLOCK_BYTES, WIDTH

_OPAQUE, _BYTE = ir.PointerType(), ir.IntType(8)
_DOUBLE_BYTES = BLOCK_BYTES // WIDTH


def _advanced(builder: ir.IRBuilder, address: ir.Value, offset: ir.Value) -> ir.Value:
    return builder.gep(address, [offset], inbounds=True, source_etype=_BYTE)


def as_pointer(builder: ir.IRBuilder, address: ir.Value, kind: ir.Type = _OPAQUE) -> ir.Value:
    """Our pointers are opaque, and numba's may be typed. `builder.bitcast` sees no difference."""
    cast = ir.CastInstr(builder.block, "bitcast", address, kind)
    builder._insert(cast)
    return cast


class View:
    """A block or an entry inside a formula. Reading a field loads it, and assigning stores it."""

    _builder: ir.IRBuilder
    _address: ir.Value
    _record: types.Record
    _lanes: bool

    def __init__(
        self, builder: ir.IRBuilder, address: ir.Value, record: types.Record, lanes: bool
    ) -> None:
        address = as_pointer(builder, address)
        vars(self).update(_builder=builder, _address=address, _record=record, _lanes=lanes)

    def _cells(self, name: str) -> tuple[list[ir.Value], tuple[int, ...]]:
        if name not in self._record.fields:
            raise AttributeError(name)
        shape, start = self._record.typeof(name).shape[:-1], self._record.offset(name)
        offsets = range(start, start + BLOCK_BYTES * math.prod(shape), BLOCK_BYTES)
        return [_advanced(self._builder, self._address, WORD(at)) for at in offsets], shape

    def __getattr__(self, name: str) -> Any:
        (cells, shape), kind = self._cells(name), LANES if self._lanes else DOUBLE
        loads = [self._builder.load(cell, align=_DOUBLE_BYTES, typ=kind) for cell in cells]
        return np.array([Symbol(self._builder, load) for load in loads]).reshape(shape)[()]

    def __setattr__(self, name: str, value: object) -> None:
        cells, shape = self._cells(name)
        items = np.broadcast_to(np.asarray(value, dtype=object), shape).flat if cells else ()
        for cell, item in zip(cells, items, strict=True):
            self._builder.store(lower(self._builder, item, self._lanes), cell, align=_DOUBLE_BYTES)


class TableView:
    """A whole table inside a formula."""

    def __init__(
        self, builder: ir.IRBuilder, data: ir.Value, length: ir.Value, record: types.Record
    ) -> None:
        self.builder, self.length, self.record = builder, length, record
        self._data = as_pointer(builder, data)

    def _address(self, block: ir.Value, lane: ir.Value) -> ir.Value:
        builder = self.builder
        offset = builder.mul(block, WORD(self.record.size))
        offset = builder.add(offset, builder.mul(lane, WORD(_DOUBLE_BYTES)))
        return _advanced(builder, self._data, offset)

    def block(self, index: ir.Value) -> View:
        return View(self.builder, self._address(index, WORD(0)), self.record, lanes=True)

    def entry(self, index: ir.Value) -> View:
        block, lane = self.builder.udiv(index, WORD(WIDTH)), self.builder.urem(index, WORD(WIDTH))
        return View(self.builder, self._address(block, lane), self.record, lanes=False)
