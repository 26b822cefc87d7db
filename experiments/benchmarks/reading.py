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
from itertools import count, islice
from pathlib import Path
from typing import Any, NamedTuple

from tkus import InputError
from tkus.io.logs.headers import ROLES, best
from tkus.io.source import open_source

from ..reporting.typesetting import Table

LONG_LOG_ROWS = 3_000_000

# A tiny input of the same kind comes first, so that starting up is not timed. It does not make
# tkus import Arrow, so that import is timed for tkus, and not for Arrow.
_TKUS = r"""
import io, logging, warnings, tkus
logging.disable(); warnings.simplefilter("ignore")
tiny = "1[1] -1 -2\n" if path.endswith(".txt") else "user,date,item,total\na,2024-01-01,x,1\n"
tkus.read(io.StringIO(tiny))
read = lambda: tkus.read(path, **options)
"""
_ARROW = """
import pyarrow as pa, pyarrow.csv
types = dict.fromkeys(options["columns"], pa.dictionary(pa.int32(), pa.string()))
wanted = pa.csv.ConvertOptions(include_columns=list(types), column_types=types)
read = lambda: pa.csv.read_csv(path, convert_options=wanted)
"""
_PROGRAM = """
import json, sys, time
path, options, setup = json.loads(sys.argv[1])
exec(setup)
start = time.perf_counter()
read()
seconds = time.perf_counter() - start
if sys.platform == "linux":  # Its getrusage also counts the process that started this one.
    peak = 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
elif sys.platform == "win32":
    import psutil
    peak = psutil.Process().memory_info().peak_wset
else:
    import resource
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(json.dumps([seconds, peak / 2**20]))
"""


class _Run(NamedTuple):
    python: str
    setup: str
    options: dict[str, Any]


def reading_tables(
    paths: Sequence[Path], older: str | None, where: str | None, rounds: int
) -> Iterator[Table]:
    """A .txt file is SPMF, and any other a CSV log. `older` is another install's Python."""
    runs = {"tkus.read": _Run(sys.executable, _TKUS, {})}
    if older:
        runs["older install"] = _Run(older, _TKUS, {})
    rows: list[list[Any]] = []
    for path in paths:
        if path.suffix == ".txt":
            rows += _compared(path.name, path, runs, rounds)
            continue
        cancelling = _Run(sys.executable, _TKUS, {"negatives": "cancel", "where": where})
        name = "tkus.read with cancel" + " and --where" * bool(where)
        rows += _compared(path.name, path, runs | {name: cancelling}, rounds)
        with tempfile.TemporaryDirectory() as folder:
            columns = _lengthen(path, longer := Path(folder, "log.csv"))
            arrow = {"Arrow's CSV reader": _Run(sys.executable, _ARROW, {"columns": columns})}
            rows += _compared(f"{path.name}, {LONG_LOG_ROWS:,} rows", longer, runs | arrow, rounds)
    caption = f"Reading, median of {rounds}. The ratios divide tkus.read's figure by that row's"
    titles = ["File", "Run", "Time (ms)", "Peak memory (MB)", "Time ratio", "Memory ratio"]
    yield Table("reading", caption, titles, rows)


def _compared(title: str, path: Path, runs: dict[str, _Run], rounds: int) -> list[list[Any]]:
    """The runs take turns, and the first is compared with each of the others."""
    turns = [[_measure(run, path) for run in runs.values()] for _ in range(rounds)]
    rows: list[list[Any]] = []
    for name, results in zip(runs, zip(*turns, strict=True), strict=True):
        seconds, memory = map(statistics.median, zip(*results, strict=True))
        ratios = [rows[0][2] / (1000 * seconds), rows[0][3] / memory] if rows else [None, None]
        rows.append([title, name, 1000 * seconds, memory, *ratios])
    return rows


def _lengthen(log: Path, target: Path) -> list[str]:
    """Repeat the log's rows, each time for other customers. Gives the titles that a log needs."""
    header, *rows = filter(None, csv.reader(io.StringIO(open_source(log).utf8().decode())))
    if not (rows and (customers := best("sequence", header))):
        raise InputError(f"{log}: the benchmark needs a CSV log with an obvious customer column")
    at = customers[0]
    copies = (
        [*row[:at], row[at] and f"{copy}{row[at]}", *row[at + 1 :]]
        for copy in count(1)
        for row in rows
    )
    with target.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(islice(copies, LONG_LOG_ROWS))
    return [header[index] for role in ROLES for index in best(role, header)[:1]]


def _measure(run: _Run, path: Path) -> tuple[float, float]:
    environment = dict(os.environ)
    if run.python != sys.executable:
        environment.pop("PYTHONPATH", None)
    order = json.dumps([str(path), run.options, run.setup])
    try:
        # -P keeps the current folder, which may be this checkout, off the older install's path.
        done = subprocess.run(
            [run.python, "-P", "-c", _PROGRAM, order], capture_output=True, env=environment
        )
    except OSError as error:
        raise InputError(f"cannot run {run.python}: {error.strerror}") from None
    if done.returncode:
        raise InputError(f"{path}: {done.stderr.decode(errors='replace').strip()[-300:]}")
    seconds, memory = json.loads(done.stdout)
    return seconds, memory
