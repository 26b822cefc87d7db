"""TKUS+ against other people's programs, each of which is given as a command line."""

import math
import re
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import tkus
from baselines.command import fill_in
from tkus.core.flags import flag

from ..process.starting import Measurement
from ..reporting.typesetting import Table
from .engine import Benchmark, Case, plus, runtime

_SELF_TIMED = re.compile(r"^seconds: *([\d.]+(?:[eE]-?\d+)?)", re.MULTILINE)
_PUBLISHED = {"_target_": "tkus.TKUS"}
_GIVEN = ", given the threshold"


class _RunFailedError(tkus.InputError):
    """A command started, and ended in an error."""


class Peer(NamedTuple):
    name: str
    command: str
    files: tuple[str, ...] = ()
    """The stems of those that it runs on, if not on all."""

    @property
    def needs_threshold(self) -> bool:
        return "{threshold}" in self.command

    def runs_on(self, path: Path) -> bool:
        return not self.files or path.stem in self.files


@dataclass
class Timing:
    """The runs of one miner on one case. A run that timed out took `math.inf` seconds."""

    name: str
    is_ours: bool
    is_given_threshold: bool
    seconds: list[float] = field(default_factory=list)
    """To load and mine."""
    whole_process: list[float] = field(default_factory=list)
    peak_mb: list[float] = field(default_factory=list)

    @property
    def title(self) -> str:
        return self.name + _GIVEN * self.is_given_threshold

    @property
    def median(self) -> float:
        return statistics.median(self.seconds)

    def add(self, measured: Measurement) -> None:
        self.seconds.append(runtime(measured))
        self.peak_mb.append(measured.peak_memory_mb or 0)


Timings = dict[str, list[Timing]]
"""By the name of a case."""


def time_against_peers(benchmark: Benchmark, cases: list[Case], peers: list[Peer]) -> Timings:
    return {
        str(case): _take_turns(benchmark, case, [p for p in peers if p.runs_on(case.path)])
        for case in cases
    }


def yardstick(timings: list[Timing], of: Timing) -> Timing:
    """The runs of TKUS+ that were given as much as these: the threshold, or only k."""
    return next(t for t in timings if t.is_ours and t.is_given_threshold == of.is_given_threshold)


def peer_tables(benchmark: Benchmark, timings: Timings) -> Iterator[Table]:
    rows: list[list[Any]] = []
    for case, miners in timings.items():
        for miner in miners:
            if miner.median == math.inf:
                rows.append([case, miner.title, f"over {benchmark.timeout:g}", None, None, None])
                continue
            ratio = miner.median / yardstick(miners, miner).median
            whole = statistics.median(miner.whole_process) if miner.whole_process else None
            peak = max(miner.peak_mb, default=None)
            rows.append([case, miner.title, miner.median, ratio, whole, peak])
    columns = ["Case", "Miner", "Load + mine (s)", "× TKUS+", "Whole process (s)", "Peak (MB)"]
    yield Table("peers", f"TKUS+ on {benchmark.threads} threads, and TKUS on one", columns, rows)

    summary: list[list[Any]] = []
    caption = "Speed-up over each case's best peer"
    for kind, is_given in ("Top k", False), ("Given the threshold", True):
        gains = []
        for miners in timings.values():
            if rivals := [m for m in miners if not m.is_ours and m.is_given_threshold == is_given]:
                best = min(rivals, key=lambda miner: miner.median)
                if best.median == math.inf and "at least" not in caption:
                    caption += ", at least: where none finished, the timeout counts as its time"
                seconds = benchmark.timeout if best.median == math.inf else best.median
                gains.append(seconds / yardstick(miners, best).median)
        if gains:
            summary.append([kind, statistics.geometric_mean(gains), min(gains)])
    if summary:
        yield Table("best_peer", caption, ["Question", "Geometric mean", "Least"], summary)


