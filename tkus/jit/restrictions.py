"""What a kernel may not do. The bytecode shows it before anything is compiled."""

import builtins
import dis
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any

import numpy as np

from tkus.core.errors import InputError
from tkus.jit.arrays import prefetch
from tkus.jit.decorators import INLINING

EXIT_STATUS = 65
"""That of a compiler's process that has printed the arguments of a KernelError."""

_CALLABLE = (abs, bool, divmod, enumerate, float, int, len, max, min, pow, range, round, zip)
_CALLS = "a kernel calls only functions under @step or @inlined, and arithmetic such as min or len"
_ALLOCATES = "a kernel allocates nothing, so pass it an array that Python has made"
_BROKEN_BY = {
    **dict.fromkeys(["BUILD_LIST", "MAKE_FUNCTION"], ("builds a list or a function", _ALLOCATES)),
    **dict.fromkeys(["BUILD_MAP", "BUILD_CONST_KEY_MAP"], ("builds a dict", _ALLOCATES)),
    **dict.fromkeys(["FORMAT_VALUE", "FORMAT_SIMPLE"], ("formats text", _ALLOCATES)),
    "BUILD_SET": ("builds a set", _ALLOCATES),
    "IMPORT_NAME": ("imports a module", _CALLS),
    "RAISE_VARARGS": ("raises or asserts", "a kernel cannot raise, so return a status instead"),
}


class KernelError(InputError):
    """A kernel that cannot become machine code. Its arguments are the place and the problem."""

    def __str__(self) -> str:
        place, problem = self.args
        return (
            f"{place}: {problem}. To print or debug in a kernel, set NUMBA_DISABLE_JIT=1, "
            "which runs it as plain Python"
        )


def check(kernel: Callable[..., Any]) -> None:
    """Raise KernelError at the first line that breaks a rule, in the kernel or a step it calls."""
    functions = [kernel]
    for function in functions:  # The list grows as steps are found.
        for line, name, used in _uses(function):
            place = f"{function.__code__.co_filename}, line {line}"
            if name in _BROKEN_BY:
                deed, rule = _BROKEN_BY[name]
                raise KernelError(place, f"{function.__name__} {deed}, but {rule}")
            if not callable(used) or used in functions:
                continue
            if used in INLINING:
                functions.append(used)
            elif not _is_arithmetic(used):
                raise KernelError(place, f"{function.__name__} calls {name}, but {_rule_for(used)}")


def _uses(function: Callable[..., Any]) -> Iterator[tuple[int | None, str, Any]]:
    """The line, name and value of each global such as `np.zeros`, and of each other instruction."""
    namespace, name, used = vars(builtins) | function.__globals__, "", None
    for each in dis.get_instructions(function):
        if each.opname == "LOAD_GLOBAL":
            name, used = each.argval, namespace.get(each.argval)
        elif each.opname in ("LOAD_ATTR", "LOAD_METHOD") and isinstance(used, ModuleType):
            name, used = f"{name}.{each.argval}", getattr(used, each.argval, None)
        else:
            name, used = each.opname, None
        yield each.positions.lineno if each.positions else None, name, used


def _is_arithmetic(function: Any) -> bool:
    is_number_type = isinstance(function, type) and issubclass(function, np.generic)
    return function in (*_CALLABLE, prefetch) or is_number_type


def _rule_for(function: Any) -> str:
    if function is print:
        return "a kernel cannot print, since it runs without Python"
    is_numpy = str(getattr(function, "__module__", "")).startswith("numpy")
    return _ALLOCATES if is_numpy or function in (list, dict, set, str) else _CALLS
