"""Data that is made up: seeded databases of a given shape, and repetitions of real ones.

The draws come from NumPy's RandomState, whose streams are the same in every NumPy release.
"""

import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from pathlib import Path
from typing import Annotated, Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from tkus import Database, InputError, read
from tkus.core.errors import require_count
from tkus.core.values import Label
from tkus.io.amounts import Amounts
from tkus.io.events import Events, assemble
from tkus.io.source import open_source

Integers = NDArray[np.int64]
_MOST_QUANTITY, _MOST_PROFIT = 5, 100


@dataclass(frozen=True, kw_only=True)
class Shape:
    sequences: Annotated[int, "number of sequences"] = 1000
    items: Annotated[int, "number of items to draw from"] = 500
    itemsets: Annotated[float, "mean itemsets per sequence"] = 8
    width: Annotated[float, "mean items per itemset"] = 1.5
    longest: Annotated[int, "most itemsets in a sequence"] = 100
    skew: Annotated[float, "item i is drawn in proportion to i ** -skew"] = 0.8
    patterns: Annotated[int, "number of different patterns to plant"] = 0
    pattern_length: Annotated[int, "items in each planted pattern"] = 5
    planted_share: Annotated[float, "share of the sequences that get a pattern"] = 0.5
    seed: Annotated[int, "the same seed gives the same file"] = 0

    @staticmethod
    def of(config: dict[str, Any]) -> "Shape":
        try:
            return msgspec.convert(config, Shape)
        except msgspec.ValidationError as error:
            raise InputError(f"shape: {error}") from None

    def __post_init__(self) -> None:
        for name in ("sequences", "items", "longest", "pattern_length"):
            require_count(name, getattr(self, name))
        ranges = {
            "itemsets": (1, self.longest),
            "width": (1, self.items),
            "skew": (0, 10),
            "patterns": (0, 10**6),
            "planted_share": (0, 1),
            "seed": (0, 2**32 - 1),
        }
        for name, (least, most) in ranges.items():
            if not least <= (value := getattr(self, name)) <= most:
                raise InputError(f"{name} must be from {least} to {most}, not {value}")


def generate(shape: Shape) -> Database:
    """Shapes that differ only in `sequences` share their planted patterns and their profits."""
    random = np.random.RandomState([shape.seed, 0])
    # A negative binomial gives the long tail of real logs.
    lengths = 1 + random.negative_binomial(4, 4 / (3 + shape.itemsets), shape.sequences)
    lengths = np.minimum(lengths, shape.longest)
    widths = 1 + random.poisson(shape.width - 1, lengths.sum())
    weights = np.arange(1, shape.items + 1, dtype=float) ** -shape.skew
    items = random.choice(shape.items, widths.sum(), p=weights / weights.sum())
    if shape.patterns:
        # A pattern overwrites the first item of some itemsets, which keeps the shape.
        patterns = planted_patterns(shape) - 1
        first_itemsets, first_items = np.cumsum(lengths) - lengths, np.cumsum(widths) - widths
        chosen = random.random_sample(len(lengths)) < shape.planted_share
        for sequence in np.flatnonzero(chosen & (lengths >= shape.pattern_length)):
            places = np.sort(random.permutation(lengths[sequence])[: shape.pattern_length])
            pattern = patterns[random.randint(len(patterns))]
            items[first_items[first_itemsets[sequence] + places]] = pattern
    itemsets = np.repeat(np.arange(len(widths)), widths)
    sequences = np.repeat(np.arange(shape.sequences), lengths)[itemsets]
    return _with_utilities(sequences, itemsets, items, list(range(1, shape.items + 1)), shape.seed)


def planted_patterns(shape: Shape) -> Integers:
    """A row of labels per pattern. Each label goes into an itemset of its own."""
    random = np.random.RandomState([shape.seed, 1])
    return random.randint(1, shape.items + 1, (shape.patterns, shape.pattern_length))


def add_utilities(path: str | Path, seed: int) -> Database:
    """Give utilities to lines of item numbers. On a line without -1, each item is an itemset."""
    text = io.BytesIO(b"\n".join(map(_with_marks, open_source(path).utf8().splitlines())))
    text.name = str(path)
    plain = read(text, count=True)
    itemsets = np.repeat(np.arange(len(plain.itemset_starts) - 1), np.diff(plain.itemset_starts))
    sequences = np.repeat(np.arange(len(plain)), np.diff(plain.sequence_starts))[itemsets]
    if isinstance(label := plain.labels[-1], str):
        raise InputError(f"{path}: {label[:40]!r} is not an item number")
    return _with_utilities(sequences, itemsets, plain.items.astype(np.int64), plain.labels, seed)


def _with_marks(line: bytes) -> bytes:
    """The reader wants the ends of itemsets and sequences marked on every line or on none."""
    words = [word for word in line.split() if word != b"-2"]
    between = b" " if b"-1" in words else b" -1 "
    return between.join([*words, b"-2"]) if words else b""


def repeated(lines: Iterable[bytes], sequences: int) -> Iterator[bytes]:
    """The metadata of an SPMF file, such as its scale, and then its sequences over and over."""
    lines = list(lines)
    yield from (line for line in lines if line.startswith(b"@"))
    yield from islice(cycle(line for line in lines if not line.startswith(b"@")), sequences)


def _with_utilities(
    sequences: Integers, itemsets: Integers, items: Integers, labels: Sequence[Label], seed: int
) -> Database:
    """A utility is a uniform quantity times its item's profit, and profits are log-normal."""
    random = np.random.RandomState([seed, 2])
    profits = np.minimum(np.ceil(random.lognormal(0.7, 0.8, len(labels))), _MOST_PROFIT)
    utilities = profits.astype(np.int64)[items] * random.randint(1, _MOST_QUANTITY + 1, len(items))
    return assemble(
        Events(
            source="the generated database",
            place=lambda index: f"generated sequence {sequences[index] + 1}",
            sequences=sequences,
            sequence_ids=range(1, int(sequences[-1]) + 2),
            itemsets=itemsets,
            items=items,
            labels=list(labels),
            amounts=Amounts(utilities, np.zeros(len(items), np.int8)),
        )
    )
