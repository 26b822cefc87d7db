"""How a pattern is encoded during a search: one 32-bit *code* for each of its items.

     31                              1   0
    +---------------------------------+---+
    | the item's index in the labels  | S |   S is 1 if the item opens a new itemset
    +---------------------------------+---+   (an S-extension), and 0 if it joins the last one.

So with a, b and c as items 0, 1 and 2, the pattern {a, b} -> {c} is 1, 2, 5. An item fits in 31
bits, since `limits.MAX_OCCURRENCES` keeps a database below that many occurrences.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import pairwise
from typing import TypeVar

import numpy as np

from tkus.jit import Array, inlined

CODE_BYTES = 4
_BATCH_BYTES = 2**17

Item = TypeVar("Item")

Scored = tuple[bytes, int, int]
"""A pattern's codes as bytes of uint32, its utility and its support."""


@inlined
def i_code(item: int) -> int:
    return 2 * item


@inlined
def s_code(item: int) -> int:
    return 2 * item + 1


@inlined
def item_of(code: int) -> int:
    return code >> 1


@inlined
def opens_itemset(code: int) -> bool:
    return code & 1 == 1


def in_order(patterns: Iterable[Scored]) -> list[Scored]:
    """By descending utility. Among ties, fewer items come first, then an itemset before one that
    goes on from it, then the lower item."""
    keyed: list[tuple[int, int, bytes, Scored]] = []
    for batch in in_batches(patterns, lambda scored: len(scored[0])):
        codes, starts = end_to_end([scored[0] for scored in batch])
        # As big-endian bytes, these compare as the patterns do.
        ranks = ((~codes & 1) << 31 | codes >> 1).astype(">u4").tobytes()
        spans = pairwise((CODE_BYTES * starts).tolist())
        keyed += [(-p[1], b - a, ranks[a:b], p) for p, (a, b) in zip(batch, spans, strict=True)]
    keyed.sort()
    return [key[-1] for key in keyed]


def end_to_end(patterns: Collection[bytes]) -> tuple[Array, Array]:
    """The patterns' codes in one array, and where each pattern starts in it, then the end."""
    sizes = np.array([0, *map(len, patterns)], np.int64)
    return np.frombuffer(b"".join(patterns), np.uint32), sizes.cumsum() // CODE_BYTES


def in_batches(patterns: Iterable[Item], size_of: Callable[[Item], int]) -> Iterator[list[Item]]:
    """Batches large enough to be worth a call of NumPy, and small enough for the CPU's cache."""
    batch, size = [], 0
    for pattern in patterns:
        batch.append(pattern)
        size += size_of(pattern)
        if size >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
