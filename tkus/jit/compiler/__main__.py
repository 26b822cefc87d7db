"""The child process that compiles one kernel, and prints its object code in hexadecimal."""

import gc
import json
import os
import sys
import threading
from importlib import import_module

from tkus.jit import restrictions
from tkus.jit.compiler import shortcuts
from tkus.jit.fingerprints import CompileRequest


def _exit_with_the_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def main() -> None:
    gc.disable()
    threading.Thread(target=_exit_with_the_parent, daemon=True).start()
    request = CompileRequest(*json.loads(sys.argv[1]))
    function = getattr(import_module(request.module), request.name).function
    shortcuts.apply()
    from tkus.jit.compiler.codegen import compile_kernel

    if not request.describes(function):
        sys.exit("the sources have changed since the parent imported them")
    try:
        code = compile_kernel(function, request)
    except restrictions.KernelError as error:
        print(f"\n{json.dumps(error.args)}", flush=True)
        os._exit(restrictions.EXIT_STATUS)
    print(f"\n{code.hex()}", flush=True)
    os._exit(0)  # Taking Numba apart would take longer than some compiles.


if __name__ == "__main__":
    main()
