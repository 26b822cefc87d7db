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
from tkus.jit.compiler.argument_types import field_names, type_of
from tkus.jit.decorators import INLINING, Feature, has_steps
from tkus.jit.fingerprints import CompileRequest
from tkus.jit.restrictions import KernelError

_FROM_THE_C_LIBRARY = ("llvm.", "memset", "memcpy", "memmove")
_COLOUR = re.compile(r"\x1b\[\d+m")
_LOCK = threading.Lock()


def compile_kernel(
    function: Callable[..., Any],
    request: CompileRequest,
    options: dict[str, Any] | None = None,
    step_options: dict[str, Any] | None = None,
) -> bytes:
    """Numba gets `options` for every function, and `step_options` for all but the entry point."""
    if numba.config.DISABLE_JIT:
        raise InputError(
            "tkus has to compile in this process, where Numba is switched off. "
            "Take disable_jit out of .numba_config.yaml, or run in another folder"
        )
    options = {"error_model": "numpy"} | (options or {})
    with _LOCK:
        arguments = type_of(request.arguments, request.checks_bounds)
        for name in field_names(arguments):
            lowering.declare_field(name)
        kernel = _Copier(request.features, options | (step_options or {})).copy(function)
        unpack, as_word = lowering.unpacker(arguments), lowering.as_word
        as_c_function = numba.cfunc(types.int64(types.voidptr), **options)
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


class _Copier:
    """Copies steps for Numba, each with globals in which the features are constants."""

    def __init__(self, features: list[str], options: dict[str, Any]) -> None:
        self._features, self._options = features, options
        self._copies: dict[object, Any] = {}

    def copy(self, value: Any) -> Any:
        if isinstance(value, Feature):
            return value.name in self._features
        if isinstance(value, FunctionType) and value in INLINING:
            return self._function(value)
        if isinstance(value, ModuleType) and has_steps(value):
            return self._module(value)
        return value

    def _module(self, module: ModuleType) -> ModuleType:
        if module not in self._copies:
            copy = self._copies[module] = ModuleType(module.__name__)
            vars(copy).update({name: self.copy(v) for name, v in vars(module).items()})
        return self._copies[module]

    def _function(self, function: FunctionType) -> FunctionType:
        namespace = vars(self._module(import_module(function.__module__)))
        if function not in self._copies:
            register = register_jitable(**self._options, forceinline=INLINING[function])
            self._copies[function] = register(FunctionType(function.__code__, namespace))
        return self._copies[function]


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
