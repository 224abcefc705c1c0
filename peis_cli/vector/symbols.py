"""Values that record LLVM instructions: one number, or one in each of eight lanes."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from peis_cli.vector import elementary
from peis_cli.vector.arithmetic import Operand, Real, unsupported
from peis_cli.vector.tables import WIDTH

DOUBLE, WORD, FLAG, INDEX = ir.DoubleType(), ir.IntType(64), ir.IntType(1), ir.IntType(32)
LANES = ir.VectorType(DOUBLE, WIDTH)

_INSTRUCTIONS = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_ORDERED = {"less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">=", "equal": "=="}
_LOGIC = {"bitwise_and": "and_", "bitwise_or": "or_", "invert": "not_"}
_INTRINSICS = {"sqrt": "llvm.sqrt", "absolute": "llvm.fabs", "floor": "llvm.floor"}


def is_lanes(value: Real) -> bool:
    return isinstance(value, Symbol) and isinstance(value.llvm.type, ir.VectorType)


def _like(element: ir.Type, lanes: bool) -> ir.Type:
    return ir.VectorType(element, WIDTH) if lanes else element


def _constant(element: ir.Type, number: float, lanes: bool) -> ir.Constant:
    return ir.Constant(_like(element, lanes), [number] * WIDTH if lanes else number)


def _shuffle(builder: ir.IRBuilder, vector: ir.Value, order: list[int]) -> ir.Value:
    return builder.shuffle_vector(vector, vector, ir.Constant(_like(INDEX, True), order))


def lower(builder: ir.IRBuilder, value: Real, lanes: bool, element: ir.Type = DOUBLE) -> ir.Value:
    """A symbol or a Python number as an LLVM double or flag, spread over the lanes if asked."""
    if not isinstance(value, Symbol):
        return _constant(element, float(value) if element == DOUBLE else int(bool(value)), lanes)
    llvm, own = value.llvm, value.element
    if own != element and element == DOUBLE:
        convert = builder.uitofp if own == FLAG else builder.sitofp
        llvm = convert(llvm, _like(DOUBLE, is_lanes(value)))
    elif own != element:
        llvm = (value != 0).llvm
    if lanes and not is_lanes(value):
        first = builder.insert_element(ir.Constant(_like(element, True), None), llvm, INDEX(0))
        return _shuffle(builder, first, [0] * WIDTH)
    return llvm


def _call(builder: ir.IRBuilder, name: str, result: ir.Type, *args: ir.Value) -> ir.Value:
    kind = ir.FunctionType(result, [arg.type for arg in args])
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    # Pure, so that LLVM lifts a call on parameters alone out of every loop. llvmlite's own `add`
    # does not know the last two.
    set.update(function.attributes, ("readnone", "nounwind", "willreturn", "speculatable"))
    return builder.call(function, args)


def _lgamma(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    if x.type == DOUBLE:
        return _call(builder, "lgamma", DOUBLE, x)
    for lane in map(INDEX, range(WIDTH)):
        x = builder.insert_element(x, _lgamma(builder, builder.extract_element(x, lane)), lane)
    return x


class Symbol(Operand):
    """A value in the function being built. It stays one number until it meets the lanes."""

    def __init__(self, builder: ir.IRBuilder, llvm: ir.Value) -> None:
        self.builder, self.llvm = builder, llvm

    @property
    def element(self) -> ir.Type:
        return getattr(self.llvm.type, "element", self.llvm.type)

    def number(self) -> Symbol:
        return Symbol(self.builder, lower(self.builder, self, is_lanes(self)))

    def primitive(self, name: str, *args: Real) -> Real:
        if name in elementary.FUNCTIONS:
            return elementary.FUNCTIONS[name](self.number())
        if name == "add" and all(getattr(arg, "element", None) == FLAG for arg in args):
            raise TypeError("NumPy takes a sum of comparisons for `or`. Write 1.0 * (a > b) + ...")
        if name == "divide" and is_lanes(args[0]) and not is_lanes(args[1]):
            return args[0] * np.divide(1.0, args[1])  # one division, outside the loop
        return Symbol(self.builder, self._emit(name, args, any(map(is_lanes, args))))

    def _emit(self, name: str, args: tuple[Real, ...], lanes: bool) -> ir.Value:
        builder = self.builder
        if name in _LOGIC:
            return getattr(builder, _LOGIC[name])(*(lower(builder, a, lanes, FLAG) for a in args))
        if name == "where":
            condition = lower(builder, args[0], is_lanes(args[0]), FLAG)
            return builder.select(condition, *(lower(builder, a, lanes) for a in args[1:]))
        values = [lower(builder, arg, lanes) for arg in args]
        if name in _INSTRUCTIONS:
            return getattr(builder, _INSTRUCTIONS[name])(*values, flags=("contract",))
        if name in _ORDERED:
            return builder.fcmp_ordered(_ORDERED[name], *values)
        if name == "not_equal":
            return builder.fcmp_unordered("!=", *values)
        if name == "negative":
            return builder.fneg(*values)
        if name in _INTRINSICS:
            suffix = f".v{WIDTH}f64" if lanes else ".f64"
            return _call(builder, _INTRINSICS[name] + suffix, values[0].type, *values)
        if name == "gammaln":
            return _lgamma(builder, *values)
        raise unsupported(name)

    def bits(self) -> Bits:
        return Bits(self.builder, self.builder.bitcast(self.llvm, _like(WORD, is_lanes(self))))

    def pick(self, order: list[int]) -> Symbol:
        """The lanes in another order, perhaps with repeats."""
        return Symbol(self.builder, _shuffle(self.builder, self.llvm, order))

    def times(self, factors: Iterable[float]) -> Symbol:
        """Each lane times its own constant."""
        return self * self._constants(factors)

    def lane_numbers(self) -> Symbol:
        return self._constants(range(WIDTH))

    def _constants(self, numbers: Iterable[float]) -> Symbol:
        return Symbol(self.builder, ir.Constant(LANES, list(map(float, numbers))))

    def lane(self, index: int) -> Symbol:
        return Symbol(self.builder, self.builder.extract_element(self.llvm, INDEX(index)))

    def across(self, combine: Callable[[Real, Real], Real]) -> Symbol:
        """Combine the lanes pairwise into one number."""
        value, stride = self, WIDTH // 2
        while stride:
            value = combine(value, value.pick([lane ^ stride for lane in range(WIDTH)]))
            stride //= 2
        return value.lane(0)

    def any(self) -> Symbol:
        """Whether a condition holds in any lane."""
        packed = self.builder.bitcast(self.llvm, ir.IntType(WIDTH))
        return Symbol(self.builder, self.builder.icmp_unsigned("!=", packed, packed.type(0)))


def _bitwise(instruction: str) -> Callable[[Bits, Bits | int], Bits]:
    def emit(self: Bits, other: Bits | int) -> Bits:
        lanes = self.llvm.type != WORD
        operand = other.llvm if isinstance(other, Bits) else _constant(WORD, other, lanes)
        return Bits(self.builder, getattr(self.builder, instruction)(self.llvm, operand))

    return emit


class Bits:
    """Unsigned 64-bit words, for the inside of doubles and of random number generators."""

    def __init__(self, builder: ir.IRBuilder, llvm: ir.Value) -> None:
        self.builder, self.llvm = builder, llvm

    __add__, __sub__ = _bitwise("add"), _bitwise("sub")
    __lshift__, __rshift__ = _bitwise("shl"), _bitwise("lshr")
    __or__, __xor__ = _bitwise("or_"), _bitwise("xor")

    def double(self) -> Symbol:
        kind = _like(DOUBLE, self.llvm.type != WORD)
        return Symbol(self.builder, self.builder.bitcast(self.llvm, kind))
