"""The child process that compiles one kernel, and prints its object code in hexadecimal."""

import ctypes
import gc
import os
import sys
import threading

_NOWHERE = ctypes.c_void_p()


def _exit_with_the_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def _generate_nothing_to_run() -> None:
    """Numba would make machine code of every step, which takes a fifth of the time.

    This process runs none of it. Were that to change, it would crash, and its parent would compile.
    """
    from llvmlite.binding import ExecutionEngine

    ExecutionEngine.finalize_object = lambda _: None
    ExecutionEngine.get_function_address = lambda *_: ctypes.addressof(_NOWHERE)
    ExecutionEngine.get_global_value_address = lambda *_: ctypes.addressof(_NOWHERE)


def main() -> None:
    gc.disable()
    threading.Thread(target=_exit_with_the_parent, daemon=True).start()
    from tkus.jit.compiler.translating import compile_request

    _generate_nothing_to_run()
    print(f"\n{compile_request(sys.argv[1]).hex()}", flush=True)
    os._exit(0)  # Taking Numba apart would take longer than some compiles.


if __name__ == "__main__":
    main()
