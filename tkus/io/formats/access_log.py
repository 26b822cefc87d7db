"""Reads a web server's access log, in the common or combined format of Apache and nginx."""

import re
from collections.abc import Iterator

from tkus.io.formats.rows import BATCH_ROWS, Rows, table_of_rows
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
    options.refuse(source.name, "an access log", "sheet")
    titles = list(_LINE.groupindex)
    tell(
        f"This is a web server's access log, read as the columns {', '.join(titles)}. "
        "--session-gap 30min cuts each address's requests into visits."
    )

    def batches(_: object) -> Iterator[Rows]:
        numbers, rows, others = [], [], []
        lines = (line for block in source.blocks(options.encoding) for line in block.splitlines())
        for number, line in enumerate(lines, start=1):
            if found := _LINE.match(line.decode()):
                numbers.append(number)
                rows.append(found.groups())
            elif line.strip():
                others.append(number)
            if len(rows) == BATCH_ROWS:
                yield Rows(numbers, rows)
                numbers, rows = [], []
        yield Rows(numbers, rows)
        if others:
            doubt(
                f"{source.name}: left out the lines that request no page ({len(others):,} in all, "
                f"first at line {others[0]})"
            )

    return table_of_rows(source.name, titles, batches, loads_all=True, likely_mark=".")
