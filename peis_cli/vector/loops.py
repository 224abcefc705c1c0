"""Loops that stay loops inside a formula. A Python `for` there is unrolled instead."""

from collections.abc import Callable, Sequence
from typing import cast

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from peis_cli.vector.arithmetic import Real
from peis_cli.vector.symbols import LANES, WORD, Symbol, lower
from peis_cli.vector.tables import Fields, Table
from peis_cli.vector.views import TableView


class _Variable:
    """Lanes that outlive one turn of a loop. LLVM keeps them in registers where it can."""

    def __init__(self, builder: ir.IRBuilder) -> None:
        self.builder, self.cell = builder, cgutils.alloca_once(builder, LANES)

    def get(self) -> Symbol:
        return Symbol(self.builder, self.builder.load(self.cell))

    def set(self, value: Real) -> None:
        self.builder.store(lower(self.builder, value, lanes=True), self.cell)


def folded(
    step: Callable[..., Sequence[Real]],
    state: Sequence[Real],
    table: Table[Fields],
    start: Real,
    stop: Real,
) -> list[Symbol]:
    """For each entry from `start` to before `stop`, do `state = step(entry, *state)`."""
    assert isinstance(table, TableView)
    builder, variables = table.builder, [_Variable(table.builder) for _ in state]
    for variable, value in zip(variables, state, strict=True):
        variable.set(value)
    bounds = (builder.fptosi(lower(builder, bound, lanes=False), WORD) for bound in (start, stop))
    with cgutils.for_range_slice(builder, *bounds, WORD(1)) as (index, _):
        state = step(table.entry(index), *(variable.get() for variable in variables))
        for variable, value in zip(variables, state, strict=True):
            variable.set(value)
    return [variable.get() for variable in variables]


def summed(term: Callable[[Fields], np.ndarray], table: Table[Fields]) -> np.ndarray:
    """The sum of the array `term(block)` over a table's blocks."""
    assert isinstance(table, TableView)
    builder, before = table.builder, table.builder.block
    with cgutils.for_range(builder, table.length) as loop:
        terms = term(cast(Fields, table.block(loop.index)))
        totals = [_Variable(builder) for _ in terms.flat]
        for total, value in zip(totals, terms.flat, strict=True):
            with builder.goto_block(before):
                total.set(0.0)
            total.set(total.get() + value)
    return np.array([total.get() for total in totals]).reshape(terms.shape)


def repeat(
    step: Callable[..., tuple[Sequence[Real], Symbol]], state: Sequence[Real], again: Symbol
) -> list[Symbol]:
    """While `again` holds in any lane, do `state, again = step(*state)`. Return the state."""
    builder = again.builder
    variables = [_Variable(builder) for _ in state]
    body, after = builder.append_basic_block("repeat"), builder.append_basic_block("repeated")

    def branch(state: Sequence[Real], again: Symbol) -> None:
        for variable, value in zip(variables, state, strict=True):
            variable.set(value)
        builder.cbranch(again.any().llvm, body, after)

    branch(state, again)
    builder.position_at_end(body)
    branch(*step(*(variable.get() for variable in variables)))
    builder.position_at_end(after)
    return [variable.get() for variable in variables]
