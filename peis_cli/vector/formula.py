"""The bridge between numba's loops and formulas in plain arithmetic."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_jitable, register_model

from peis_cli.vector.arithmetic import Real, larger
from peis_cli.vector.bundles import Bundle, BundleType, Contents
from peis_cli.vector.symbols import DOUBLE, FLAG, LANES, Symbol, is_lanes, lower
from peis_cli.vector.tables import Fields, Table, block_count
from peis_cli.vector.views import TableView, View, as_pointer

Function = TypeVar("Function", bound=Callable[..., object])
_ADDRESS = cgutils.voidptr_t  # in whichever form numba keeps one

register_jitable(inline="always")(block_count)


class _LanesType(types.Type):
    """Lanes on their way from one formula to the next. numba itself cannot compute with them."""


class _EntryType(types.Type):
    def __init__(self, record: types.Record) -> None:
        self.record = record
        super().__init__(f"Entry({record})")


lanes_type = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, LANES))
register_model(_EntryType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _ADDRESS))


def _to_python(context: Any, builder: ir.IRBuilder, kind: types.Type, value: ir.Value) -> Any:
    """An argument as the formula sees it."""
    if isinstance(kind, BundleType):
        return kind.rebuild(Symbol(builder, part) for part in cgutils.unpack_tuple(builder, value))
    if isinstance(kind, types.Record):
        return View(builder, value, kind, lanes=True)
    if isinstance(kind, _EntryType):
        return View(builder, value, kind.record, lanes=False)
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        return TableView(builder, array.data, array.nitems, kind.dtype)
    if isinstance(kind, types.BaseTuple):
        parts = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
        items = [_to_python(context, builder, *part) for part in parts]
        return np.array(items) if isinstance(items[0], Symbol) else tuple(items)
    return Symbol(builder, value)


def _to_numba(context: Any, builder: ir.IRBuilder, result: Any) -> tuple[types.Type, ir.Value]:
    """A formula's result as numba sees it: its type and its value."""
    if result is None:
        return types.none, context.get_dummy_value()
    if isinstance(result, View):
        return _EntryType(result._record), as_pointer(builder, result._address, _ADDRESS)
    if isinstance(result, tuple | list | np.ndarray):
        kinds, values = zip(*(_to_numba(context, builder, item) for item in result), strict=True)
        kind = types.BaseTuple.from_types(kinds)
        return kind, context.make_tuple(builder, kind, values)
    if isinstance(result, bool) or (isinstance(result, Symbol) and result.llvm.type == FLAG):
        return types.boolean, lower(builder, result, False, FLAG)
    kind = lanes_type if is_lanes(result) else types.float64
    return kind, lower(builder, result, is_lanes(result))


def _scratch(arguments: Sequence[ir.Type]) -> ir.IRBuilder:
    function = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), arguments), "scratch")
    return ir.IRBuilder(function.append_basic_block())


def formula(function: Function) -> Function:
    """Let kernels call a function of plain arithmetic, which is unrolled in place."""

    def run(context: Any, builder: ir.IRBuilder, kinds: Any, values: Any) -> Any:
        arguments = [
            _to_python(context, builder, *pair) for pair in zip(kinds, values, strict=True)
        ]
        return _to_numba(context, builder, function(*arguments))

    @cache
    def result_type(kinds: tuple[types.Type, ...]) -> types.Type:
        from numba.core.registry import cpu_target

        context = cpu_target.target_context
        builder = _scratch([context.get_value_type(kind) for kind in kinds])
        return run(context, builder, kinds, builder.function.args)[0]

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        return run(context, builder, signature.args, values)[1]

    def typer(_: Any, *given: types.Type) -> Any:
        kinds = tuple(map(types.unliteral, given))
        return result_type(kinds)(*kinds), emit

    # numba matches a call to the parameters that it finds here.
    context = inspect.Parameter("typing_context", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    parameters = [context, *inspect.signature(function).parameters.values()]
    vars(typer)["__signature__"] = inspect.Signature(parameters)
    typer.__name__ = typer.__qualname__ = function.__name__
    return intrinsic(typer)


@formula
def entry(table: Table[Fields], index: int) -> Fields:
    """One entry of a table, where `table[k]` is a block of eight."""
    return cast(Fields, cast(TableView, table).entry(cast(Symbol, index).llvm))


@formula
def lanes(number: Real) -> Real:
    """The number in every lane."""
    return Symbol(number.builder, lower(number.builder, number, lanes=True))


@formula
def lanes_total(values: Real) -> Real:
    return values.across(np.add)


@formula
def lanes_largest(values: Real) -> Real:
    """The largest of lanes that hold no NaN."""
    return values.across(larger)


class Rehearsal:
    """Symbols on which to run a function outside any kernel, to see what it would compile to."""

    def __init__(self) -> None:
        self._builder = _scratch([])

    def symbols(self, count: int, lanes: bool) -> np.ndarray:
        cells = [self._builder.alloca(LANES if lanes else DOUBLE) for _ in range(count)]
        return np.array([Symbol(self._builder, self._builder.load(cell)) for cell in cells])

    def traced(self, value: Contents) -> Contents:
        """The object as a formula would get it from a Bundle."""
        bundle = Bundle(value)
        return bundle.kind.rebuild(iter(self.symbols(len(bundle.floats), lanes=False)))

    def keep(self, results: Iterable[Real]) -> None:
        """Put results, which may be mere constants, into the listing."""
        for result in results:
            self._builder.store(lower(self._builder, result, True), self._builder.alloca(LANES))

    def listing(self) -> str:
        return str(self._builder.function)
