"""Opens a Parquet file, or a folder of them that is partitioned as Spark and Hive write it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet

from tkus.core.errors import InputError
from tkus.io.formats.arrow_tables import ArrowColumns, read_arrow
from tkus.io.logs.table import SAMPLE_ROWS, Table
from tkus.io.options import Options
from tkus.io.source import Source, check_size

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def read_parquet(source: Source, options: Options) -> Table:
    with _explaining_damage(source.name):
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(source.content))
        schema, names = file.schema_arrow, file.schema_arrow.names

    def fetch(index: int, is_whole: bool) -> Any:
        # Columns are asked for by name, and a name that repeats gives them all.
        wanted = [names[index]] if names.count(names[index]) == 1 else None
        with _explaining_damage(source.name):
            first = None if is_whole else next(file.iter_batches(SAMPLE_ROWS, columns=wanted), None)
            part = file.read(wanted) if first is None else first
            return part[names[index] if wanted else index]

    return read_arrow(ArrowColumns(source.name, schema, file.metadata.num_rows, fetch), options)


def open_folder(name: str) -> ArrowColumns:
    """Each subfolder such as `year=2024` gives a column to the files within it."""
    root = Path(name).expanduser()
    paths = sorted(_data_files(root, name))
    tables, size = [], 0
    for path in paths:
        with _explaining_damage(str(root / path)):
            tables.append(pyarrow.parquet.ParquetFile(root / path).read())
        check_size(size := size + tables[-1].nbytes, name)
    if not tables:
        raise InputError(f"{name}: cannot read: it is a folder with no Parquet files")
    keys = [dict(p.split("=", 1) for p in path.parent.parts if "=" in p) for path in paths]
    with _explaining_damage(name):
        whole = pa.concat_tables(tables, promote_options="permissive")
        for key in dict.fromkeys(key for found in keys for key in found):
            if unquote(key) not in whole.column_names:
                cells = _typed([found.get(key, _NO_VALUE) for found in keys])
                parts = [pa.repeat(cell, len(t)) for cell, t in zip(cells, tables, strict=True)]
                whole = whole.append_column(unquote(key), pa.chunked_array(parts))
    return ArrowColumns(name, whole.schema, len(whole), lambda index, _: whole[index])


def _data_files(root: Path, name: str) -> Iterator[Path]:
    """Stops at the first that is not Parquet, since the folder may be any, and of any size."""
    for path in (path.relative_to(root) for path in root.rglob("*") if path.is_file()):
        if any(part[0] in "._" for part in path.parts):
            continue
        with _explaining_damage(str(root / path)), (root / path).open("rb") as file:
            if file.read(4) != b"PAR1":
                raise InputError(
                    f"{name}: cannot read: it is a folder, and {path} in it is not a Parquet file. "
                    "Name one file"
                )
        yield path


def _typed(texts: list[str]) -> Any:
    """Whole numbers, if that keeps them all as typed."""
    cells = [None if text == _NO_VALUE else unquote(text) for text in texts]
    are_numbers = all(cell is None or re.fullmatch(r"0|[1-9][0-9]{0,17}", cell) for cell in cells)
    return pa.array(cells, pa.string()).cast(pa.int64() if are_numbers else pa.string())


@contextmanager
def _explaining_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError, KeyError) as error:
        raise InputError(f"{name}: not a readable Parquet file ({error})") from None
