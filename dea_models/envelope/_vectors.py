"""Short vectors that stay in a processor's registers, for kernels to use as they would arrays.

numba vectorises only long loops, and a programme has about eight rows. A vector here is an LLVM
value with NumPy's arithmetic and comparisons, and each of its entries is a *lane*. Without
compilation it is a NumPy array.

The body of each function below says what it computes, and runs when compilation is off. Its
decorator gives the instructions that kernels use in its place.
"""

import inspect
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_builtin
from numba.extending import models, register_model, type_callable

from ..base._typing import Floats, Mask

Vector: TypeAlias = Floats
Flags: TypeAlias = Mask
# A tuple with an entry per lane. Its length is part of its type, so a kernel compiles for it.
Lanes: TypeAlias = tuple[int, ...]

_DOUBLE = ir.DoubleType()
_BIT = ir.IntType(1)
_INT = ir.IntType(32)


def lanes_for(n_rows: int) -> Lanes:
    """Choose a width for ``n_rows`` entries. There are few widths, since each is compiled anew."""
    multiple = 8 if n_rows <= 32 else 32
    return (0,) * (math.ceil(n_rows / multiple) * multiple)


class _VectorType(types.Type):
    """numba's type for a vector of floats, or of flags."""

    def __init__(self, n_lanes: int, flags: bool = False) -> None:
        self.n_lanes = n_lanes
        self.flags = flags
        super().__init__(f"Flags{n_lanes}" if flags else f"Vector{n_lanes}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector_type: _VectorType) -> None:
        element = _BIT if vector_type.flags else _DOUBLE
        super().__init__(manager, vector_type, ir.VectorType(element, vector_type.n_lanes))


def _count_lanes(arg_types: Sequence[types.Type]) -> int:
    """Find a call's width from its first argument that is a vector or a ``Lanes``."""
    for arg_type in arg_types:
        if isinstance(arg_type, _VectorType):
            return arg_type.n_lanes
        if isinstance(arg_type, types.UniTuple):
            return len(arg_type)
    return 0


class _Emitter:
    """Writes the LLVM instructions of one call."""

    def __init__(self, context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> None:
        self.context = context
        self.builder = builder
        self.arg_types = signature.args
        self.args = args
        self.n_lanes = _count_lanes(signature.args)
        self.type = ir.VectorType(_DOUBLE, self.n_lanes)

    def broadcast(self, value: ir.Value) -> ir.Value:
        """Put a scalar in every lane."""
        zeros = ir.VectorType(value.type, self.n_lanes)(None)
        in_first_lane = self.builder.insert_element(zeros, value, _INT(0))
        from_first_lane = ir.VectorType(_INT, self.n_lanes)(None)
        return self.builder.shuffle_vector(in_first_lane, in_first_lane, from_first_lane)

    def scalar(self, k: int, scalar_type: types.Type) -> ir.Value:
        """Return the argument k as a scalar of a given type."""
        return self.context.cast(self.builder, self.args[k], self.arg_types[k], scalar_type)

    def vector(self, k: int) -> ir.Value:
        """Return the argument k as a vector."""
        if isinstance(self.arg_types[k], _VectorType):
            return self.args[k]
        return self.broadcast(self.scalar(k, types.float64))

    def intrinsic(
        self, name: str, result: ir.Type, args: Sequence[ir.Value], fastmath: Sequence[str] = ()
    ) -> ir.Value:
        """Call one of LLVM's own functions on vectors."""
        full_name = f"llvm.{name}.v{self.n_lanes}f64"
        if name.startswith("masked"):
            full_name += ".p0"  # The name spells out the type of a pointer too.
        function_type = ir.FunctionType(result, [arg.type for arg in args])
        function = cgutils.get_or_insert_function(self.builder.module, function_type, full_name)
        return self.builder.call(function, args, fastmath=fastmath)

    def bits(self) -> ir.Value:
        """Return the flags in the first argument as the bits of an integer."""
        return self.builder.bitcast(self.args[0], ir.IntType(self.n_lanes))

    def table(self) -> Any:
        """Return the first argument as an array."""
        return self.context.make_array(self.arg_types[0])(self.context, self.builder, self.args[0])

    def table_width(self) -> ir.Value:
        """Return the number of that table's columns."""
        return self.builder.extract_value(self.table().shape, 1)

    def address(self, full_width: bool, column: ir.Value | None = None) -> ir.Value:
        """Point into the row ``args[1]`` of the table. A full width is a column per lane."""
        row = self.scalar(1, types.intp)
        width = row.type(self.n_lanes) if full_width else self.table_width()
        offset = self.builder.mul(row, width)
        if column is not None:
            offset = self.builder.add(offset, column)
        return self.builder.gep(self.table().data, [offset])

    def row_pointer(self, full_width: bool = True) -> ir.Value:
        """Point to that row as a vector."""
        return self.builder.bitcast(self.address(full_width), self.type.as_pointer())


_Emit: TypeAlias = Callable[[_Emitter], ir.Value]


def _compiled(result: Any, emit: _Emit, overloads: Sequence[Sequence[Any]] = ()) -> Any:
    """Have kernels replace a function by ``emit``. ``result`` is a type, "vector" or "flags".

    For one of Python's own operators, ``overloads`` lists the types of the operands that it gains.
    """

    def result_type(*arg_types: types.Type) -> types.Type | None:
        if any(isinstance(arg, types.Array) and arg.layout != "C" for arg in arg_types):
            return None  # Its rows would be misread, so numba must refuse it.
        if overloads and not any(isinstance(arg, _VectorType) for arg in arg_types):
            return None  # The operator keeps its meaning for other types.
        if isinstance(result, str):
            return _VectorType(_count_lanes(arg_types), flags=result == "flags")
        return result

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        value = emit(_Emitter(context, builder, signature, args))
        return context.get_dummy_value() if result is types.none else value

    # numba reads a typer's signature, so that must have as many parameters as the function.
    typers: dict[int, Callable[..., Any]] = {
        1: lambda a: result_type(a),
        2: lambda a, b: result_type(a, b),
        3: lambda a, b, c: result_type(a, b, c),
    }

    def register(function: Callable[..., Any]) -> Callable[..., Any]:
        arity = len(inspect.signature(function).parameters)
        type_callable(function)(lambda context: typers[arity])
        if overloads:
            for arg_types in overloads:
                lower_builtin(function, *arg_types)(generate)
        else:
            lower_builtin(function, *[types.Any] * arity)(generate)
        return function

    return register


_UNARY = [(_VectorType,)]
_BINARY = [(_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)]


def _overload_arithmetic(function: Callable[..., Any], instruction: str) -> None:
    def emit(e: _Emitter) -> ir.Value:
        # "contract" lets a product and a sum fuse.
        return getattr(e.builder, instruction)(e.vector(0), e.vector(1), flags=["contract"])

    _compiled("vector", emit, _BINARY)(function)


def _overload_comparison(function: Callable[..., Any], symbol: str) -> None:
    def emit(e: _Emitter) -> ir.Value:
        return e.builder.fcmp_ordered(symbol, e.vector(0), e.vector(1))

    _compiled("flags", emit, _BINARY)(function)


_overload_arithmetic(operator.add, "fadd")
_overload_arithmetic(operator.sub, "fsub")
_overload_arithmetic(operator.mul, "fmul")
_overload_arithmetic(operator.truediv, "fdiv")
_overload_comparison(operator.lt, "<")
_overload_comparison(operator.le, "<=")
_overload_comparison(operator.gt, ">")
_overload_comparison(operator.eq, "==")
_overload_comparison(operator.ne, "!=")
_compiled("flags", lambda e: e.builder.and_(e.vector(0), e.vector(1)), _BINARY)(operator.and_)
_compiled("flags", lambda e: e.builder.or_(e.vector(0), e.vector(1)), _BINARY)(operator.or_)
_compiled("flags", lambda e: e.builder.not_(e.vector(0)), _UNARY)(operator.invert)
_compiled("vector", lambda e: e.intrinsic("fabs", e.type, [e.vector(0)]), _UNARY)(abs)


@_compiled("vector", lambda e: e.type([float(k) for k in range(e.n_lanes)]))
def lane_numbers(lanes: Lanes) -> Vector:
    """Return 0, 1, 2, ..."""
    return np.arange(len(lanes), dtype=float)


@_compiled("vector", lambda e: e.vector(0))
def filled(value: float, lanes: Lanes) -> Vector:
    """Put one value in every lane."""
    return np.full(len(lanes), float(value))


@_compiled("vector", lambda e: e.builder.load(e.row_pointer(), align=8, typ=e.type))
def load(table: Floats, row: int, lanes: Lanes) -> Vector:
    """Fetch a row of a C-ordered table that has a column per lane."""
    return table[row].copy()


@_compiled(types.none, lambda e: e.builder.store(e.args[2], e.row_pointer(), align=8))
def store(table: Floats, row: int, vector: Vector) -> None:
    """Overwrite a row of a C-ordered table that has a column per lane."""
    table[row] = vector


def _emit_cell(e: _Emitter) -> ir.Value:
    column = e.scalar(2, types.intp)
    return e.builder.load(e.address(full_width=False, column=column))


@_compiled(types.float64, _emit_cell)
def cell(table: Floats, row: int, column: int) -> float:
    """Fetch one entry, without the test for negative positions that indexing makes."""
    return float(table[row, column])


def _emit_load_padded(e: _Emitter) -> ir.Value:
    width = e.table_width()
    numbers = ir.VectorType(width.type, e.n_lanes)(list(range(e.n_lanes)))
    in_table = e.builder.icmp_signed("<", numbers, e.broadcast(width))
    pointer = e.row_pointer(full_width=False)
    alignment = _INT(8)
    zeros = e.type(None)
    return e.intrinsic("masked.load", e.type, [pointer, alignment, in_table, zeros])


@_compiled("vector", _emit_load_padded)
def load_padded(table: Floats, row: int, lanes: Lanes) -> Vector:
    """Fetch a row of a narrower table, with zeros in the spare lanes."""
    return np.append(table[row], np.zeros(len(lanes) - table.shape[1]))


@_compiled("vector", lambda e: e.builder.select(e.args[0], e.vector(1), e.vector(2)))
def where(flags: Flags, chosen: Vector | float, other: Vector | float) -> Vector:
    """Choose lane by lane."""
    return np.where(flags, chosen, other)


def _emit_maximum(e: _Emitter) -> ir.Value:
    first = e.vector(0)
    second = e.vector(1)
    return e.builder.select(e.builder.fcmp_ordered(">", second, first), second, first)


@_compiled("vector", _emit_maximum)
def maximum(first: Vector, second: Vector | float) -> Vector:
    """Take the larger in each lane. A NaN in the first stays."""
    return np.where(second > first, second, first)


def _emit_extreme(e: _Emitter, name: str) -> ir.Value:
    return e.intrinsic(f"vector.reduce.{name}", _DOUBLE, [e.args[0]], fastmath=["nnan", "nsz"])


@_compiled(types.float64, lambda e: _emit_extreme(e, "fmin"))
def least(vector: Vector) -> float:
    """Return the least entry, of a vector with no NaN."""
    return float(vector.min())


@_compiled(types.float64, lambda e: _emit_extreme(e, "fmax"))
def largest(vector: Vector) -> float:
    """Return the largest entry, of a vector with no NaN."""
    return float(vector.max())


def _emit_total(e: _Emitter) -> ir.Value:
    start = _DOUBLE(0.0)
    return e.intrinsic(
        "vector.reduce.fadd", _DOUBLE, [start, e.args[0]], fastmath=["reassoc", "nsz"]
    )


@_compiled(types.float64, _emit_total)
def total(vector: Vector) -> float:
    """Sum the entries."""
    return float(vector.sum())


@_compiled(types.boolean, lambda e: cgutils.is_true(e.builder, e.bits()))
def any_of(flags: Flags) -> bool:
    """Tell whether a flag is set."""
    return bool(flags.any())


def _emit_first_true(e: _Emitter) -> ir.Value:
    # With the last flag set as well, the answer is a valid position whatever the data hold.
    bits = e.bits()
    last_flag = bits.type(1 << (e.n_lanes - 1))
    position = e.builder.cttz(e.builder.or_(bits, last_flag), cgutils.true_bit)
    resize = e.builder.zext if e.n_lanes < types.intp.bitwidth else e.builder.trunc
    return resize(position, e.context.get_value_type(types.intp))


@_compiled(types.intp, _emit_first_true)
def first_true(flags: Flags) -> int:
    """Return the position of the first flag that is set, or else the last position."""
    return int(flags.argmax()) if flags.any() else len(flags) - 1
