"""Reads tables from the workbooks of Excel 97 to 2003."""

import io
from collections.abc import Iterator
from functools import partial
from typing import Any

import xlrd

from tkus.core.errors import InputError
from tkus.io.formats.rows import Row
from tkus.io.formats.sheets import sheet_table
from tkus.io.logs.table import Table
from tkus.io.options import Options
from tkus.io.source import Source


def read_xls(source: Source, options: Options) -> Table:
    try:
        book = xlrd.open_workbook(
            file_contents=source.content,
            logfile=io.StringIO(),
            encoding_override=options.encoding,
            ragged_rows=True,
        )
    except MemoryError:
        raise
    except Exception as error:  # xlrd raises whatever the damage leads to.
        raise InputError(
            f"{source.name}: not a readable xls workbook. It is damaged or has a password ({error})"
        ) from None
    sheets = {sheet.name: partial(_rows, sheet, book.datemode) for sheet in book.sheets()}
    hidden = [sheet.name for sheet in book.sheets() if sheet.visibility]
    return sheet_table(source.name, sheets, hidden, options)


def _rows(sheet: Any, date_mode: int) -> Iterator[Row]:
    return ([_value(cell, date_mode) for cell in row] for row in sheet.get_rows())


def _value(cell: Any, date_mode: int) -> object:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_DATE:
        try:
            when = xlrd.xldate_as_datetime(cell.value, date_mode)
        except (OverflowError, ValueError):
            return "#NUM!"
        return when.time() if 0 <= cell.value < 1 else when
    if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer() and abs(cell.value) < 2**53:
        return int(cell.value)
    return cell.value
