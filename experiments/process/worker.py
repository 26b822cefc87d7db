"""The process that runs a user's code: it mines, checks a miner, or lists a miner's parameters."""

import hashlib
import inspect
import io
import json
import sys
import time
import traceback
import warnings
from pathlib import Path
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import get_object, instantiate

from baselines.command import Command
from experiments.process import platforms
from experiments.process.memory import Baseline
from experiments.process.run_folder import Order, RunFolder
from experiments.process.tracing import trace_code
from tkus import Database, DataWarning, InputError, Miner, Result, mine, read
from tkus.core.arguments import to_query
from tkus.core.files import write_atomically
from tkus.core.values import Utility, utility_text
from tkus.output.java_overflow import overflow_warning

Answer = dict[str, Any]


def digest(result: Result) -> str:
    """Equal for equal patterns and utilities. It leaves out support, which not all miners give."""
    content = [(pattern.itemsets, utility_text(pattern.utility)) for pattern in result]
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def _warm_miner(order: Order) -> Miner:
    miner = instantiate(order.algorithm, _convert_="all")
    if not isinstance(miner, Miner):
        raise InputError(f"{type(miner).__name__} is not a subclass of tkus.Miner")
    miner.warm_up()
    vars(miner)["warm_up"] = lambda: None  # `tkus.mine` calls it again, which would be measured.
    return miner


def _load(order: Order, folder: RunFolder, miner: Miner) -> tuple[Database, float, Baseline]:
    """A reading that had to import its libraries was only a warm-up, and is done again."""
    read(io.BytesIO(b"1[1] -1 -2"))
    while True:
        baseline, modules = Baseline(), len(sys.modules)
        folder.enter("timed", baseline_mb=baseline.mb, is_program=isinstance(miner, Command))
        start = time.perf_counter()
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            database = read(order.path, **order.read)
        if len(sys.modules) == modules:
            return database, time.perf_counter() - start, baseline
        del database


def _warms_up_by_question(order: Order, miner: Miner, database: Database) -> bool:
    """For a plain question, our own miners need no more than `warm_up`."""
    has_its_own = order.traces_code and type(miner).warm_up_for is not Miner.warm_up_for
    return bool(order.arguments) or database.signed or has_its_own


def _mine(order: Order, folder: RunFolder) -> Answer:
    miner, meter = _warm_miner(order), folder.path / "meter"
    if is_program := isinstance(miner, Command):
        miner.supervise(folder.program, platforms.metered(meter))
    database, load_seconds, baseline = _load(order, folder, miner)
    try:
        query = to_query({"k": order.k, **order.arguments}, database, miner, "query.{}".format)
    except InputError as error:
        hint = ". algorithm=tkus_plus does" * ("does not support query" in str(error))
        return {"status": "refused", "error": f"{error}{hint}"}
    if _warms_up_by_question(order, miner, database):
        folder.enter("warm_up")
        miner.warm_up_for(database, query)
        del database
        database, load_seconds, baseline = _load(order, folder, miner)
    vars(miner)["warm_up_for"] = lambda *_: None
    result = mine(database, order.k, miner=miner, **order.arguments)
    measured = {"load_s": load_seconds, "mine_s": result.seconds, "peak_mb": baseline.peak_mb()}
    folder.enter("wind_down", baseline_mb=baseline.mb, is_program=is_program)
    if not result.complete:
        if "timeout" in order.arguments:
            return {"status": "timeout"}
        raise InputError("the miner stopped early")
    if isinstance(miner, Command):
        measured |= _of_program(miner, meter, database)
    return {
        "status": "ok",
        **measured,
        "threads": getattr(miner, "threads", 1),
        "candidates": None if result.candidates is None else int(result.candidates),
        "initial_threshold": _text(result.initial_threshold),
        "min_utility": _text(result.min_utility),
        "digest": digest(result),
        "patterns": [(p.itemsets, utility_text(p.utility), int(p.support)) for p in result],
    }


def _of_program(miner: Command, meter: Path, database: Database) -> Answer:
    """A program loads the data itself, so our loading of it is no part of its cost."""
    notes = {
        "threshold_given": miner.takes_threshold,
        "self_timed": miner.timed_itself,
        "int32_overflow": overflow_warning(database),
    }
    measured = {"load_s": 0, "peak_mb": 0, "notes": [note for note in notes if notes[note]]}
    if meter.exists():
        seconds, maxrss = meter.read_text().split()
        measured["peak_mb"] = platforms.maxrss_mb(int(maxrss))
        if not miner.timed_itself:
            measured["mine_s"] = float(seconds)
    return measured


def _text(utility: Utility | None) -> str | None:
    return None if utility is None else utility_text(utility)


def _check(order: Order, folder: RunFolder) -> Answer:
    from baselines.conformance import find_failure

    miner = _warm_miner(order)
    failure = find_failure(
        miner, **order.arguments, on_case=lambda case: folder.enter("timed", case=str(case))
    )
    return {
        "status": "ok",
        "failure": failure and str(failure),
        "options": sorted(miner.options - {"timeout", "progress"}),
    }


def list_parameters(target: str) -> list[str] | None:
    """None for a class that takes any."""
    parameters = inspect.signature(get_object(target)).parameters.values()
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return None
    return [parameter.name for parameter in parameters]


def _answer(order: Order, folder: RunFolder) -> Answer:
    if order.traces_code:
        trace_code(folder.used_code)
    if order.task == "list_parameters":
        return {"status": "ok", "parameters": list_parameters(order.algorithm["_target_"])}
    return _check(order, folder) if order.task == "check" else _mine(order, folder)


def main(folder: RunFolder) -> None:
    try:
        answer = json.dumps(_answer(folder.read_order(), folder))
    except MemoryError:
        answer = json.dumps({"status": "out_of_memory"})
    except Exception as error:
        cause: BaseException = error
        while isinstance(cause, InstantiationException | ImportError) and cause.__cause__:
            cause = cause.__cause__
        message = str(cause)
        if not isinstance(cause, InputError):
            message = f"{type(cause).__name__}: {cause}"
            print("".join(traceback.format_exception(cause)), file=sys.stderr)
        answer = json.dumps({"status": "error", "error": message})
    platforms.flush_c_streams()
    write_atomically(folder.answer, answer)


if __name__ == "__main__":
    main(RunFolder(Path(sys.argv[1])))
