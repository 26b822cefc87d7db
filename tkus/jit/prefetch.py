"""A hint that asks the processor to fetch an array element before it is needed."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from tkus.jit.compiling import Records

_READ, _KEEP_CLOSE, _DATA = 0, 3, 1


def prefetch(array: Records, index: int) -> None:
    """Never faults, so the index may lie outside the array. Without the JIT it does nothing."""


@intrinsic
def _prefetch_address(typing_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer, int32 = cgutils.voidptr_t, ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, int32, int32, int32])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        hints = [int32(hint) for hint in (_READ, _KEEP_CLOSE, _DATA)]
        builder.call(function, [builder.inttoptr(arguments[0], pointer), *hints])

    return types.void(types.intp), generate


@overload(prefetch, jit_options={"_nrt": False, "forceinline": True})
def _compiled_prefetch(array: Any, index: Any) -> Any:
    size = array.dtype.size

    def implementation(array: Any, index: Any) -> None:
        _prefetch_address(types.intp(array.ctypes.data) + types.intp(index) * size)

    return implementation
