"""Runs any outside program as a miner."""

import re
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from tkus import Database, InputError, Miner, Pattern, Query, Result
from tkus.core.values import Label, label_order
from tkus.io.formats.spmf_writing import spmf_ids, spmf_lines

_LINE = re.compile(r"(?P<items>[\d\s-]+)#UTIL:\s*(?P<utility>\d+)(?:\.0*)?(?:\s.*)?")
_SUPPORT = re.compile(r"#SUP:\s*(\d+)")


class Command(Miner):
    """A program that reads an SPMF utility file and writes `3 -1 5 7 -1 #UTIL: 120` lines.

    `{input}`, `{k}` and `{output}` are filled in within `arguments`, and no shell is involved.
    Without `{output}`, the patterns are read from standard output. The time is the program's
    whole process. A pattern's support is 0 unless its line has `#SUP:`.
    """

    def __init__(self, arguments: Sequence[str]) -> None:
        if isinstance(arguments, str) or not arguments:
            raise InputError("arguments must be a list: the program, and then each argument")
        self._arguments = [str(argument) for argument in arguments]

    def search(self, database: Database, query: Query) -> Result:
        program = self._arguments[0]
        with tempfile.TemporaryDirectory() as folder:
            source, output = Path(folder, "input.txt"), Path(folder, "output.txt")
            with source.open("wb") as file:
                file.writelines(line for line in spmf_lines(database) if not line.startswith(b"@"))
            start = time.perf_counter()
            text = _run(
                [fill_in(a, input=source, k=query.k, output=output) for a in self._arguments]
            )
            seconds = time.perf_counter() - start
            if any("{output}" in argument for argument in self._arguments):
                if not output.exists():
                    raise InputError(f"{program} wrote no output file")
                text = output.read_text(errors="replace")
        return Result(_read_patterns(text, database, program), seconds=seconds)


def fill_in(argument: str, **values: object) -> str:
    """Replace each `{name}` that has a value, and leave other braces alone."""
    return re.sub(r"\{(\w+)\}", lambda match: str(values.get(match[1], match[0])), argument)


def _run(arguments: list[str]) -> str:
    try:
        run = subprocess.run(
            arguments, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
        )
    except OSError as error:
        raise InputError(f"cannot run {arguments[0]}: {error.strerror}") from None
    if run.returncode:
        said = (run.stderr or run.stdout).strip()[-500:]
        raise InputError(f"{arguments[0]} exited with code {run.returncode}: {said}")
    return run.stdout


def _read_patterns(text: str, database: Database, program: str) -> list[Pattern]:
    labels = dict(zip(map(str, spmf_ids(database)), database.labels, strict=True))
    patterns = []
    for number, line in enumerate(map(str.strip, text.splitlines()), start=1):
        if not line or line[0] in "#%@":
            continue
        place, match = f"the output of {program}, line {number}", _LINE.fullmatch(line)
        if not match:
            raise InputError(f"{place}: expected '3 -1 5 7 -1 #UTIL: 120', not {line[:60]!r}")
        itemsets: list[list[Label]] = []
        for itemset in filter(None, map(str.split, re.split("-[12]", match["items"]))):
            if unknown := set(itemset) - labels.keys():
                raise InputError(f"{place}: the database has no item {min(unknown)}")
            itemsets.append(sorted(map(labels.__getitem__, itemset), key=label_order))
        support = _SUPPORT.search(line)
        utility = database.to_utility(int(match["utility"]))
        patterns.append(
            Pattern(tuple(map(tuple, itemsets)), utility, int(support[1]) if support else 0)
        )
    return patterns
