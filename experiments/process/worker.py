"""The process that runs a user's code: it mines, or it checks or describes a miner."""

import inspect
import io
import json
import logging
import sys
import time
import traceback
import warnings
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from hydra.errors import InstantiationException
from hydra.utils import get_object, instantiate

from baselines.command import Command
from tkus import Database, DataWarning, InputError, Miner, Progress, Query, Result, mine, read
from tkus.core.arguments import to_query
from tkus.core.files import write_atomically
from tkus.core.query import TARGETS
from tkus.core.values import Utility, utility_text
from tkus.io.formats.spmf_writing import overflow_warning
from tkus.miners.common.warm_up import tiny_database

from . import platforms
from .measurement import NODES, PLAIN, Patterns, digest_of
from .run_folder import RunFolder, RunRequest
from .usage import Meter, others_cpu_seconds, trace_code

Fields = dict[str, Any]
_Loaded = tuple[Database, Meter, float]  # With the seconds that its reading took.
_OUR_MODULES = ("tkus.", "baselines.")
_SERIAL_SEARCHES = ("tkus.miners.published.", "baselines.brute_force", "baselines.tus")
_ALGORITHM_OF_CLASS = {
    "PlainTKUS": PLAIN,
    "TKUS": "tkus",
    "TKUSPlus": "tkus_plus",
    "TKHUSSpan": "tkhus_span",
    "TUS": "tus",
}
_MOST_POINTS, _NEWS_SECONDS = 200, 2


class _ThresholdCurve:
    """It runs within the timed search, so it keeps only changes, and a bounded number of them."""

    def __init__(self, folder: RunFolder) -> None:
        self._points: list[tuple[float, Utility]] = []
        self._least_gap = 0.0
        self._news, self._next_news = folder.news, float(_NEWS_SECONDS)

    def add(self, progress: Progress) -> None:
        if progress.elapsed >= self._next_news:
            self._next_news = progress.elapsed + _NEWS_SECONDS
            threshold = utility_text(Decimal(str(progress.threshold)), grouped=True)
            self._news.add(threshold=threshold, candidates=int(progress.nodes))
        if self._points:
            seconds, last = self._points[-1]
            if progress.threshold == last or progress.elapsed < seconds + self._least_gap:
                return
        self._points.append((progress.elapsed, progress.threshold))
        if len(self._points) >= _MOST_POINTS:
            self._points, self._least_gap = self._points[::2], progress.elapsed / _MOST_POINTS

    def ended(self, result: Result) -> list[tuple[float, str]]:
        """Empty if the miner reported nothing. Otherwise it ends on the final threshold."""
        points = list(self._points)
        if points and result.min_utility is not None:
            points.append((max(result.seconds, points[-1][0]), result.min_utility))
        return [(round(float(s), 6), utility_text(Decimal(str(value)))) for s, value in points]


def _mine(request: RunRequest, folder: RunFolder) -> Fields:
    start = time.perf_counter()
    miner, report = _warm_miner(request.algorithm), folder.path / "meter"
    warm_up_s = time.perf_counter() - start
    if is_program := isinstance(miner, Command):
        miner.supervise(folder.program, platforms.metered(report))
    database, meter, load_s = _load(request, folder, is_program)
    try:
        query = to_query({"k": request.k, **request.arguments}, database, miner, "query.{}".format)
    except InputError as error:
        hint = ". algorithm=tkus_plus does" if request.arguments.keys() - miner.options else ""
        return {"status": "refused", "error": f"{error}{hint}"}
    # For a plain question, our own miners need no more than `warm_up`.
    if request.arguments or database.signed or not _is_ours(miner.warm_up_for):
        folder.enter("warm_up")
        start = time.perf_counter()
        _warm_up_for_question(miner, database, query)
        warm_up_s += time.perf_counter() - start
        del database
        database, meter, load_s = _load(request, folder, is_program)

    curve = _ThresholdCurve(folder)
    listening: Fields = {"progress": curve.add} if "progress" in miner.options else {}
    # The clock is ours, and covers the call of `warm_up_for` that `mine` makes on the real data.
    start = time.perf_counter()
    result = mine(database, request.k, miner=miner, **request.arguments, **listening)
    measured: Fields = {
        "mine_s": time.perf_counter() - start,
        "cpu_s": meter.cpu_seconds(),
        "peak_mb": meter.peak_mb(),
        "load_s": load_s,
        "warm_up_s": warm_up_s,
    }
    folder.enter("wind_down", baseline_mb=meter.baseline_mb, is_program=is_program)
    if not result.complete:
        if "timeout" in request.arguments:
            return {"status": "timeout"}
        raise InputError("the miner stopped early")
    if isinstance(miner, Command):
        measured |= {"mine_s": result.seconds} | _of_program(miner, report, database)
    return measured | _of_miner(miner) | _of_result(result) | {"thresholds": curve.ended(result)}


def _warm_miner(config: Fields) -> Miner:
    miner = instantiate(config, _convert_="all")
    if not isinstance(miner, Miner):
        raise InputError(f"{type(miner).__name__} is not a subclass of tkus.Miner")
    miner.warm_up()
    vars(miner)["warm_up"] = lambda: None  # `tkus.mine` calls it again, which would be measured.
    return miner


