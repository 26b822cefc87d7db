"""The process that runs a user's code: it mines, checks a miner, or lists a miner's parameters."""

import inspect
import io
import json
import sys
import time
import traceback
import warnings
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import get_object, instantiate

from baselines.command import Command
from tkus import Database, DataWarning, InputError, Miner, mine, read
from tkus.core.arguments import to_query
from tkus.core.files import write_atomically
from tkus.core.values import Utility, utility_text
from tkus.output.java_overflow import overflow_warning

from . import platforms
from .cpu_time import cpu_seconds, others_cpu_seconds
from .measurement import NODES, Patterns, digest_of
from .memory import Baseline
from .run_folder import RunFolder, RunRequest
from .threshold_curve import ThresholdCurve
from .tracing import trace_code

Answer = dict[str, Any]
_ALGORITHM_OF_CLASS = {
    "PlainTKUS": "tkus_plain",
    "TKUS": "tkus",
    "TKUSPlus": "tkus_plus",
    "TKHUSSpan": "tkhus_span",
    "TUS": "tus",
}


def _lineage(kind: type) -> Answer:
    """Which of our miners a class is, or is derived from."""
    ours = [c for c in kind.__mro__ if c.__module__.partition(".")[0] in ("tkus", "baselines")]
    nearest = _ALGORITHM_OF_CLASS.get(ours[0].__name__) if ours else None
    return {"is_plain": nearest == "tkus_plain", "parent": None if kind in ours else nearest}


def _threads(miner: Miner) -> int | None:
    """As the miner states them. Only of our own serial searches is it known that they have one."""
    home = type(miner).search.__module__
    is_serial = home.startswith(
        ("tkus.miners.published.", "baselines.brute_force", "baselines.tus")
    )
    return getattr(miner, "threads", 1 if is_serial else None)


def _warm_miner(request: RunRequest) -> Miner:
    miner = instantiate(request.algorithm, _convert_="all")
    if not isinstance(miner, Miner):
        raise InputError(f"{type(miner).__name__} is not a subclass of tkus.Miner")
    miner.warm_up()
    vars(miner)["warm_up"] = lambda: None  # `tkus.mine` calls it again, which would be measured.
    return miner


@dataclass(frozen=True)
class _Loading:
    """What the timed stage began with, and how long its reading of the data took."""

    memory: Baseline
    cpu_seconds: float
    seconds: float


def _load(request: RunRequest, folder: RunFolder, miner: Miner) -> tuple[Database, _Loading]:
    """A reading that had to import its libraries was only a warm-up, and is done again."""
    read(io.BytesIO(b"1[1] -1 -2"))
    while True:
        memory, modules = Baseline(), len(sys.modules)
        folder.enter("timed", baseline_mb=memory.mb, is_program=isinstance(miner, Command))
        cpu, start = cpu_seconds(own_last=True), time.perf_counter()
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            database = read(request.path, **request.read)
        if len(sys.modules) == modules:
            return database, _Loading(memory, cpu, time.perf_counter() - start)
        del database


def _warms_up_by_question(request: RunRequest, miner: Miner, database: Database) -> bool:
    """For a plain question, our own miners need no more than `warm_up`."""
    has_its_own = request.traces_code and type(miner).warm_up_for is not Miner.warm_up_for
    return bool(request.arguments) or database.signed or has_its_own


