"""Reads event logs from Excel workbooks."""

import io
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any

import openpyxl

from tkus.core import limits
from tkus.core.errors import InputError
from tkus.io.formats.rows import HEADER_SEARCH_ROWS, NumberedRow, collect
from tkus.io.logs.event_log import Log
from tkus.io.logs.headers import header_rank
from tkus.io.logs.roles import choose_columns
from tkus.io.options import Options
from tkus.io.source import Source

# XML parsers raise subclasses of SyntaxError.
_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, OSError, SyntaxError, TypeError, ValueError)


def read_xlsx(source: Source, options: Options, has_prices: bool) -> Log:
    options.refuse(source.name, "a workbook", "delimiter")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # About styles and extensions.
            return _read(source, options, has_prices)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{source.name}: not a readable xlsx workbook ({error})") from None


def _read(source: Source, options: Options, has_prices: bool) -> Log:
    file = io.BytesIO(source.content)
    if sum(part.file_size for part in zipfile.ZipFile(file).infolist()) > limits.MAX_FILE_BYTES:
        raise InputError(
            f"{source.name}: over the limit of {limits.MAX_FILE_BYTES:,} bytes, unpacked"
        )
    sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
    titles = ", ".join(sheet.title for sheet in sheets)
    if options.sheet is not None:
        sheets = [
            s for s in sheets if s.title.strip().casefold() == options.sheet.strip().casefold()
        ]
        if not sheets:
            raise InputError(f"{source.name}: no sheet is called {options.sheet!r}, only {titles}")
    headers = [_find_header(sheet, options) for sheet in sheets]
    scores = [header_rank(header, options)[0] for _, header in headers]
    if scores.count(max(scores)) > 1:
        raise InputError(f"{source.name}: choose a sheet with --sheet. The sheets are: {titles}")
    best = scores.index(max(scores))
    (start, header), name = headers[best], f"{source.name}, sheet {sheets[best].title!r}"
    chosen = choose_columns(header, options, name, has_prices)
    # Cells do not shift in a workbook, so what stands beside the table is of no concern.
    padding = (None,) * len(header)
    rows = (
        (n, (*row, *padding)[: len(header)]) for n, row in islice(_rows(sheets[best]), start, None)
    )
    return Log(name, collect(name, header, chosen, rows))


def _rows(sheet: Any) -> Iterator[NumberedRow]:
    sheet.reset_dimensions()  # Some programs store a wrong size, at which reading would stop.
    return enumerate(map(tuple, sheet.iter_rows(values_only=True)), start=1)


def _find_header(sheet: Any, options: Options) -> NumberedRow:
    first_rows = islice(_rows(sheet), HEADER_SEARCH_ROWS)
    return max(first_rows, key=lambda row: header_rank(row[1], options), default=(0, ()))
