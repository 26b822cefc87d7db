"""Collects rows into columns: those under a header, and records whose keys may differ."""

import re
from array import array
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import chain, count, islice
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from tkus.core.errors import InputError
from tkus.io.amounts import Codes
from tkus.io.cells.column import Column, clean, cleaned_column
from tkus.io.logs.table import SAMPLE_ROWS, Table, titles_of

HEADER_SEARCH_ROWS = 50
BATCH_ROWS = 500  # Few enough to die young, before the garbage collector walks them.

Row = Sequence[Any]


class Batch(NamedTuple):
    numbers: Sequence[int]
    """What messages call each row: its line in the file, or its row in the sheet."""
    rows: Sequence[Row]


class Encoded(NamedTuple):
    """Rows that need no checks, and are already in columns."""

    numbers: Sequence[int]
    columns: dict[int, tuple[list[Any], Codes]]
    """Each column's distinct cells, and each row's index into those."""


Batches = Callable[[Collection[int]], Iterator[Batch | Encoded]]
"""Gives the rows below the header, anew each time. It may encode the columns that are asked for."""

# A code fence, and the count that database shells print.
_FRAMING = re.compile(r"```\w*|\(\d+ rows?(?: affected)?\)")
_RAGGED_ROWS_TO_LIST = 5


def in_batches(rows: Iterable[Row], first: int) -> Iterator[Batch]:
    rows = iter(rows)
    while batch := list(islice(rows, BATCH_ROWS)):
        yield Batch(range(first, first + len(batch)), batch)
        first += len(batch)


def table_of_rows(
    source: str, header: Row, batches: Batches, has_header: bool = True, **traits: Any
) -> Table:
    titles, width = titles_of(header, by_number=not has_header), len(header)
    ragged: dict[int, int] = {}  # The lengths of the rows that are too short or long, by number.

    def data(indices: Collection[int]) -> Iterator[Batch | Encoded]:
        repeated = header if has_header else None
        for batch in batches(indices):
            yield _data_rows(batch, repeated, width, ragged) if isinstance(batch, Batch) else batch

    @cache
    def first_rows() -> list[Row]:
        rows = chain.from_iterable(batch.rows for batch in data(()) if isinstance(batch, Batch))
        return list(islice(rows, SAMPLE_ROWS))

    @cache
    def sample(index: int) -> list[Any]:
        return [clean(row[index]) for row in first_rows()]

    def load(indices: Collection[int]) -> list[Column]:
        columns = _columns(source, titles, indices, data(indices))
        if any(length > width for length in ragged.values()):
            check(indices)
        return columns

    def check(indices: Collection[int]) -> None:
        # An unquoted delimiter within a cell would move values into the wrong columns.
        last = max(indices, default=-1)
        if numbers := [n for n, length in sorted(ragged.items()) if not last < length <= width]:
            listed = ", ".join(map(str, numbers[1 : 1 + _RAGGED_ROWS_TO_LIST]))
            more = f". Rows like this: {len(numbers):,}, the next at {listed}" if listed else ""
            raise InputError(
                f"{source}, row {numbers[0]}: the {'header' if has_header else 'first row'} has "
                f"{width} cells, but this row has {ragged[numbers[0]]}{more}"
            )

    return Table(source, titles, sample, load, check, **traits)


def _columns(
    source: str, titles: list[str], indices: Collection[int], batches: Iterable[Batch | Encoded]
) -> list[Column]:
    starts, numbers = [0], []
    codes: dict[int, list[Codes]] = {index: [] for index in indices}
    distinct: dict[int, dict[Any, int]] = {i: defaultdict(count().__next__) for i in indices}
    for batch in batches:
        numbers.append(batch.numbers)
        starts.append(starts[-1] + len(batch.numbers))
        for index in indices:
            number, is_first = distinct[index].__getitem__, not distinct[index]
            if isinstance(batch, Batch):
                raw = map(itemgetter(index), batch.rows)
                codes[index].append(np.fromiter(map(number, raw), np.int32, len(batch.rows)))
            else:
                cells, local = batch.columns[index]
                by_cell = np.fromiter(map(number, cells), np.int32, len(cells))
                codes[index].append(local if is_first else by_cell[local])

    def place(row: int) -> str:
        batch = bisect_right(starts, row) - 1
        return f"{source}, row {numbers[batch][row - starts[batch]]}"

    def whole(parts: list[Codes]) -> Codes:
        return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, np.int32), *parts])

    return [cleaned_column(titles[i], place, whole(codes.pop(i)), distinct[i]) for i in indices]


def _data_rows(batch: Batch, header: Row | None, width: int, ragged: dict[int, int]) -> Batch:
    """Without empty rows, and without the header where joined files repeat it. All of one width."""
    is_regular = set(map(len, batch.rows)) == {width} and header not in batch.rows
    if is_regular and width and None not in map(clean, set(map(itemgetter(0), batch.rows))):
        return batch
    numbers, rows = array("I"), []
    for number, row in zip(*batch, strict=True):
        if len(row) != width or not width or clean(row[0]) is None or row == header:
            filled = [index for index, cell in enumerate(row) if clean(cell) is not None]
            if not filled or row == header or (filled == [0] and _FRAMING.fullmatch(str(row[0]))):
                continue
            if len(row) < width or filled[-1] >= width:
                ragged[number] = len(row)
        numbers.append(number)
        rows.append(row if len(row) >= width else [*row, *[None] * (width - len(row))])
    return Batch(numbers, rows)


class KeyedRows:
    """Records, such as those of JSON and XES, whose keys may differ from one to the next."""

    def __init__(self, source: str) -> None:
        self._source, self._lines = source, array("I")
        # For each key: the rows that have it, their codes, and the code of each distinct cell.
        self._cells: dict[str, tuple[array[int], array[int], dict[Any, int]]]
        self._cells = defaultdict(lambda: (array("I"), array("I"), defaultdict(count().__next__)))

    def __len__(self) -> int:
        return len(self._lines)

    def add(self, line: int, record: Mapping[str, Any]) -> None:
        row = len(self._lines)
        self._lines.append(line)
        for key, cell in record.items():
            rows, codes, distinct = self._cells[key]
            rows.append(row)
            codes.append(distinct[cell])

    def table(self, **traits: Any) -> Table:
        titles = list(self._cells)

        def sample(index: int) -> list[Any]:
            """Of a key that the first rows lack, the first cells that there are."""
            rows, codes, distinct = self._cells[titles[index]]
            first = list(map(clean, islice(distinct, SAMPLE_ROWS)))
            by_row = dict(zip(rows[:SAMPLE_ROWS], codes, strict=False))
            wanted = range(min(len(self), SAMPLE_ROWS)) if rows[0] < SAMPLE_ROWS else by_row
            return [first[by_row[row]] if row in by_row else None for row in wanted]

        load = partial(map, lambda index: self.column(titles[index]))
        return Table(self._source, titles, cache(sample), load, likely_mark=".", **traits)

    def column(self, key: str) -> Column:
        rows, given, distinct = self._cells[key]
        codes = np.full(len(self), len(distinct), np.uint32)
        codes[np.asarray(rows)] = given
        raw = [*distinct, None] if len(rows) < len(self) else distinct
        return cleaned_column(key, lambda n: f"{self._source}, line {self._lines[n]}", codes, raw)
