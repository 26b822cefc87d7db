"""The measurements behind docs/performance.md. Every figure comes from a fresh process."""

import json
import math
import re
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import tkus
from baselines.command import fill_in
from tkus.io.formats.spmf_writing import spmf_lines
from tkus.miners.plus.stalls.monitor import StallMonitor

from ..data.synthetic import Shape, generate
from ..process.starting import Measurement, RunRequest, run_isolated
from ..reporting.typesetting import Table

_SELF_TIMED = re.compile(r"^seconds: *([\d.]+(?:[eE]-?\d+)?)", re.MULTILINE)
_SCALING_SHAPE = Shape(sequences=20_000, items=5000, itemsets=12, width=2, skew=0.8, patterns=50)
_PUBLISHED, _BASELINE = {"_target_": "tkus.TKUS"}, {"_target_": "baselines.TKHUSSpan"}
_SOON, _STOP, _LONGEST_LIMIT = 3, 10, 63


class _RunFailedError(tkus.InputError):
    """A command started, and ended in an error."""


@dataclass(frozen=True)
class Case:
    path: Path
    k: int
    question: dict[str, Any] = field(default_factory=dict)
    """Other arguments of `tkus.mine`."""

    def __str__(self) -> str:
        arguments = {"k": self.k} | self.question
        return ", ".join([self.path.stem, *(f"{name}={v}" for name, v in arguments.items())])


