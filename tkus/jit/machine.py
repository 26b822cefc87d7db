"""This processor as LLVM sees it, and object code loaded into this process."""

import ctypes
import errno
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import llvmlite.binding as llvm

from tkus.core.errors import InputError

ENTRY = "tkus_kernel"
"""The one symbol of a kernel's object code: `int64 (int64 *words)`."""

# Unlike a Python function, it runs without the GIL.
_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)
_LOCK = threading.Lock()
_ENGINES: list[Any] = []  # Each owns the memory of one kernel's code.


@cache
def processor() -> tuple[str, str, str]:
    """The platform, the model and the instruction sets."""
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every platform.
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, model, features = processor()
    target = llvm.Target.from_triple(triple)
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(model, features, opt=3, reloc=relocation, jit=True)


def require_executable_memory() -> None:
    """Where the system forbids it, LLVM would load the code all the same, and the call crash."""
    try:
        llvm.check_jit_execution()
    except OSError as error:
        if error.errno == errno.ENOMEM:
            raise MemoryError("there is no memory left for the machine code of tkus") from None
        raise InputError(
            "tkus runs machine code that it compiles itself, and the system does not let this "
            "process make memory executable. Under systemd, set MemoryDenyWriteExecute=no, and "
            "under SELinux, allow execmem. For small data, NUMBA_DISABLE_JIT=1 runs the search as "
            "plain Python, which is hundreds of times slower"
        ) from None


def load(code: bytes) -> Callable[[int], int]:
    """The function in the object code. It takes the address of its arguments' words."""
    with _LOCK:
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        _ENGINES.append(engine)
        return _PROTOTYPE(engine.get_function_address(ENTRY))
