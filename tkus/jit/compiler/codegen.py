"""From a kernel's Python function, through Numba, to object code that needs no runtime."""

import re
import threading
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import llvmlite.binding as llvm
import numba
from numba import types
from numba.extending import register_jitable

from tkus.core.errors import InputError
from tkus.jit import machine
from tkus.jit.compiler import lowering
from tkus.jit.compiler.argument_types import FIELD_NAMES, type_of
from tkus.jit.decorators import INLINING, Feature, has_steps
from tkus.jit.fingerprints import CompileRequest
from tkus.jit.restrictions import KernelError

_FROM_THE_C_LIBRARY = ("llvm.", "memset", "memcpy", "memmove")
_COLOUR = re.compile(r"\x1b\[\d+m")
_LOCK = threading.Lock()
OPTIONS: dict[str, Any] = {"error_model": "numpy"}
"""Numba gets these for every function."""
STEP_OPTIONS: dict[str, Any] = {}
"""And these too, for all but the entry point."""


def compile_kernel(function: Callable[..., Any], request: CompileRequest) -> bytes:
    if numba.config.DISABLE_JIT:
        raise InputError(
            "tkus has to compile in this process, where Numba is switched off. "
            "Take disable_jit out of .numba_config.yaml, or run in another folder"
        )
    with _LOCK:
        arguments = type_of(request.arguments, request.checks_bounds)
        for name in FIELD_NAMES:
            lowering.declare_field(name)
        kernel = _for_numba(function, request.features, {})
        unpack, as_word = lowering.unpacker(arguments), lowering.as_word
        as_c_function = numba.cfunc(types.int64(types.voidptr), **OPTIONS)
        try:
            entry = as_c_function(lambda words: as_word(kernel(*unpack(words))))
        except (numba.NumbaError, numba.UnsupportedBytecodeError) as error:
            raise _explained(str(error), function) from None
        return _object_code(llvm.parse_assembly(entry.inspect_llvm()), entry.native_name, function)


def _explained(message: str, kernel: Callable[..., Any]) -> KernelError:
    """Numba nests one message in another for each call on the way, so take the innermost."""
    message = _COLOUR.sub("", message).rpartition("(step: ")[2].partition("\n")[2] or message
    problem = message.strip().partition("\n")[0].rstrip(".:")
    steps = {Path(step.__code__.co_filename).resolve() for step in INLINING}
    places = [
        f"{Path(file).resolve()}, line {line}"
        for file, line in re.findall(r'File "([^"]+)", line (\d+)', message)
        if Path(file).resolve() in steps
    ]
    rule = "A kernel has only numbers, and flat arrays that it indexes, slices or loops over"
    return KernelError(places[0] if places else _start_of(kernel), f"{problem}. {rule}")


def _start_of(kernel: Callable[..., Any]) -> str:
    return f"{kernel.__code__.co_filename}, line {kernel.__code__.co_firstlineno}"


def _for_numba(value: Any, features: list[str], copies: dict[object, Any]) -> Any:
    """A step is copied with its module, so that the features are constants in its globals."""
    if isinstance(value, Feature):
        return value.name in features
    if isinstance(value, FunctionType) and value in INLINING:
        namespace = vars(_for_numba(import_module(value.__module__), features, copies))
        if value not in copies:
            register = register_jitable(**OPTIONS, **STEP_OPTIONS, forceinline=INLINING[value])
            copies[value] = register(FunctionType(value.__code__, namespace))
        return copies[value]
    if isinstance(value, ModuleType) and has_steps(value):
        if value not in copies:
            copy = copies[value] = ModuleType(value.__name__)
            vars(copy).update({n: _for_numba(v, features, copies) for n, v in vars(value).items()})
        return copies[value]
    return value


def _object_code(module: Any, entry: str, kernel: Callable[..., Any]) -> bytes:
    module.get_function(entry).name = machine.ENTRY
    module.link_in(_traps_in_place_of_python(module))
    for symbol in [*module.functions, *module.global_variables]:
        if not symbol.is_declaration and symbol.name != machine.ENTRY:
            symbol.linkage = "internal"
    target = machine.target_machine()
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    # Kernels' loops are short and jump about in memory.
    tuning.loop_vectorization = tuning.loop_unrolling = False
    passes = llvm.create_pass_builder(target, tuning)
    passes.getModulePassManager().run(module, passes)
    for symbol in [*module.functions, *module.global_variables]:
        if symbol.is_declaration and not symbol.name.startswith(_FROM_THE_C_LIBRARY):
            problem = f"{kernel.__name__} or one of its steps needs {symbol.name}"
            raise KernelError(_start_of(kernel), f"{problem}, but a kernel has no runtime")
    return target.emit_object(module)


def _traps_in_place_of_python(module: Any) -> Any:
    """The entry point calls Python and Numba only to report an exception. It traps instead."""
    entry = str(module.get_function(machine.ENTRY))
    traps = llvm.parse_assembly(
        "declare void @llvm.trap()\n"
        + "".join(
            f"define {re.search(r'(?m)^declare (.*[)])', str(function))[1]} "  # type: ignore[index]
            "{ call void @llvm.trap()\n unreachable }\n"
            for function in module.functions
            if function.is_declaration
            and f"@{function.name}(" in entry
            and not function.name.startswith(_FROM_THE_C_LIBRARY)
        )
    )
    traps.triple, traps.data_layout = module.triple, module.data_layout
    return traps
