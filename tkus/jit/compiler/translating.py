"""From a kernel's Python source, through Numba, to object code that stands alone."""

import json
from importlib import import_module
from types import FunctionType, ModuleType
from typing import Any

import llvmlite.binding as llvm
import numba
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic, register_jitable

from tkus.jit import machine
from tkus.jit.compiler.argument_types import Bundle, type_of
from tkus.jit.compiler.lowering import get_member, trap_if
from tkus.jit.marks import INLINING, Feature

# `_nrt` is private to Numba. Off, it makes a kernel that allocates fail to compile, rather than
# call a runtime that will not be loaded.
OPTIONS = {"_nrt": False, "error_model": "numpy"}
_FROM_THE_C_LIBRARY = ("llvm.", "memset", "memcpy", "memmove")


def compile_request(request: str) -> bytes:
    wanted = json.loads(request)
    kernel = getattr(import_module(wanted["module"]), wanted["name"]).function
    arguments = type_of(wanted["arguments"], wanted["checks_bounds"])
    with global_compiler_lock:
        entry = _entry_point(_Translator(wanted["features"]).translate(kernel), arguments)
        return _object_code(llvm.parse_assembly(entry.inspect_llvm()), entry.native_name)


class _Translator:
    """Copies steps for Numba, each with globals in which the features are constants."""

    def __init__(self, features: list[str]) -> None:
        self._features = features
        self._copies: dict[object, Any] = {}

    def translate(self, value: Any) -> Any:
        if isinstance(value, Feature):
            return value.name in self._features
        if isinstance(value, FunctionType) and value in INLINING:
            return self._function(value)
        if isinstance(value, ModuleType) and any(f.__module__ == value.__name__ for f in INLINING):
            return self._module(value)
        return value

    def _module(self, module: ModuleType) -> ModuleType:
        if module not in self._copies:
            copy = self._copies[module] = ModuleType(module.__name__)
            vars(copy).update({name: self.translate(v) for name, v in vars(module).items()})
        return self._copies[module]

    def _function(self, function: FunctionType) -> FunctionType:
        namespace = vars(self._module(import_module(function.__module__)))
        if function not in self._copies:
            options = OPTIONS | {"forceinline": INLINING[function], "no_cfunc_wrapper": True}
            copy = FunctionType(function.__code__, namespace)
            self._copies[function] = register_jitable(**options)(copy)
        return self._copies[function]


def _entry_point(kernel: FunctionType, arguments: Bundle) -> Any:
    """A C function that calls the kernel with the arguments in a run of words."""
    kinds = tuple(kind for kind, _ in arguments.fields.values())
    compiled = numba.njit(kinds, no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)(kernel)
    body = compiled.overloads[kinds]

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        context.add_linking_libs([body.library])
        given = [get_member(context, builder, arguments, values[0], n) for n in arguments.fields]
        status, result = context.call_internal_no_propagate(
            builder, body.fndesc, body.signature, given
        )
        trap_if(builder, status.is_error)  # Reporting an exception would need Numba.
        if body.signature.return_type == types.none:
            return context.get_constant(types.int64, 0)
        return context.cast(builder, result, body.signature.return_type, types.int64)

    call = intrinsic(lambda typing_context, words: (types.int64(words), generate))
    return numba.cfunc(types.int64(types.voidptr), **OPTIONS)(lambda words: call(words))


def _object_code(module: Any, entry: str) -> bytes:
    module.get_function(entry).name = machine.ENTRY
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
            raise TypeError(f"a kernel needs {symbol.name}, which is not there without Numba")
    return target.emit_object(module)
