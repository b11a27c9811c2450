"""A SIMD vector: eight float64 values that Numba keeps in registers.

A row of forecasts is too short for the compiler to vectorise by itself, and reading it one value
at a time takes most of the kernel's time. LLVM maps a vector to whatever the processor has.
"""

# mypy: allow-untyped-defs, allow-untyped-calls, allow-untyped-decorators, allow-subclassing-any

import operator

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8
_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)


class _Lanes(types.Type):
    def __init__(self):
        super().__init__(name="Lanes")


_LANES = _Lanes()


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager, vector):
        super().__init__(manager, vector, _DOUBLES)


def _spread(builder, value):
    empty = ir.VectorType(value.type, WIDTH)(ir.Undefined)
    first = builder.insert_element(empty, value, cgutils.int32_t(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(cgutils.int32_t, WIDTH)(None))


def _call(builder, name, returns, *arguments, **options):
    signature = ir.FunctionType(returns, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, name)
    return builder.call(function, arguments, **options)


def _index_of(array):
    return types.UniTuple(types.intp, array.ndim)


def _cell(context, builder, array_type, array, index):
    view, index = (
        context.make_array(array_type)(context, builder, array),
        cgutils.unpack_tuple(builder, index),
    )
    return cgutils.get_item_pointer(context, builder, array_type, view, index)


def _first_lanes(builder, count):
    lanes = ir.VectorType(cgutils.intp_t, WIDTH)(list(range(WIDTH)))
    return builder.icmp_signed("<", lanes, _spread(builder, count))


@intrinsic
def filled(_, value):
    """`filled(value)`: a vector of one value."""
    return _LANES(types.float64), lambda context, builder, _, args: _spread(builder, args[0])


@intrinsic
def load(_, array, index, count):
    """`load(array, index, count)`: up to `count` values along the last axis, then zeros.

    `index` is a tuple, and the last axis must be contiguous. No memory past the values asked for
    is touched.
    """

    def generate(context, builder, _, args):
        start = _cell(context, builder, array, *args[:2])
        wanted = _first_lanes(builder, args[2])
        values = ir.VectorType(context.get_value_type(array.dtype), WIDTH)
        bits = array.dtype.bitwidth
        name = f"llvm.masked.load.v{WIDTH}f{bits}.p0"
        source = builder.bitcast(start, values.as_pointer())
        vector = _call(builder, name, values, source, cgutils.int32_t(1), wanted, values(None))
        return vector if bits == 64 else builder.fpext(vector, _DOUBLES)

    return _LANES(array, _index_of(array), types.intp), generate


@intrinsic
def gather(_, array, index, stride):
    """`gather(array, index, stride)`: a vector of values that lie `stride` bytes apart."""

    def generate(context, builder, _, args):
        cell = _cell(context, builder, array, *args[:2])
        vector = ir.VectorType(cell.type.pointee, WIDTH)(ir.Undefined)
        for lane in map(cgutils.intp_t, range(WIDTH)):  # Quicker than the processor's own gather.
            start = builder.bitcast(cell, cgutils.voidptr_t)
            address = builder.bitcast(builder.gep(start, [builder.mul(lane, args[2])]), cell.type)
            vector = builder.insert_element(vector, builder.load(address), lane)
        return vector if array.dtype.bitwidth == 64 else builder.fpext(vector, _DOUBLES)

    return _LANES(array, _index_of(array), types.intp), generate


@intrinsic
def store(_, array, index, count, vector):
    """`store(array, index, count, vector)`: the reverse of `load`, for a C-contiguous array."""

    def generate(context, builder, _, args):
        start = _cell(context, builder, array, *args[:2])
        wanted = _first_lanes(builder, args[2])
        values = ir.VectorType(context.get_value_type(array.dtype), WIDTH)
        bits = array.dtype.bitwidth
        narrowed = args[3] if bits == 64 else builder.fptrunc(args[3], values)
        target = builder.bitcast(start, values.as_pointer())
        name = f"llvm.masked.store.v{WIDTH}f{bits}.p0"
        _call(builder, name, ir.VoidType(), narrowed, target, cgutils.int32_t(1), wanted)
        return context.get_dummy_value()

    return types.none(array, _index_of(array), types.intp, _LANES), generate


@intrinsic
def prefetch(_, array, index):
    """`prefetch(array, index)`: a hint that a cell will be read soon. It may lie past the end."""

    def generate(context, builder, _, args):
        cell = _cell(context, builder, array, *args[:2])
        address = builder.bitcast(cell, cgutils.voidptr_t)
        to_read, keep_near, as_data = map(cgutils.int32_t, (0, 3, 1))
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, to_read, keep_near, as_data)
        return context.get_dummy_value()

    return types.none(array, _index_of(array)), generate


@intrinsic
def total(_, vector):
    """`total(vector)`: the sum of its values."""

    def generate(context, builder, _, args):
        name, zero = f"llvm.vector.reduce.fadd.v{WIDTH}f64", ir.DoubleType()(-0.0)
        return _call(builder, name, ir.DoubleType(), zero, args[0], fastmath=("reassoc",))

    return types.float64(_LANES), generate


@intrinsic
def magnitude(_, vector):
    """`magnitude(vector)`: the absolute values."""
    name = f"llvm.fabs.v{WIDTH}f64"
    return _LANES(_LANES), lambda context, builder, _, args: _call(builder, name, _DOUBLES, args[0])


def _define(operation, instruction):
    @type_callable(operation)
    def on_vectors(_):
        return lambda left, right: _LANES if left == right == _LANES else None

    @lower_builtin(operation, _Lanes, _Lanes)
    def generate(context, builder, _, args):
        return getattr(builder, instruction)(*args, flags=("contract",))


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
