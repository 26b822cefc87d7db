"""Runs a program, and writes down its time, its CPU time and its exact peak memory.

The arguments are the file to write to, and then the command.
The system's peak for a child includes the process that it was forked from. So that process must
be tiny: this one is started without `site`, and imports nothing that Python has not built in.
"""

import os
import sys
import time

_CANNOT_RUN = 126
# A fork that goes on to start a program touches a little more than one that exits at once.
_FORK_MARGIN = 1.2


def _peak_of_a_fork() -> int:
    assert sys.platform != "win32"
    if not (child := os.fork()):
        os._exit(0)
    return os.wait4(child, 0)[2].ru_maxrss


def main(report: str, arguments: list[str]) -> None:
    assert sys.platform != "win32"
    import _signal  # type: ignore[import-not-found]  # `signal` would bring in `enum`.

    for ignored_by_python in (_signal.SIGPIPE, _signal.SIGXFSZ):
        _signal.signal(ignored_by_python, _signal.SIG_DFL)
    start = time.perf_counter()
    if not (child := os.fork()):
        try:
            os.execv(arguments[0], arguments)
        except OSError as error:
            print(f"cannot be run: {error.strerror}", file=sys.stderr, flush=True)
            os._exit(_CANNOT_RUN)
    _, status, usage = os.wait4(child, 0)
    seconds = time.perf_counter() - start
    peak = usage.ru_maxrss
    if peak <= _FORK_MARGIN * _peak_of_a_fork():
        peak //= 2  # That peak is the fork's, and the program's lies anywhere below it.
    with open(report, "w") as file:  # noqa: PTH123
        file.write(f"{seconds} {usage.ru_utime + usage.ru_stime} {peak}")
    if (code := os.waitstatus_to_exitcode(status)) < 0:
        os.kill(os.getpid(), -code)
    os._exit(code)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
