"""This checkout against another installation of tkus, in fresh processes that take turns."""

import os
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from tkus import InputError

from ..reporting.typesetting import Table
from .engine import Case

_LOAD_AND_MINE = """
import hashlib, io, sys, time, tkus
miner = tkus.TKUSPlus(int(sys.argv[3]))
tkus.mine(tkus.read(io.StringIO("1[1] -1 -2")), 1, miner=miner)
start = time.perf_counter()
result = tkus.mine(tkus.read(sys.argv[1]), int(sys.argv[2]), miner=miner)
print(time.perf_counter() - start)
found = [(pattern.itemsets, pattern.utility, pattern.support) for pattern in result]
print(hashlib.sha256(repr(found).encode()).hexdigest())
"""
_RSS_UNITS_PER_MB = 2**20 if sys.platform == "darwin" else 2**10


class _Process(NamedTuple):
    seconds: float
    peak_mb: float
    output: bytes


@dataclass(frozen=True, kw_only=True)
class Comparison:
    older: str
    """The Python of the other installation."""
    threads: int
    rounds: int

    def speed(self, cases: Sequence[Case]) -> Table:
        measures: dict[str, tuple[Callable[[str, Case], float], int]] = {
            "Load + mine (s)": (lambda *run: self._timed(*run)[0], 5 * self.rounds),
            "Whole process (s)": (lambda *run: self._mine(*run).seconds, 5 * self.rounds),
            "First use (s)": (self._first_use, max(self.rounds // 3, 1)),
            "Peak memory (MB)": (lambda *run: self._mine(*run).peak_mb, 1),
        }
        for case in cases:  # This also fills the caches.
            if self._mine(self.older, case).output != self._mine(sys.executable, case).output:
                raise _different(case)
        rows: list[list[Any]] = []
        for name, (measure, rounds) in measures.items():
            ratios = []
            for case in cases:
                turns = [[measure(p, case) for p in self._pythons] for _ in range(rounds)]
                older, ours = map(statistics.median, zip(*turns, strict=True))
                rows.append([name, str(case), older, ours, older / ours])
                ratios.append(older / ours)
            rows.append([name, "geometric mean", None, None, statistics.geometric_mean(ratios)])
        caption = f"Against the other installation, on {self.threads} threads"
        return Table("release", caption, ["Measure", "Case", "Other", "This", "Ratio"], rows)

    def load_and_mine(self, cases: Sequence[Case]) -> Table:
        """For searches too long for all the measures of `speed`."""
        rows: list[list[Any]] = []
        for case in cases:
            turns = [[self._timed(p, case) for p in self._pythons] for _ in range(self.rounds)]
            if len({digest for turn in turns for _, digest in turn}) > 1:
                raise _different(case)
            older, ours = (statistics.median(t[n][0] for t in turns) for n in range(2))
            rows.append([str(case), older, ours, older / ours])
        rows.append(["geometric mean", None, None, statistics.geometric_mean(r[3] for r in rows)])
        caption = f"Load + mine (s) against the other installation, on {self.threads} threads"
        return Table("load_and_mine", caption, ["Case", "Other", "This", "Ratio"], rows)

    def first_use(self, case: Case) -> Table:
        row: list[Any] = [str(case), self._first_use(sys.executable, case)]
        return Table("first_use", "With an empty cache", ["Case", "Whole process (s)"], [row])

    def commands(self, yardstick: str, commands: Sequence[str]) -> Table:
        """Whole commands of this checkout, as multiples of one of the other installation."""
        runs = [(self.older, yardstick), *((sys.executable, command) for command in commands)]
        turns = [
            [_run(python, "-m", "tkus", *shlex.split(command)) for python, command in runs]
            for _ in range(1 + self.rounds)
        ]
        columns = list(zip(*turns[1:], strict=True))  # The first turn fills the caches.
        seconds = [statistics.median(run.seconds for run in column) for column in columns]
        rows = [
            [command, taken, taken / seconds[0], max(run.peak_mb for run in column)]
            for (_, command), taken, column in zip(runs, seconds, columns, strict=True)
        ]
        caption = "Whole commands. The first row is the other installation's"
        return Table("commands", caption, ["Command", "Seconds", "Ratio", "Peak (MB)"], rows)

    @property
    def _pythons(self) -> tuple[str, str]:
        return self.older, sys.executable

    def _timed(self, python: str, case: Case) -> tuple[float, bytes]:
        """The seconds to load and mine, and a digest of the patterns."""
        run = _run(python, "-c", _LOAD_AND_MINE, case.path, case.k, self.threads)
        seconds, digest = run.output.split()
        return float(seconds), digest

    def _mine(self, python: str, case: Case, **environment: str) -> _Process:
        flags = "-k", case.k, "--threads", self.threads
        return _run(python, "-m", "tkus", "mine", case.path, *flags, **environment)

    def _first_use(self, python: str, case: Case) -> float:
        with tempfile.TemporaryDirectory() as empty:
            return self._mine(python, case, TKUS_CACHE_DIR=empty, NUMBA_CACHE_DIR=empty).seconds


def _different(case: Case) -> InputError:
    return InputError(f"{case}: the two installations give different patterns")


def _run(python: str, *arguments: object, **environment: str) -> _Process:
    """Each Python must import its own tkus, and not the one in this folder or on our path."""
    inherited = {
        n: v for n, v in os.environ.items() if python == sys.executable or n != "PYTHONPATH"
    }
    command = [python, "-P", *map(str, arguments)]
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        try:
            child = subprocess.Popen(
                command, stdout=output, stderr=errors, env=inherited | environment
            )
        except OSError as error:
            raise InputError(f"cannot run {python}: {error.strerror}") from None
        _, status, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        for file in (output, errors):
            file.seek(0)
        if child.returncode:
            raise InputError(f"{python} failed: {errors.read().decode(errors='replace')[-300:]}")
        return _Process(seconds, usage.ru_maxrss / _RSS_UNITS_PER_MB, output.read())
