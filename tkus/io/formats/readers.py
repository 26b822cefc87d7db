"""Hands a file to the reader of its format of table, and loads no other."""

from importlib import import_module
from typing import Any

from tkus.io.options import Options
from tkus.io.source import Source

LAYOUT = ("delimiter", "sheet", "no_header", "sql")
# For each format of tables: what messages call it, its reader, and which of those options it takes.
_TABLES = {
    "delimited": ("a text file", "delimited.read_delimited", {"delimiter", "no_header"}),
    "xlsx": ("a workbook", "workbooks.read_xlsx", {"sheet", "no_header"}),
    "xls": ("a workbook", "workbooks.read_xls", {"sheet", "no_header"}),
    "parquet": ("a Parquet file", "parquet.read_parquet", {"no_header"}),
    "sqlite": ("a SQLite file", "sqlite.read_sqlite", {"sql"}),
    "json": ("a JSON file", "json_lines.read_json_lines", set()),
    "xes": ("an XES file", "xes.read_xes", set()),
    "access log": ("an access log", "text_logs.read_access_log", set()),
    "cspade": ("a file of cSPADE's rows", "text_logs.read_cspade", set()),
    "cspade without sizes": ("a file of cSPADE's rows", "text_logs.read_cspade", set()),
}


def open_table(source: Source, kind: str, options: Options) -> Any:
    """A `Table` or `Lists`. None for the formats that hold sequences, and no table."""
    if kind not in _TABLES:
        return None
    called, reader, taken = _TABLES[kind]
    options.refuse(source.name, called, *(option for option in LAYOUT if option not in taken))
    module, function = reader.split(".")
    return getattr(import_module(f"tkus.io.formats.{module}"), function)(source, options)
