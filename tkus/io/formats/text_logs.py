"""Reads logs whose layout stands for a header: a web server's access log, and cSPADE's rows."""

import re
from collections.abc import Iterator
from functools import lru_cache

from tkus.core.errors import InputError
from tkus.core.values import Label
from tkus.io.formats.recognition import cspade_cells, recognise
from tkus.io.formats.rows import Batch, Row, in_batches, table_of_rows
from tkus.io.formats.spmf import WHOLE_NUMBER
from tkus.io.logs.table import Table
from tkus.io.notes import doubt, tell
from tkus.io.options import Options
from tkus.io.source import Source

_QUOTED = r'(?:[^"\\]|\\.)*'
_LINE = re.compile(
    r"(?:\S+:\d+ )?(?P<ip>[^\s,]+)(?:, \S+)* \S+ (?P<login>\S+) \[(?P<time>[^\]]+)\] "
    rf'"(?P<method>[A-Z]+) (?P<path>[^\s?"]+)\??(?P<query>[^\s"]*){_QUOTED}" '
    rf'(?P<http_code>\d{{3}}) (?P<bytes>\S+)(?: "(?P<referrer>{_QUOTED})" "(?P<agent>{_QUOTED})")?'
)


def read_access_log(source: Source, options: Options) -> Table:
    """In the common or combined format of Apache and nginx."""
    titles = list(_LINE.groupindex)
    tell(
        f"This is a web server's access log, read as the columns {', '.join(titles)}. "
        "--session-gap 30min cuts each address's requests into visits."
    )

    def rows() -> Iterator[Row]:
        others = []
        for number, line in _lines(source, options):
            yield found.groups() if (found := _LINE.match(line)) else ()
            if not found and line.strip():
                others.append(number)
        if others:
            doubt(
                f"{source.name}: left out the lines that request no page ({len(others):,} in all, "
                f"first at line {others[0]})"
            )

    return table_of_rows(
        source.name, titles, lambda _: in_batches(rows(), 1), loads_all=True, likely_mark="."
    )


def read_cspade(source: Source, options: Options) -> Table:
    """Each line is an itemset: its sequence, its time, perhaps its size, and its items."""
    tell("These are cSPADE's rows, each an itemset, read as the columns sequence, time and item.")
    has_sizes = recognise(source, options) == "cspade"
    numbers, rows = [], []
    for number, line in _lines(source, options):
        if not (cells := cspade_cells(line)) or cells[0].startswith(("#", "%", "@", "sequenceID")):
            continue
        items = cells[3:] if has_sizes else cells[2:]
        if len(cells) < 3 or (has_sizes and cells[2] != str(len(items))):
            raise InputError(
                f"{source.name}, line {number}: expected cSPADE's sequence, time, number of items "
                f"and that many items, not {line.strip()[:60]!r}"
            )
        numbers += [number] * len(items)
        rows += [(_typed(cells[0]), cells[1], _typed(item)) for item in items]
    titles, batch = ["sequence", "time", "item"], Batch(numbers, rows)
    return table_of_rows(source.name, titles, lambda _: iter([batch]), labels_are_text=False)


@lru_cache(2**16)
def _typed(word: str) -> Label:
    """A whole number is an int, as in an SPMF file."""
    return int(word) if re.fullmatch(WHOLE_NUMBER, word) else word


def _lines(source: Source, options: Options) -> Iterator[tuple[int, str]]:
    blocks = source.blocks(options.encoding)
    return enumerate((line.decode() for block in blocks for line in block.splitlines()), start=1)
