"""The process of one run: warm up, load, mine, and write down what was measured."""

import gc
import hashlib
import io
import json
import sys
import time
import traceback
import warnings
from pathlib import Path
from typing import Any

import psutil
from hydra.errors import InstantiationException
from hydra.utils import instantiate

import tkus
from experiments.process import watching
from tkus.core.files import write_atomically
from tkus.core.values import utility_text
from tkus.jit.compiling import has_compiled


def digest(result: tkus.Result) -> str:
    """Equal for equal patterns and utilities. It leaves out support, which not all miners give."""
    content = [(pattern.itemsets, utility_text(pattern.utility)) for pattern in result]
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def _peak_memory_mb() -> float:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 2**20
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def _measure(folder: Path, may_restart: bool) -> dict[str, Any]:
    order = json.loads((folder / watching.ORDER).read_text())
    miner = instantiate(order["algorithm"], _convert_="all")
    if not isinstance(miner, tkus.Miner):
        raise tkus.InputError(f"{type(miner).__name__} is not a subclass of tkus.Miner")
    miner.warm_up()
    tkus.read(io.BytesIO(b"1[1] -1 -2"))
    if may_restart and has_compiled():
        sys.exit(watching.COMPILED_EXIT_CODE)
    gc.freeze()  # Or the run would pay for a collection of all that the imports left behind.
    baseline = psutil.Process().memory_info().rss / 2**20
    (folder / watching.READY).write_text(str(baseline))

    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore", category=tkus.DataWarning):
        database = tkus.read(order["path"], **order["read"])
    load_seconds = time.perf_counter() - start
    result = tkus.mine(database, order["k"], miner=miner)
    peak = _peak_memory_mb()
    (folder / watching.MINED).touch()
    if not result.complete:
        raise tkus.InputError("the miner stopped early")

    first, last = result.initial_threshold, result.min_utility
    return {
        "status": "ok",
        "load_s": load_seconds,
        "mine_s": result.seconds,
        "peak_memory_mb": peak,
        "threads": getattr(miner, "threads", 1),
        "candidates": None if result.candidates is None else int(result.candidates),
        "initial_threshold": None if first is None else utility_text(first),
        "min_utility": None if last is None else utility_text(last),
        "digest": digest(result),
        "patterns": [(p.itemsets, utility_text(p.utility), int(p.support)) for p in result],
    }


def main(folder: Path, may_restart: bool) -> None:
    try:
        measured = _measure(folder, may_restart)
    except MemoryError:
        measured = {"status": "out_of_memory"}
    except Exception as error:
        cause = (error.__cause__ or error) if isinstance(error, InstantiationException) else error
        is_ours = isinstance(cause, tkus.InputError)
        message = str(cause) if is_ours else f"{type(cause).__name__}: {cause}"
        measured = {"status": "error", "error": message, "traceback": traceback.format_exc()}
    write_atomically(folder / watching.MEASURED, json.dumps(measured))


if __name__ == "__main__":
    main(Path(sys.argv[1]), may_restart=sys.argv[2] == "True")
