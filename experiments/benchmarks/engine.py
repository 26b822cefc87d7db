"""The measurements behind docs/performance.md. Every figure comes from a fresh process."""

import json
import math
import os
import re
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import tkus
from baselines.command import fill_in
from experiments.data.synthetic import Shape, generate
from experiments.process.starting import Measurement, Order, run_isolated
from experiments.reporting.typesetting import Table
from tkus.io.formats.spmf_writing import spmf_lines

_SELF_TIMED = re.compile(r"^seconds: *([\d.]+(?:[eE]-?\d+)?)", re.MULTILINE)
_SCALING_SHAPE = Shape(sequences=20_000, items=5000, itemsets=12, width=2, skew=0.8, patterns=50)
_WHOLE_PROCESS = "import sys, tkus; tkus.mine(tkus.read(sys.argv[1]), int(sys.argv[2]), miner={})"
_PUBLISHED = {"_target_": "tkus.TKUS"}


@dataclass(frozen=True)
class Case:
    path: Path
    k: int

    def __str__(self) -> str:
        return f"{self.path.stem}, k={self.k}"


@dataclass(frozen=True, kw_only=True)
class Benchmark:
    threads: int
    rounds: int
    timeout: float

    def against_peers(self, cases: list[Case], peers: dict[str, str]) -> Iterator[Table]:
        """Each round runs ours before each peer, so that a drifting machine affects all alike."""
        rows: list[list[Any]] = []
        gains: dict[str, list[float]] = defaultdict(list)
        for case in cases:
            seconds, whole, memory = defaultdict(list), defaultdict(list), defaultdict(list)
            total = tkus.read(case.path).total_utility
            self._whole_process(case)  # Fills the caches.
            for _ in range(self.rounds):
                published = self._ours(case, _PUBLISHED)
                seconds["TKUS"].append(_runtime(published))
                memory["TKUS"].append(published.peak_memory_mb or 0)
                whole["TKUS+"].append(self._whole_process(case)[0])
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
                gains[name].append(time_s / ours)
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
        columns = ["Case", "Miner", "Load + mine (s)", "× TKUS+", "Whole process (s)", "Peak (MB)"]
        yield Table("peers", f"TKUS+ on {self.threads} threads, and TKUS on one", columns, rows)

        if rivals := [name for name, command in peers.items() if "{threshold}" not in command]:
            best = [min(column) for column in zip(*map(gains.__getitem__, rivals), strict=True)]
            summary = [[statistics.geometric_mean(best), min(best)]]
            caption = "Speed-up over each case's best top-k peer"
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

    def first_use(self, case: Case) -> Table:
        with tempfile.TemporaryDirectory() as empty:
            seconds, said = self._whole_process(case, {"NUMBA_CACHE_DIR": empty})
        columns = ["Case", "Whole process (s)", "Message"]
        return Table("first_use", "With an empty cache", columns, [[str(case), seconds, said]])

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
                        seconds = self._peer(peers[name], case, None, None)[0]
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
            Order(
                algorithm=algorithm,
                path=str(case.path),
                k=case.k,
                timeout=self.timeout,
                memory_limit_mb=math.inf,
            )
        )
        outcome = measured.runtime_s or measured.error or measured.status
        print(f"{case}: {json.dumps(algorithm)}: {outcome}", file=sys.stderr)
        return measured

    def _whole_process(self, case: Case, env: dict[str, str] | None = None) -> tuple[float, str]:
        code = _WHOLE_PROCESS.format(f"tkus.TKUSPlus({self.threads})")
        seconds, run = self._timed([sys.executable, "-c", code, str(case.path), str(case.k)], env)
        return seconds, run.stderr.strip() if run else ""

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

    def _timed(
        self, arguments: list[str], env: dict[str, str] | None = None
    ) -> tuple[float, subprocess.CompletedProcess[str] | None]:
        start = time.perf_counter()
        try:
            run = subprocess.run(
                arguments,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=self.timeout,
                env=os.environ | (env or {}),
            )
        except subprocess.TimeoutExpired:
            return math.inf, None
        except OSError as error:
            raise tkus.InputError(f"cannot run {arguments[0]}: {error.strerror}") from None
        if run.returncode:
            print(f"{arguments[0]} failed: {run.stderr.strip()[-300:]}", file=sys.stderr)
            return math.inf, None
        return time.perf_counter() - start, run


def _plus(threads: int) -> dict[str, Any]:
    return {"_target_": "tkus.TKUSPlus", "threads": threads}


def _runtime(measured: Measurement) -> float:
    return math.inf if measured.runtime_s is None else measured.runtime_s