def _mine(request: RunRequest, folder: RunFolder) -> Answer:
    start = time.perf_counter()
    miner, meter = _warm_miner(request), folder.path / "meter"
    warm_up_s = time.perf_counter() - start
    if is_program := isinstance(miner, Command):
        miner.supervise(folder.program, platforms.metered(meter))
    database, loading = _load(request, folder, miner)
    try:
        query = to_query({"k": request.k, **request.arguments}, database, miner, "query.{}".format)
    except InputError as error:
        hint = ". algorithm=tkus_plus does" * ("does not support query" in str(error))
        return {"status": "refused", "error": f"{error}{hint}"}
    if _warms_up_by_question(request, miner, database):
        folder.enter("warm_up")
        start = time.perf_counter()
        miner.warm_up_for(database, query)
        warm_up_s += time.perf_counter() - start
        del database
        database, loading = _load(request, folder, miner)
    vars(miner)["warm_up_for"] = lambda *_: None
    curve = ThresholdCurve()
    listening: dict[str, Any] = {"progress": curve.add} if "progress" in miner.options else {}
    result = mine(database, request.k, miner=miner, **request.arguments, **listening)
    measured = {
        "cpu_s": max(cpu_seconds() - loading.cpu_seconds, 0),
        "load_s": loading.seconds,
        "mine_s": result.seconds,
        "peak_mb": loading.memory.peak_mb(),
    }
    folder.enter("wind_down", baseline_mb=loading.memory.mb, is_program=is_program)
    if not result.complete:
        if "timeout" in request.arguments:
            return {"status": "timeout"}
        raise InputError("the miner stopped early")
    if isinstance(miner, Command):
        measured |= _of_program(miner, meter, database)
    patterns: Patterns = [
        ([*map(list, p.itemsets)], utility_text(p.utility), int(p.support)) for p in result
    ]
    return {
        "status": "ok",
        **measured,
        "warm_up_s": warm_up_s,
        "threads": _threads(miner),
        **_lineage(type(miner)),
        "candidates": None if result.candidates is None else int(result.candidates),
        "initial_threshold": _text(result.initial_threshold),
        "min_utility": _text(result.min_utility),
        "candidate_kind": getattr(miner, "candidate_kind", NODES),
        "counters": {str(name): _number(value) for name, value in result.counters.items()},
        "thresholds": curve.ending_with(result),
        "digest": digest_of(patterns),
        "patterns": patterns,
    }


def _of_program(miner: Command, meter: Path, database: Database) -> Answer:
    """A program loads the data itself, so our loading of it is no part of its cost."""
    notes = {
        "threshold_given": miner.takes_threshold,
        "self_timed": miner.timed_itself,
        "int32_overflow": overflow_warning(database),
    }
    given = [note for note in notes if notes[note]]
    measured: Answer = {"load_s": 0, "peak_mb": 0, "cpu_s": None, "notes": given}
    if meter.exists():
        seconds, cpu, maxrss = meter.read_text().split()
        measured["cpu_s"] = float(cpu) + others_cpu_seconds()
        measured["peak_mb"] = platforms.maxrss_mb(int(maxrss))
        if not miner.timed_itself:
            measured["mine_s"] = float(seconds)
    return measured


def _number(value: float) -> float:
    """A miner may count in NumPy's types, which JSON does not know."""
    return int(value) if isinstance(value, Integral) else float(value)


def _text(utility: Utility | None) -> str | None:
    return None if utility is None else utility_text(utility)


def _check(request: RunRequest, folder: RunFolder) -> Answer:
    from baselines.conformance import run_suite

    done: list[int] = []
    summary = run_suite(
        _warm_miner(request),
        **request.arguments,
        on_progress=lambda progress: done.append(progress.done),
        on_case=lambda case: folder.enter("timed", case=str(case), progress=done[-1]),
    )
    return {"status": "ok", "summary": str(summary), **summary.to_dict()}


def list_parameters(target: str) -> list[str] | None:
    """None for a class that takes any."""
    parameters = inspect.signature(get_object(target)).parameters.values()
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return None
    return [parameter.name for parameter in parameters]


def _answer(request: RunRequest, folder: RunFolder) -> Answer:
    if request.traces_code:
        trace_code(folder.used_code)
    if request.task == "list_parameters":
        return {"status": "ok", "parameters": list_parameters(request.algorithm["_target_"])}
    return _check(request, folder) if request.task == "check" else _mine(request, folder)


def main(folder: RunFolder) -> None:
    try:
        answer = json.dumps(_answer(folder.read_request(), folder))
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