def reach_table(
    benchmark: Benchmark, paths: list[Path], peers: list[Peer], ladder: list[int]
) -> Table:
    """The largest k of a ladder that each miner solves within the timeout."""

    def largest(path: Path, miner: Peer | dict[str, Any]) -> str | None:
        if isinstance(miner, Peer) and not miner.runs_on(path):
            return None
        best = "none"
        for case in (Case(path, k) for k in ladder):
            try:
                if isinstance(miner, Peer):
                    seconds, _ = _run_peer(miner, case, benchmark.timeout)
                else:
                    seconds = runtime(benchmark.measure(case, miner))
            except _RunFailedError as error:  # Out of memory, for instance.
                print(error, file=sys.stderr)
                break
            if seconds > benchmark.timeout:
                break
            best = f"{case.k:,} ({seconds:.1f} s)"
        return best

    miners: list[Any] = [plus(benchmark.threads), _PUBLISHED, *peers]
    rows = [[path.stem, *(largest(path, miner) for miner in miners)] for path in paths]
    caption = f"The largest k solved in {benchmark.timeout:g} s"
    return Table("reach", caption, ["Dataset", "TKUS+", "TKUS", *(p.name for p in peers)], rows)


def _take_turns(benchmark: Benchmark, case: Case, peers: list[Peer]) -> list[Timing]:
    """TKUS+ runs before and after each peer, so that a drifting machine affects all alike."""
    total, miner = tkus.read(case.path).total_utility, plus(benchmark.threads)
    threshold = benchmark.measure(case, miner).min_utility  # This also fills the caches.
    above = replace(case, k=None, question=case.question | {"min_utility": threshold})
    ours, published = Timing("TKUS+", True, False), Timing("Our TKUS", True, False)
    given = Timing("TKUS+", True, True)
    theirs = [Timing(peer.name, False, peer.needs_threshold) for peer in peers]

    def run_ours() -> None:
        ours.add(benchmark.measure(case, miner))
        if any(peer.needs_threshold for peer in peers):
            given.add(benchmark.measure(above, miner))

    for _ in range(benchmark.rounds):
        if not case.question:
            published.add(benchmark.measure(case, _PUBLISHED))
        ours.whole_process.append(_whole_process(benchmark, case))
        run_ours()
        for peer, timing in zip(peers, theirs, strict=True):
            if math.inf not in timing.seconds:  # One that timed out is not waited for again.
                own, whole = _run_peer(peer, case, benchmark.timeout, threshold, total)
                timing.seconds.append(own)
                timing.whole_process.append(whole)
                run_ours()
    ran = [timing for timing in (ours, published, given, *theirs) if timing.seconds]
    return sorted(ran, key=lambda timing: timing.is_given_threshold)


def _whole_process(benchmark: Benchmark, case: Case) -> float:
    options = {"threads": benchmark.threads} | case.question
    flags = [flag(name) + ("" if value is True else f"={value}") for name, value in options.items()]
    command = [sys.executable, "-m", "tkus", "mine", str(case.path), f"-k{case.k}", *flags]
    return _timed(command, benchmark.timeout)[0]


def _run_peer(
    peer: Peer, case: Case, timeout: float, threshold: object = None, total: object = None
) -> tuple[float, float]:
    """The time that the peer reports, or else that of its process, and that of its process."""
    with tempfile.TemporaryDirectory() as folder:
        values = {"input": case.path, "output": Path(folder, "patterns.txt"), "k": case.k}
        arguments = [
            fill_in(argument, **values, threshold=threshold, total=total)
            for argument in shlex.split(peer.command)
        ]
        seconds, output = _timed(arguments, timeout)
    own = _SELF_TIMED.search(output)
    print(f"{case}: {peer.name}: {own[1] if own else seconds}", file=sys.stderr)
    return float(own[1]) if own else seconds, seconds


def _timed(arguments: list[str], timeout: float) -> tuple[float, str]:
    """The seconds that a process took, and what it printed."""
    start = time.perf_counter()
    try:
        run = subprocess.run(
            arguments, capture_output=True, text=True, errors="replace", timeout=timeout
        )
    except subprocess.TimeoutExpired:
        return math.inf, ""
    except OSError as error:
        raise tkus.InputError(f"cannot run {arguments[0]}: {error.strerror}") from None
    if run.returncode:  # Counting it as slow would flatter us.
        raise _RunFailedError(f"{shlex.join(arguments)} failed: {run.stderr.strip()[-300:]}")
    return time.perf_counter() - start, run.stdout
