"""Private interfaces of Numba and llvmlite that make compiling faster, for the child process only.

If a release of theirs breaks one, the child fails, and its parent compiles without them.
"""

import ctypes
from typing import Any

from llvmlite.binding import ExecutionEngine

# With `_nrt` off, a kernel that allocates fails to compile at the line where it does so.
OPTIONS = {"_nrt": False}
STEP_OPTIONS = {"no_cfunc_wrapper": True}
_NOWHERE = ctypes.c_void_p()


def skip_machine_code() -> None:
    """Numba would make machine code of every step, which takes a tenth of the time and never runs.

    Call this before Numba is imported, since it binds these methods then.
    """
    ExecutionEngine.finalize_object = lambda _: None
    ExecutionEngine.get_function_address = lambda *_: ctypes.addressof(_NOWHERE)
    ExecutionEngine.get_global_value_address = lambda *_: ctypes.addressof(_NOWHERE)


def type_fields_directly() -> None:
    """One rule for all fields, where the public interface compiles a small function for each."""
    from numba.core.typing.templates import AttributeTemplate, infer_getattr

    from tkus.jit.compiler import lowering
    from tkus.jit.compiler.argument_types import HasFields

    @infer_getattr
    class Fields(AttributeTemplate):
        key = HasFields

        def generic_resolve(self, owner: HasFields, name: str) -> Any:
            return owner.field_types.get(name)

    lowering.declare_field = lambda name: None  # type: ignore[assignment]
