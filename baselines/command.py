"""Runs any outside program as a miner."""

import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from baselines.program_output import read_output
from tkus import Database, InputError, Miner, Query, Result, TKUSPlus
from tkus.core import limits
from tkus.core.option_kinds import COUNT, SUPPORT
from tkus.core.query import DEFINED, OPTIONS
from tkus.io.formats.spmf_writing import spmf_lines
from tkus.miners.common.thresholds import lowest_wanted

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_COUNTS = tuple(name for name in OPTIONS if DEFINED[name].kind in (COUNT, SUPPORT))
_PLACEHOLDERS = ("input", "output", "k", "threshold", "total", "min_utility", *_COUNTS)


class Command(Miner):
    """A program that reads an SPMF utility file and writes `3 -1 5 7 -1 #UTIL: 120` lines.

    `{input}`, `{output}`, `{k}` and the like are filled in within `arguments`, and no shell is
    involved. Without `{output}`, the patterns are read from standard output. `options` names the
    options of a query that the program honours without being told. docs/adding-a-miner.md has
    the details.
    """

    def __init__(
        self, arguments: Sequence[str], options: Iterable[str] = (), candidate_kind: str = "own"
    ) -> None:
        if isinstance(arguments, str) or not isinstance(arguments, Sequence) or not arguments:
            raise InputError("arguments must be a list: the program, and then each argument")
        if any(isinstance(argument, dict) for argument in arguments):
            raise InputError('in YAML, a placeholder needs quotes, as in "{input}"')
        self._arguments = [str(argument) for argument in arguments]
        self._asked = {*_PLACEHOLDER.findall(" ".join(self._arguments))} & {*_PLACEHOLDERS}
        honoured = frozenset([options] if isinstance(options, str) else options)
        if unknown := honoured - {*OPTIONS, "signed"}:
            raise InputError(f"options: {min(unknown)} is no argument of tkus.mine")
        self.takes_threshold = "threshold" in self._asked
        told = self._asked.intersection(OPTIONS)
        vars(self)["options"] = (
            honoured | told | ({"min_utility"} if self.takes_threshold else set())
        )
        self.candidate_kind = candidate_kind
        """Say "nodes" if the program counts candidates as the paper does, so that they compare."""
        self._folder: Path | None = None
        self._prefix: list[str] = []
        self.timed_itself = False
        """Whether the program reported its own time in the last search."""

    def supervise(self, folder: Path, prefix: list[str]) -> None:
        """For the harness: keep the program's files in `folder`, and start it through `prefix`."""
        folder.mkdir(exist_ok=True)
        self._folder, self._prefix = folder, prefix

    def warm_up(self) -> None:
        if self.takes_threshold:
            TKUSPlus().warm_up()

    def warm_up_for(self, database: Database, query: Query) -> None:
        if self.takes_threshold and query.k is not None:
            TKUSPlus().warm_up_for(database, query)

    def search(self, database: Database, query: Query) -> Result:
        program = self._arguments[0]
        if query.k and "min_utility" in self._asked and self._asked.isdisjoint({"k", "threshold"}):
            raise InputError(
                f"{program} takes {{min_utility}} and no {{k}}, so it cannot stop at {query.k:,} "
                "patterns. Ask for k=all, or give it {threshold} in place of {min_utility}"
            )
        with nullcontext(self._folder) if self._folder else tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            source, output = folder / "input.txt", folder / "output.txt"
            with source.open("wb") as file:
                file.writelines(line for line in spmf_lines(database) if not line.startswith(b"@"))
            values = {"input": source, "output": output, **self._numbers(database, query)}
            seconds = self._run([fill_in(a, **values) for a in self._arguments], folder)
            printed, complaints = _text(folder / "stdout"), _text(folder / "stderr")
            if "output" in self._asked and not output.exists():
                raise InputError(f"{program} wrote no output file")
            patterns = _text(output) if "output" in self._asked else printed
        may_be_empty = query != Query(k=query.k) or database.signed
        result, own = read_output(patterns, [printed, complaints], database, program, may_be_empty)
        self.timed_itself = own is not None
        return replace(result, seconds=own or seconds)

    def _numbers(self, database: Database, query: Query) -> dict[str, int]:
        """Utilities are in the whole units of the program's input. An option not given is 0."""
        numbers = {name: getattr(query, name) or 0 for name in _COUNTS}
        numbers["k"] = query.k or limits.MAX_PATTERNS
        numbers["total"] = int(database.utilities.sum())
        numbers["min_utility"] = numbers["threshold"] = lowest_wanted(database, query)
        if self.takes_threshold and query.k is not None:
            exact = TKUSPlus().search(database, replace(query, timeout=None, progress=None))
            if exact.min_utility is not None:
                numbers["threshold"] = database.to_units(exact.min_utility)
        return numbers

    def _run(self, arguments: list[str], folder: Path) -> float:
        program = arguments[0]
        if not (path := shutil.which(program)):
            cause = "it is not executable" if Path(program).is_file() else "it was not found"
            if Path(program).is_file() and shutil.which(f"./{program}"):
                cause = f"it is not on PATH. Write ./{program}"
            raise InputError(f"cannot run {program}: {cause}")
        with (folder / "stdout").open("wb") as stdout, (folder / "stderr").open("wb") as stderr:
            start = time.perf_counter()
            try:
                command = [*self._prefix, path, *arguments[1:]]
                code = subprocess.call(
                    command, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr
                )
            except OSError as error:
                raise InputError(f"cannot run {program}: {error.strerror}") from None
            seconds = time.perf_counter() - start
        if code:
            said = (_text(folder / "stderr") or _text(folder / "stdout")).strip()[-500:]
            ending = f"exited with code {code}" if code > 0 else f"was ended by signal {-code}"
            raise InputError(f"{program} {ending}: {said}".removesuffix(": "))
        return seconds


def fill_in(argument: str, **values: object) -> str:
    """Replace each `{name}` that has a value, and leave other braces alone."""
    return _PLACEHOLDER.sub(lambda match: str(values.get(match[1], match[0])), argument)


def _text(path: Path) -> str:
    return path.read_text("utf-8-sig", errors="replace")
