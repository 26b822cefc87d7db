"""The child process that compiles one kernel, and prints its object code in hexadecimal."""

import gc
import os
import sys
import threading


def _exit_with_the_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def main() -> None:
    gc.disable()
    threading.Thread(target=_exit_with_the_parent, daemon=True).start()
    from tkus.jit.compiler.translating import compile_request

    print(f"\n{compile_request(sys.argv[1]).hex()}", flush=True)
    os._exit(0)  # Taking Numba apart would take longer than some compiles.


if __name__ == "__main__":
    main()
