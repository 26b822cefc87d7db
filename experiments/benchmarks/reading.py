"""How long `tkus.read` takes, and in how much memory. Every figure comes from a fresh process."""

import csv
import io
import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from tkus import InputError
from tkus.io.logs.headers import best
from tkus.io.source import open_source

from ..reporting.typesetting import Table

# A tiny file of the same kind comes first, so that imports and loading kernels are not timed.
_PROGRAM = """
import io, json, logging, sys, time, warnings
import psutil, tkus
logging.disable(); warnings.simplefilter("ignore")
path, options, tiny = json.loads(sys.argv[1])
tkus.read(io.StringIO(tiny))
before, start = psutil.Process().memory_info().rss, time.perf_counter()
tkus.read(path, **options)
seconds = time.perf_counter() - start
if sys.platform == "linux":  # Its getrusage also counts the process that started this one.
    peak = 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
elif sys.platform == "win32":
    peak = psutil.Process().memory_info().peak_wset
else:
    import resource
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(json.dumps([seconds, (peak - before) / 2**20]))
"""
_TINY_LOG, _TINY_SPMF = "user,date,item,total\na,2024-01-01,x,1\n", "1[1] -1 -2\n"
_COPIES = 10


class _Run(NamedTuple):
    python: str
    path: Path
    options: dict[str, Any]
    tiny: str


def reading_tables(
    paths: Sequence[Path], older: str | None, where: str | None, rounds: int
) -> Iterator[Table]:
    """A .txt file is SPMF, and any other a CSV log. `older` is another install's Python."""
    rows: list[list[Any]] = []
    for path in paths:
        is_log = path.suffix != ".txt"
        plain = _Run(sys.executable, path, {}, _TINY_LOG if is_log else _TINY_SPMF)
        runs = {"older install": plain._replace(python=older)} if older else {}
        runs["this one"] = plain
        with tempfile.TemporaryDirectory() as folder:
            if is_log:
                cancelling = {"negatives": "cancel", "where": where}
                runs["cancel" + " and --where" * bool(where)] = plain._replace(options=cancelling)
                for copies in (1, _COPIES):
                    copy = _repeated(path, copies, Path(folder, f"{copies}.csv"))
                    runs[f"unpacked, {copies} × the rows"] = plain._replace(path=copy)
            turns = [[_measure(run) for run in runs.values()] for _ in range(rounds)]
        medians = {
            name: [statistics.median(values) for values in zip(*column, strict=True)]
            for name, column in zip(runs, zip(*turns, strict=True), strict=True)
        }
        for name, (seconds, memory) in medians.items():
            against = "unpacked, 1 × the rows" if name.startswith("unpacked") else "this one"
            base = medians["older install" if older and name == "this one" else against]
            is_base = name == "older install" or base is medians[name]
            ratios = [None, None] if is_base else [seconds / base[0], memory / max(base[1], 1)]
            rows.append([path.name, name, 1000 * seconds, memory, *ratios])
    caption = (
        f"Reading, median of {rounds}. This install is compared with the older one, cancelling "
        f"with this install, and {_COPIES} × the rows with 1 ×"
    )
    columns = ["File", "Run", "Time (ms)", "Memory growth (MB)", "× time", "× memory"]
    yield Table("reading", caption, columns, rows)


def _repeated(log: Path, copies: int, target: Path) -> Path:
    """The log's rows, each time for other customers."""
    header, *rows = filter(None, csv.reader(io.StringIO(open_source(log).utf8().decode())))
    if not (customers := best("sequence", header)):
        raise InputError(f"{log}: the benchmark needs a CSV log with an obvious customer column")
    at = customers[0]
    with target.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        for copy in range(copies):
            for row in rows:
                customer = row[at] and f"{copy}{row[at]}"
                writer.writerow([*row[:at], customer, *row[at + 1 :]])
    return target


def _measure(run: _Run) -> tuple[float, float]:
    environment = dict(os.environ)
    if run.python != sys.executable:
        environment.pop("PYTHONPATH", None)
    order = json.dumps([str(run.path), run.options, run.tiny])
    try:
        # -P keeps the current folder, which may be this checkout, off the older install's path.
        done = subprocess.run(
            [run.python, "-P", "-c", _PROGRAM, order], capture_output=True, env=environment
        )
    except OSError as error:
        raise InputError(f"cannot run {run.python}: {error.strerror}") from None
    if done.returncode:
        raise InputError(f"{run.path}: {done.stderr.decode(errors='replace').strip()[-300:]}")
    seconds, memory = json.loads(done.stdout)
    return seconds, memory
