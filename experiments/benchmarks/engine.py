"""The measurements behind docs/performance.md. Every figure comes from a fresh process."""

import json
import math
import statistics
import sys
import tempfile
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import tkus
from tkus.io.formats.spmf_writing import spmf_lines
from tkus.miners.plus.stalls.monitor import StallMonitor

from ..data.synthetic import Shape, generate
from ..process.starting import Measurement, RunRequest, run_isolated
from ..reporting.typesetting import Table

_SCALING_SHAPE = Shape(sequences=20_000, items=5000, itemsets=12, width=2, skew=0.8, patterns=50)
_BASELINE = {"_target_": "baselines.TKHUSSpan"}
_SOON, _STOP, _LONGEST_LIMIT = 3, 10, 63


@dataclass(frozen=True)
class Case:
    path: Path
    k: int | None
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

    def thread_gain(self, cases: list[Case]) -> Table:
        """Beside each speed-up is the most that the machine gives: that of as many processes."""
        rows: list[list[Any]] = []
        for case in cases:
            turns = []
            for _ in range(3 * self.rounds):
                one, many = (self.measure(case, plus(n)) for n in (1, self.threads))
                with ThreadPoolExecutor(self.threads) as pool:
                    together = pool.map(partial(self.measure, case), self.threads * [plus(1)])
                    slowed = statistics.mean(map(runtime, together))
                turns.append((runtime(one), runtime(many), one.mine_s, many.mine_s, slowed))
            whole, shared, search, shared_search, slowed = map(_median, zip(*turns, strict=True))
            gains = whole / shared, search / shared_search, self.threads * whole / slowed
            rows.append([str(case), whole, shared, *gains])
        means = (statistics.geometric_mean(row[n] for row in rows) for n in (3, 4, 5))
        rows.append(["geometric mean", None, None, *means])
        columns = ["Case", "1 thread (s)", f"{self.threads} threads (s)", "Speed-up"]
        columns += ["Without loading", f"Of {self.threads} processes"]
        return Table("threads", "Load + mine, by threads", columns, rows)

    def scaling(self) -> Table:
        shapes = [_SCALING_SHAPE, replace(_SCALING_SHAPE, sequences=10 * _SCALING_SHAPE.sequences)]
        with tempfile.TemporaryDirectory() as folder:
            cases = [Case(Path(folder, f"{shape.sequences}.txt"), 500) for shape in shapes]
            for shape, case in zip(shapes, cases, strict=True):
                case.path.write_bytes(b"".join(spmf_lines(generate(shape))))
            small, large = self._alternately([(case, plus(self.threads)) for case in cases])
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
            ours, span = self._alternately([(case, plus(1)), (case, _BASELINE)])
            rows.append([str(case), ours[0], span[0], ours[0] / span[0]])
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

    def _alternately(self, runs: list[tuple[Case, dict[str, Any]]]) -> list[tuple[float, float]]:
        """Each run's median time and memory growth, over three times the usual rounds."""
        rounds = [[self.measure(*run) for run in runs] for _ in range(3 * self.rounds)]
        return [
            (
                statistics.median(map(runtime, column)),
                statistics.median(m.memory_growth_mb or 0 for m in column),
            )
            for column in zip(*rounds, strict=True)
        ]

    def measure(self, case: Case, algorithm: dict[str, Any]) -> Measurement:
        """One run of one of our miners."""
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


def plus(threads: int) -> dict[str, Any]:
    return {"_target_": "tkus.TKUSPlus", "threads": threads}


def runtime(measured: Measurement) -> float:
    return math.inf if measured.runtime_s is None else measured.runtime_s


def _median(seconds: Iterable[float | None]) -> float:
    return statistics.median(math.inf if taken is None else taken for taken in seconds)
