"""Finds the table in a workbook of any format."""

from collections.abc import Callable, Collection, Iterator, Mapping
from itertools import islice

from tkus.core.errors import InputError
from tkus.io.asking import Unclear
from tkus.io.cells.column import clean
from tkus.io.formats.rows import HEADER_SEARCH_ROWS, Row, Rows, in_batches, table_of_rows
from tkus.io.logs.headers import header_rank
from tkus.io.logs.table import Table
from tkus.io.notes import tell
from tkus.io.options import Options

Sheet = Callable[[], Iterator[Row]]
"""Gives the rows from the first, anew each time."""

_ROLES_OF_A_LOG = 3


def sheet_table(
    source: str, sheets: Mapping[str, Sheet], hidden: Collection[str], options: Options
) -> Table:
    """Read the sheet that looks most like a log. A hidden one never wins over a visible table."""
    options.refuse(source, "a workbook", "delimiter")
    titles = list(sheets)
    if options.sheet is not None:
        titles = [t for t in titles if t.strip().casefold() == options.sheet.strip().casefold()]
        if not titles:
            known = ", ".join(sheets)
            raise InputError(f"{source}: no sheet is called {options.sheet!r}, only {known}")
    headers = {title: found for title in titles if (found := _find_header(sheets[title], options))}
    if not headers:
        raise InputError(f"{source}: the database is empty: the workbook holds no data")
    ranks = {title: header_rank(header, options) for title, (_, header) in headers.items()}
    tables = [
        title for title in ranks if title not in hidden and ranks[title][1] >= _ROLES_OF_A_LOG
    ]
    if any(ranks[title][0] >= _ROLES_OF_A_LOG for title in tables):
        ranks = {title: rank for title, rank in ranks.items() if title not in hidden}
    most = max(roles for roles, _ in ranks.values())
    leaders = [title for title in ranks if ranks[title][0] == most]
    title, *rivals = [title for title in leaders if title not in hidden] or [*tables, *leaders]
    if rivals:
        raise Unclear(
            f"{source}: choose a sheet with --sheet. The sheets are: {', '.join(sheets)}",
            [{"sheet": choice} for choice in (title, *rivals)],
        )
    if len(headers) > 1:
        tell(
            f"Reading the {'hidden ' * (title in hidden)}sheet {title!r}. --sheet chooses another."
        )
    number, header = headers[title]
    skipped, padding = number - options.no_header, (None,) * len(header)

    def batches(_: object) -> Iterator[Rows]:
        # Cells do not shift in a workbook, so what stands beside the table is of no concern.
        rows = ((*row, *padding)[: len(header)] for row in islice(sheets[title](), skipped, None))
        return in_batches(rows, skipped + 1)

    name = f"{source}, sheet {title!r}"
    return table_of_rows(name, header, batches, not options.no_header, loads_all=True)


def _find_header(sheet: Sheet, options: Options) -> tuple[int, Row] | None:
    first_rows = enumerate(map(tuple, islice(sheet(), HEADER_SEARCH_ROWS)), start=1)
    filled = [(n, row) for n, row in first_rows if any(clean(cell) is not None for cell in row)]
    if filled and options.no_header:
        return filled[0][0], max((row for _, row in filled), key=len)

    def rank(numbered: tuple[int, Row]) -> tuple[int, int]:
        roles, cells = header_rank(numbered[1], options)
        return roles * (roles > 1), cells

    return max(filled, key=rank, default=None)
