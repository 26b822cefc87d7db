"""The child process that compiles one kernel, and prints its object code in hexadecimal."""

import ctypes
import gc
import os
import sys
import threading
from collections.abc import Callable

_NOWHERE = ctypes.c_void_p()


def _exit_with_the_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def compiler_that_runs_nothing() -> Callable[[str], bytes]:
    """Numba would make machine code of every step, which takes a tenth of the time.

    This process runs none of it. Were that to change, it would crash, and its parent would compile.
    """
    from llvmlite.binding import ExecutionEngine

    ExecutionEngine.finalize_object = lambda _: None
    ExecutionEngine.get_function_address = lambda *_: ctypes.addressof(_NOWHERE)
    ExecutionEngine.get_global_value_address = lambda *_: ctypes.addressof(_NOWHERE)
    # Only now, since Numba binds those methods as it is imported.
    from tkus.jit.compiler.translating import compile_request

    return compile_request


def main() -> None:
    gc.disable()
    threading.Thread(target=_exit_with_the_parent, daemon=True).start()
    compile_request = compiler_that_runs_nothing()
    print(f"\n{compile_request(sys.argv[1]).hex()}", flush=True)
    os._exit(0)  # Taking Numba apart would take longer than some compiles.


if __name__ == "__main__":
    main()
