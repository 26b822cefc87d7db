"""This processor as LLVM sees it, and object code loaded into this process."""

import ctypes
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import llvmlite.binding as llvm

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


def load(code: bytes) -> Callable[[int], int]:
    with _LOCK:
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        _ENGINES.append(engine)
        return _PROTOTYPE(engine.get_function_address(ENTRY))
