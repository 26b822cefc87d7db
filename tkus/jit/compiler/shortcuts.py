"""Private interfaces of Numba and llvmlite that save time, for the child process only.

If a release of theirs breaks one, the child fails, and its parent compiles without them.
"""

import ctypes
from typing import Any

from llvmlite.binding import ExecutionEngine, get_process_triple, set_option

_NOWHERE = ctypes.c_void_p()


def apply() -> None:
    """Call this before Numba is imported, since it binds the methods of `ExecutionEngine` then."""
    # Numba would make machine code of every step, which takes a tenth of the time and never runs.
    ExecutionEngine.finalize_object = lambda _: None
    ExecutionEngine.get_function_address = lambda *_: ctypes.addressof(_NOWHERE)
    ExecutionEngine.get_global_value_address = lambda *_: ctypes.addressof(_NOWHERE)
    if get_process_triple().startswith("x86"):  # Or choices that the data decide become branches.
        set_option("tkus", "-x86-cmov-converter=false")

    from numba.core.typing.templates import AttributeTemplate, infer_getattr

    from tkus.jit.compiler import argument_types, codegen, lowering

    # With `_nrt` off, a kernel that allocates fails to compile at the line where it does so.
    codegen.OPTIONS["_nrt"] = False
    codegen.STEP_OPTIONS["no_cfunc_wrapper"] = True

    # One rule for all fields, where the public interface compiles a small function for each.
    @infer_getattr
    class Fields(AttributeTemplate):
        key = argument_types.HasFields

        def generic_resolve(self, owner: Any, name: str) -> Any:
            return owner.field_types.get(name)

    lowering.declare_field = lambda name: None  # type: ignore[assignment]
