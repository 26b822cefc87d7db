"""Takes one measurement for benchmark.py, in a fresh process of any installation's Python.

It is given a function's name and its arguments. Each function imports what it needs, so that a
process which only starts another stays small: Linux counts a parent's memory in its child's peak.
"""

import hashlib
import io
import json
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

PROBE = __file__
SECONDS, SEARCH, WHOLE, PEAK = "Seconds", "Search (s)", "Whole process (s)", "Peak (MB)"


def mine(path: str, arguments: str, threads: str) -> None:
    import tkus

    database, loading = _read(path)
    result = tkus.mine(database, miner=tkus.TKUSPlus(int(threads)), **json.loads(arguments))
    found = [(pattern.itemsets, pattern.utility, pattern.support) for pattern in result]
    measured = {
        SECONDS: loading + result.seconds,
        SEARCH: result.seconds,
        "digest": hashlib.sha256(repr(found).encode()).hexdigest(),
        "Exact up to (items)": "any" if result.complete else result.exact_length,
        "k-th utility": str(result.min_utility),
    }
    print(json.dumps(measured))


def read(path: str, arguments: str) -> None:
    print(json.dumps({SECONDS: _read(path, **json.loads(arguments))[1]}))


def _read(path: str, **arguments: Any) -> tuple[Any, float]:
    """A tiny input warms tkus up. It does not import Arrow, so that import is timed."""
    import tkus

    tiny = "1[1] -1 -2\n" if path.endswith(".txt") else "user,date,item,total\na,2024-01-01,x,1\n"
    tkus.read(io.StringIO(tiny))
    start = time.perf_counter()
    return tkus.read(path, **arguments), time.perf_counter() - start


def read_with_arrow(path: str, *columns: str) -> None:
    import pyarrow as pa
    import pyarrow.csv

    types = dict.fromkeys(columns, pa.dictionary(pa.int32(), pa.string()))
    wanted = pa.csv.ConvertOptions(include_columns=list(types), column_types=types)
    start = time.perf_counter()
    pa.csv.read_csv(path, convert_options=wanted)
    print(json.dumps({SECONDS: time.perf_counter() - start}))


def process(*command: str) -> None:
    seconds, printed = _run(command)
    peak_mb = None
    if sys.platform != "win32":
        import resource

        units_per_mb = 2**20 if sys.platform == "darwin" else 2**10
        peak_mb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / units_per_mb
    print(json.dumps([{WHOLE: seconds, PEAK: peak_mb}, printed]))


def peer(source: str, output: str, *command: str) -> None:
    """Run a peer for a sweep, which would refuse one that lists no patterns that it can read."""
    # The published files have two spaces there, and some peers drop an item if one is missing.
    Path(source).write_text(Path(source).read_text().replace(" SUtility", "  SUtility"))
    seconds, printed = _run(command)
    written = Path(output).read_text(errors="replace") if Path(output).exists() else printed
    Path(output).write_text("\n".join(line for line in written.splitlines() if "#UTIL:" in line))
    # The last line of seconds counts, so the peer's own wins.
    print(f"counter whole: {seconds:f}\nseconds: {seconds:f}\n{printed}")


def _run(command: tuple[str, ...]) -> tuple[float, str]:
    start = time.perf_counter()
    try:
        done = subprocess.run(command, stdout=subprocess.PIPE, text=True, errors="replace")
    except OSError as error:
        sys.exit(f"cannot run {command[0]}: {error.strerror}")
    if done.returncode:  # To count it as slow would flatter us.
        sys.exit(done.returncode)
    return time.perf_counter() - start, done.stdout


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
