"""Three things that the processor can do and Numba has no words for."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

CHUNK = 8


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [index])


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start loading `array[index]`, so that a batch waits for memory once and not once per node."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        address = builder.bitcast(_address(context, builder, signature.args[0], *arguments), pointer)
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        function = get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        reading, keep_close, data = word(0), word(3), word(1)
        builder.call(function, [address, reading, keep_close, data])

    return types.void(array, types.intp), generate


@intrinsic
def copy_chunk(_: Any, target: Any, to: Any, source: Any, start: Any) -> Any:
    """`target[to : to + CHUNK] = source[start : start + CHUNK]` as one load and one store."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        chunk = ir.VectorType(context.get_data_type(source.dtype), CHUNK).as_pointer()
        there = builder.bitcast(_address(context, builder, signature.args[0], *arguments[:2]), chunk)
        here = builder.bitcast(_address(context, builder, signature.args[2], *arguments[2:]), chunk)
        builder.store(builder.load(here, align=1), there, align=1)

    return types.void(target, types.intp, source, types.intp), generate


@intrinsic
def likely(_: Any, condition: Any) -> Any:
    """`condition`, with a hint to lay out the code for its being true."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bit = ir.IntType(1)
        expect = get_or_insert_function(builder.module, ir.FunctionType(bit, [bit, bit]), "llvm.expect.i1")
        return builder.call(expect, [arguments[0], bit(1)])

    return types.boolean(types.boolean), generate
