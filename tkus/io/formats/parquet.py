"""Opens a Parquet file, or a folder of them that is partitioned as Spark and Hive write it."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet

from tkus.core.errors import InputError
from tkus.io.formats.frames import Frame, as_list, read_frame
from tkus.io.formats.sequences import Lists
from tkus.io.formats.spmf import WHOLE_NUMBER
from tkus.io.logs.table import SAMPLE_ROWS, Table
from tkus.io.options import Options
from tkus.io.source import Source, check_size, explaining, open_source

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
# These keep the files of rows that were overwritten or deleted, and a log of which ones count.
_VERSIONED = {
    "_delta_log": "a Delta Lake table. Pass it as a frame: tkus.read(polars.read_delta(FOLDER))",
    ".hoodie": "a Hudi table. Load it with Hudi's own reader, and pass the frame to tkus.read",
}


def read_parquet(source: Source, options: Options) -> Table | Lists:
    return read_frame(_joined(source.name, [_parquet(source)], {}), options)


def open_folder(name: str) -> Frame:
    """Each subfolder such as `year=2024` gives a column to the files within it."""
    root = Path(name).expanduser()
    files, keys, size = [], [], 0
    for path in _data_files(root, name, set()):
        source, inner = open_source(path), path.relative_to(root)
        if not source.head.startswith(b"PAR1"):
            raise InputError(
                f"{name}: cannot read: it is a folder, and {inner} in it is not a Parquet file. "
                "Name one file"
            )
        check_size(size := size + source.stored_size, name)
        files.append(_parquet(source))
        keys.append(dict(part.split("=", 1) for part in inner.parent.parts if "=" in part))
    if not files:
        raise InputError(f"{name}: cannot read: it is a folder with no Parquet files")
    titles = dict.fromkeys(key for found in keys for key in found)
    by_file = {unquote(k): _typed([found.get(k, _NO_VALUE) for found in keys]) for k in titles}
    return _joined(name, files, by_file)


def _data_files(folder: Path, name: str, seen: set[Path]) -> Iterator[Path]:
    """With part.2 before part.10. Links are followed, but to no folder twice."""
    table = folder.resolve()
    seen.add(table)
    while "=" in table.name:
        table = table.parent
    for log, kind in _VERSIONED.items():
        if (table / log).is_dir():
            raise InputError(f"{name}: its files may hold overwritten rows, since it is {kind}")
    with explaining(f"{folder}: cannot read", OSError):
        paths = [path for path in folder.iterdir() if path.name[0] not in "._"]
    paths.sort(key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name))
    seen.update(path.resolve() for path in paths if not path.is_symlink())
    for path in paths:
        if path.is_file() or not path.exists():  # A broken link is an error, and not skipped.
            yield path
        elif path.is_dir() and not (path.is_symlink() and path.resolve() in seen):
            yield from _data_files(path, name, seen)


def _parquet(source: Source) -> tuple[Any, list[str]]:
    """The file, and the names of its columns."""
    with explaining(f"{source.name}: not a readable Parquet file"):
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(source.content))
        return file, file.schema_arrow.names


def _joined(name: str, files: list[tuple[Any, list[str]]], by_file: dict[str, Any]) -> Frame:
    """The files' rows, one after another. `by_file` has the columns with one cell for each file."""
    counts = Counter[str]()
    for names in [*(names for _, names in files), by_file.keys()]:
        counts |= Counter(names)
    header = list(counts.elements())

    def part(number: int, index: int, is_whole: bool) -> Any:
        (file, names), title = files[number], header[index]
        if title not in names:
            cell = by_file[title][number] if title in by_file else pa.scalar(None)
            return pa.table({title: pa.repeat(cell, file.metadata.num_rows)})
        # Columns are asked for by name, and a name that repeats gives them all.
        wanted = [title] if counts[title] == 1 else None
        first = None if is_whole else next(file.iter_batches(SAMPLE_ROWS, columns=wanted), None)
        table = file.read(wanted) if first is None else pa.Table.from_batches([first])
        namesakes = table.schema.get_all_field_indices(title)
        return table.select([namesakes[header[:index].count(title)]])

    def fetch(index: int, is_whole: bool) -> Any:
        parts, rows = [], 0
        for number in range(len(files)):
            if is_whole or rows < SAMPLE_ROWS:
                parts.append(part(number, index, is_whole))
                rows += len(parts[-1])
        try:
            return pa.concat_tables(parts, promote_options="permissive")
        except pa.ArrowException:  # The column's type differs from file to file.
            return [cell for table in parts for cell in as_list(table)]

    rows = sum(file.metadata.num_rows for file, _ in files)
    return Frame(name, header, range(1, rows + 1), fetch)


def _typed(texts: list[str]) -> Any:
    """Whole numbers, if that keeps them all as typed."""
    cells = [None if text == _NO_VALUE else unquote(text) for text in texts]
    are_numbers = all(cell is None or re.fullmatch(WHOLE_NUMBER, cell) for cell in cells)
    return pa.array(cells, pa.string()).cast(pa.int64() if are_numbers else pa.string())