@dataclass(frozen=True, kw_only=True)
class Benchmark:
    threads: int
    rounds: int
    timeout: float

    def against_peers(self, cases: list[Case], peers: dict[str, str]) -> Iterator[Table]:
        """Each round runs ours before each peer, so that a drifting machine affects all alike."""
        rows: list[list[Any]] = []
        rivals = [name for name, command in peers.items() if "{threshold}" not in command]
        gains, all_finished = [], True
        for case in cases:
            seconds, whole, memory = defaultdict(list), defaultdict(list), defaultdict(list)
            total = tkus.read(case.path).total_utility
            self._whole_process(case)  # Fills the caches.
            for _ in range(self.rounds):
                if not case.question:
                    published = self._ours(case, _PUBLISHED)
                    seconds["TKUS"].append(_runtime(published))
                    memory["TKUS"].append(published.peak_memory_mb or 0)
                whole["TKUS+"].append(self._whole_process(case))
                for name, command in peers.items() or [("", "")]:
                    plus = self._ours(case, _plus(self.threads))
                    seconds["TKUS+"].append(_runtime(plus))
                    memory["TKUS+"].append(plus.peak_memory_mb or 0)
                    # A peer that ran out of time once is not waited for again.
                    if command and math.inf not in seconds[name]:
                        own, process = self._peer(command, case, plus.min_utility, total)
                        seconds[name].append(own)
                        whole[name].append(process)
            ours = statistics.median(seconds["TKUS+"])
            for name, times in seconds.items():
                time_s = statistics.median(times)
                rows.append(
                    [
                        str(case),
                        name,
                        time_s if time_s < math.inf else f"over {self.timeout:g}",
                        time_s / ours if time_s < math.inf else None,
                        statistics.median(whole[name])
                        if whole[name] and time_s < math.inf
                        else None,
                        max(memory[name], default=None),
                    ]
                )
            if rivals:
                best = min(statistics.median(seconds[name]) for name in rivals)
                all_finished &= best < math.inf
                gains.append((best if best < math.inf else self.timeout) / ours)
        columns = ["Case", "Miner", "Load + mine (s)", "× TKUS+", "Whole process (s)", "Peak (MB)"]
        yield Table("peers", f"TKUS+ on {self.threads} threads, and TKUS on one", columns, rows)

        if rivals:
            summary = [[statistics.geometric_mean(gains), min(gains)]]
            caption = "Speed-up over each case's best top-k peer"
            if not all_finished:
                caption += ", at least: where none finished, the timeout counts as its time"
            yield Table("best_peer", caption, ["Geometric mean", "Least"], summary)

    def thread_gain(self, case: Case) -> Table:
        one, many = self._alternately([(case, _plus(1)), (case, _plus(self.threads))])
        columns = ["Case", "1 thread (s)", f"{self.threads} threads (s)", "Speed-up"]
        return Table(
            "threads", "Threads", columns, [[str(case), one[0], many[0], one[0] / many[0]]]
        )

    def scaling(self) -> Table:
        shapes = [_SCALING_SHAPE, replace(_SCALING_SHAPE, sequences=10 * _SCALING_SHAPE.sequences)]
        with tempfile.TemporaryDirectory() as folder:
            cases = [Case(Path(folder, f"{shape.sequences}.txt"), 500) for shape in shapes]
            for shape, case in zip(shapes, cases, strict=True):
                case.path.write_bytes(b"".join(spmf_lines(generate(shape))))
            small, large = self._alternately([(case, _plus(self.threads)) for case in cases])
        rows: list[list[Any]] = [
            [f"{shapes[0].sequences:,}", *small],
            [f"{shapes[1].sequences:,}", *large],
            ["ratio", large[0] / small[0], large[1] / small[1]],
        ]
        columns = ["Sequences", "Load + mine (s)", "Memory growth (MB)"]
        return Table("scaling", "Ten times the sequences, generated, k=500", columns, rows)

    def against_the_baseline(self, cases: list[Case]) -> Table:
        rows: list[list[Any]] = []
        for case in cases:
            plus, span = self._alternately([(case, _plus(1)), (case, _BASELINE)])
            rows.append([str(case), plus[0], span[0], plus[0] / span[0]])
        columns = ["Case", "TKUS+ (s)", "TKHUS-Span (s)", "Ratio"]
        return Table("baseline", "Load + mine on one thread", columns, rows)

    def stalls(self, cases: list[Case]) -> Table:
        """What a search knows when it is stopped, beside what a length limit proves sooner."""
        rows: list[list[Any]] = []
        for case in cases:
            database, miner = tkus.read(case.path), tkus.TKUSPlus(self.threads)
            mine = partial(tkus.mine, database, case.k, miner=miner, **case.question)
            limited, quick, slow = None, 0, _LONGEST_LIMIT + 1
            while slow - quick > 1:
                length = (quick + slow) // 2
                with patch.object(StallMonitor, "consider"):  # The search alone, with no remedy.
                    result = mine(max_length=length, timeout=_SOON)
                if result.complete:
                    limited, quick = result, length
                else:
                    slow = length
            runs = {f"the greatest max_length that ends in {_SOON} s": limited} | {
                f"timeout={seconds:g}": mine(timeout=seconds) for seconds in (_STOP, self.timeout)
            }
            for name, run in runs.items():
                if run is not None:
                    proven = (run.max_length or "any") if run.complete else run.exact_length
                    rows.append([str(case), name, run.seconds, proven, str(run.min_utility)])
        columns = ["Case", "Run", "Seconds", "Exact up to (items)", "k-th utility"]
        return Table("stalls", "Searches that stall", columns, rows)

    def reach(self, paths: list[Path], peers: dict[str, str], ladder: list[int]) -> Table:
        """The largest k of a ladder that each miner solves within the timeout."""
        ours = {"TKUS+": _plus(self.threads), "TKUS": _PUBLISHED}
        rows = []
        for path in paths:
            row: list[Any] = [path.stem]
            for name in [*ours, *peers]:
                best = "none"
                for case in (Case(path, k) for k in ladder):
                    if name in ours:
                        seconds = _runtime(self._ours(case, ours[name]))
                    else:
                        try:
                            seconds = self._peer(peers[name], case, None, None)[0]
                        except _RunFailedError as error:  # Out of memory, for instance.
                            print(error, file=sys.stderr)
                            break
                    if seconds > self.timeout:
                        break
                    best = f"{case.k:,} ({seconds:.1f} s)"
                row.append(best)
            rows.append(row)
        caption = f"The largest k solved in {self.timeout:g} s"
        return Table("reach", caption, ["Dataset", *ours, *peers], rows)

    def _alternately(self, runs: list[tuple[Case, dict[str, Any]]]) -> list[tuple[float, float]]:
        """Each run's median time and memory growth, over three times the usual rounds."""
        rounds = [[self._ours(*run) for run in runs] for _ in range(3 * self.rounds)]
        return [
            (
                statistics.median(map(_runtime, column)),
                statistics.median(m.memory_growth_mb or 0 for m in column),
            )
            for column in zip(*rounds, strict=True)
        ]

    def _ours(self, case: Case, algorithm: dict[str, Any]) -> Measurement:
        measured = run_isolated(
            RunRequest(
                algorithm=algorithm,
                path=str(case.path),
                k=case.k,
                arguments=case.question,
                timeout=self.timeout,
                memory_limit_mb=math.inf,
            )
        )
        outcome = measured.runtime_s or measured.error or measured.status
        print(f"{case}: {json.dumps(algorithm)}: {outcome}", file=sys.stderr)
        return measured

    def _whole_process(self, case: Case) -> float:
        options = {"threads": self.threads} | case.question
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
        command = [sys.executable, "-m", "tkus", "mine", str(case.path), f"-k{case.k}", *flags]
        return self._timed(command)[0]

    def _peer(
        self, command: str, case: Case, threshold: object, total: object
    ) -> tuple[float, float]:
        """The time that the peer reports, or else that of its process, and that of its process."""
        with tempfile.TemporaryDirectory() as folder:
            values = {"input": case.path, "output": Path(folder, "patterns.txt"), "k": case.k}
            arguments = [
                fill_in(argument, **values, threshold=threshold, total=total)
                for argument in shlex.split(command)
            ]
            seconds, run = self._timed(arguments)
        own = _SELF_TIMED.search(run.stdout) if run else None
        print(f"{case}: {command}: {own[1] if own else seconds}", file=sys.stderr)
        return float(own[1]) if own else seconds, seconds

    def _timed(self, arguments: list[str]) -> tuple[float, subprocess.CompletedProcess[str] | None]:
        start = time.perf_counter()
        try:
            run = subprocess.run(
                arguments,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=self.timeout,
            )
        except subprocess.TimeoutExpired:
            return math.inf, None
        except OSError as error:
            raise tkus.InputError(f"cannot run {arguments[0]}: {error.strerror}") from None
        if run.returncode:  # Counting it as slow would flatter us.
            raise _RunFailedError(f"{shlex.join(arguments)} failed: {run.stderr.strip()[-300:]}")
        return time.perf_counter() - start, run


def _plus(threads: int) -> dict[str, Any]:
    return {"_target_": "tkus.TKUSPlus", "threads": threads}


def _runtime(measured: Measurement) -> float:
    return math.inf if measured.runtime_s is None else measured.runtime_s
