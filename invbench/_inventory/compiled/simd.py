"""A pack of eight float64 values that Numba keeps in vector registers.

A row of forecasts is too short for the compiler to vectorise by itself, and reading it one value
at a time takes most of the kernel's time. LLVM maps a pack to whatever the processor has.
"""

# mypy: allow-untyped-defs, allow-untyped-calls, allow-untyped-decorators, allow-subclassing-any

import operator

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8
_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)


class _Pack(types.Type):
    def __init__(self):
        super().__init__(name="Pack")


_PACK = _Pack()


@register_model(_Pack)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager, pack):
        super().__init__(manager, pack, _DOUBLES)


def _spread(builder, value):
    vector = ir.VectorType(value.type, WIDTH)(ir.Undefined)
    first = builder.insert_element(vector, value, cgutils.int32_t(0))
    return builder.shuffle_vector(first, vector, ir.VectorType(cgutils.int32_t, WIDTH)(None))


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
    """`filled(value)`: a pack of one value."""
    return _PACK(types.float64), lambda context, builder, _, args: _spread(builder, args[0])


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
        pack = _call(builder, name, values, source, cgutils.int32_t(1), wanted, values(None))
        return pack if bits == 64 else builder.fpext(pack, _DOUBLES)

    return _PACK(array, _index_of(array), types.intp), generate


@intrinsic
def gather(_, array, index, stride):
    """`gather(array, index, stride)`: a pack of values that lie `stride` bytes apart."""

    def generate(context, builder, _, args):
        cell = _cell(context, builder, array, *args[:2])
        pack = ir.VectorType(cell.type.pointee, WIDTH)(ir.Undefined)
        for lane in map(cgutils.intp_t, range(WIDTH)):  # Quicker than the processor's own gather.
            start = builder.bitcast(cell, cgutils.voidptr_t)
            address = builder.bitcast(builder.gep(start, [builder.mul(lane, args[2])]), cell.type)
            pack = builder.insert_element(pack, builder.load(address), lane)
        return pack if array.dtype.bitwidth == 64 else builder.fpext(pack, _DOUBLES)

    return _PACK(array, _index_of(array), types.intp), generate


@intrinsic
def store(_, array, index, count, pack):
    """`store(array, index, count, pack)`: the reverse of `load`, for a C-contiguous array."""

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

    return types.none(array, _index_of(array), types.intp, _PACK), generate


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
def total(_, pack):
    """`total(pack)`: the sum of its values."""

    def generate(context, builder, _, args):
        name, zero = f"llvm.vector.reduce.fadd.v{WIDTH}f64", ir.DoubleType()(-0.0)
        return _call(builder, name, ir.DoubleType(), zero, args[0], fastmath=("reassoc",))

    return types.float64(_PACK), generate


@intrinsic
def magnitude(_, pack):
    """`magnitude(pack)`: the absolute values."""
    name = f"llvm.fabs.v{WIDTH}f64"
    return _PACK(_PACK), lambda context, builder, _, args: _call(builder, name, _DOUBLES, args[0])


def _define(operation, instruction):
    @type_callable(operation)
    def on_packs(_):
        return lambda left, right: _PACK if left == right == _PACK else None

    @lower_builtin(operation, _Pack, _Pack)
    def generate(context, builder, _, args):
        return getattr(builder, instruction)(*args, flags=("contract",))


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