def _warm_up_for_question(miner: Miner, database: Database, query: Query) -> None:
    """A user's miner gets a stand-in for the data, so it can compile but cannot start mining."""
    if _is_ours(miner.warm_up_for):  # These only choose kernels, and keep nothing of the data.
        miner.warm_up_for(database, query)
        return
    stand_in = tiny_database()
    if database.signed:
        stand_in = replace(stand_in, utilities=stand_in.utilities - 2)
    if database.clock:
        clock = replace(database.clock, ticks=np.arange(2, dtype=np.int64))
        stand_in = replace(stand_in, clock=clock, times=("0", "1"))
    targets: Fields = dict.fromkeys(query.given.keys() & TARGETS, stand_in.labels[:1])
    with suppress(Exception):  # It may need the real data, which it gets once the clock runs.
        miner.warm_up_for(stand_in, replace(query, **targets))


def _load(request: RunRequest, folder: RunFolder, is_program: bool) -> _Loaded:
    """A reading that had to import its libraries was only a warm-up, and is done again."""
    read(io.BytesIO(b"1[1] -1 -2"))
    while True:
        meter, modules = Meter(), len(sys.modules)
        folder.enter("timed", baseline_mb=meter.baseline_mb, is_program=is_program)
        start = time.perf_counter()
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            database = read(request.path, **request.read)
        if len(sys.modules) == modules:
            return database, meter, time.perf_counter() - start
        del database


def _is_ours(code: object) -> bool:
    return getattr(code, "__module__", "").startswith(_OUR_MODULES)


def _lineage(kind: object) -> Fields:
    """Which of our miners a class is, or is derived from."""
    ours = next(filter(_is_ours, getattr(kind, "__mro__", ())), object)
    nearest = _ALGORITHM_OF_CLASS.get(ours.__name__)
    return {"is_plain": nearest == PLAIN, "parent": None if ours is kind else nearest}


def _of_miner(miner: Miner) -> Fields:
    # Only of our own serial searches is it known that they have one thread.
    is_serial = type(miner).search.__module__.startswith(_SERIAL_SEARCHES)
    return _lineage(type(miner)) | {
        "threads": getattr(miner, "threads", 1 if is_serial else None),
        "candidate_kind": getattr(miner, "candidate_kind", NODES),
    }


def _of_result(result: Result) -> Fields:
    patterns: Patterns = [
        ([*map(list, p.itemsets)], utility_text(p.utility), int(p.support)) for p in result
    ]
    # A miner may count in NumPy's types, which JSON does not know.
    counters = {
        str(name): int(value) if isinstance(value, Integral) else float(value)
        for name, value in result.counters.items()
    }
    first, last = result.initial_threshold, result.min_utility
    return {
        "candidates": None if result.candidates is None else int(result.candidates),
        "initial_threshold": None if first is None else utility_text(first),
        "min_utility": None if last is None else utility_text(last),
        "counters": counters,
        "digest": digest_of(patterns),
        "patterns": patterns,
    }


def _of_program(miner: Command, report: Path, database: Database) -> Fields:
    """A program loads the data itself, so our loading of it is no part of its cost."""
    notes = {
        "threshold_given": miner.takes_threshold,
        "self_timed": miner.timed_itself,
        "int32_overflow": overflow_warning(database),
    }
    given = [note for note in notes if notes[note]]
    measured: Fields = {"load_s": 0, "peak_mb": 0, "cpu_s": None, "notes": given}
    if report.exists():
        seconds, cpu, maxrss = report.read_text().split()
        measured["cpu_s"] = float(cpu) + others_cpu_seconds()
        measured["peak_mb"] = platforms.maxrss_mb(int(maxrss))
        if not miner.timed_itself:
            measured["mine_s"] = float(seconds)
    return measured


def _check(request: RunRequest, folder: RunFolder) -> Fields:
    """The timeout is for each test database, or with `in_all` for the whole check."""
    from baselines.conformance import run_suite

    miner, arguments = _warm_miner(request.algorithm), dict(request.arguments)
    in_all = arguments.pop("in_all", False)
    is_shrinking = False

    def on_progress(progress: Any) -> None:
        nonlocal is_shrinking
        is_shrinking = progress.family == "shrinking"
        folder.news.add(passed=progress.done, is_shrinking=is_shrinking)

    def on_case(case: object) -> None:
        # What is tried while shrinking need not fail, so the database that did fail is kept too.
        folder.news.add(case=str(case))
        if not is_shrinking:
            folder.news.add(unshrunk=str(case))
        if not in_all:
            folder.enter("timed")

    folder.enter("timed")
    summary = run_suite(miner, **arguments, on_progress=on_progress, on_case=on_case)
    return {"summary": str(summary), **summary.to_dict()}


def describe(target: str) -> Fields:
    """A class's `parameters`, or None if it takes any, its `parent`, and whether it is `exact`."""
    kind = get_object(target)
    parameters = inspect.signature(kind).parameters.values()
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)
    names = None if takes_any else [parameter.name for parameter in parameters]
    return {"parameters": names, "exact": bool(getattr(kind, "exact", True)), **_lineage(kind)}


def main(folder: RunFolder) -> None:
    def pass_on(record: logging.LogRecord) -> bool:  # Such as that a kernel is being compiled.
        folder.news.add(message=record.getMessage())
        return False

    logging.getLogger("tkus").addFilter(pass_on)
    request = RunRequest(**json.loads(folder.request.read_text()))
    if request.traces_code:
        trace_code(folder.used_code)
    try:
        if request.task == "describe":
            found = describe(request.algorithm["_target_"])
        else:
            found = _mine(request, folder) if request.task == "mine" else _check(request, folder)
        answer = json.dumps({"status": "ok"} | found)
    except MemoryError:
        answer = json.dumps({"status": "out_of_memory"})
    except (Exception, SystemExit) as error:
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
