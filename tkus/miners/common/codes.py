"""How kernels spell a pattern: a code for each item.

A code is the item times two, plus one if the item opens a new itemset (an S-extension).
"""

from array import array
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import accumulate
from typing import Any, TypeVar

import numpy as np

from tkus.jit import Array, inlined

CODE_BYTES = 4
_FEW_BYTES, _BATCH_BYTES = 2**7, 2**17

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


def in_tie_order(patterns: Collection[bytes]) -> list[bytes]:
    """Fewer items first, then an itemset before one that goes on from it, then by item."""
    if len(patterns) == 1:
        return list(patterns)
    if sum(map(len, patterns)) <= _FEW_BYTES:
        return sorted(patterns, key=lambda p: (len(p), [*map(_rank, array("I", p))]))
    keys: dict[bytes, tuple[int, bytes]] = {}
    for batch in in_batches(patterns, len):
        codes = np.frombuffer(b"".join(batch), np.uint32)
        ranks = _rank(codes).astype(">u4").tobytes()
        for pattern, end in zip(batch, accumulate(map(len, batch)), strict=True):
            keys[pattern] = len(pattern), ranks[end - len(pattern) : end]
    return sorted(keys, key=keys.__getitem__)


def _rank(code: Any) -> Any:
    return (~code & 1) << 31 | code >> 1


def end_to_end(patterns: Collection[bytes]) -> tuple[Array, Array]:
    """The patterns' codes in one array, and where each pattern starts in it, then the end."""
    sizes = np.array([0, *map(len, patterns)], np.int64)
    return np.frombuffer(b"".join(patterns), np.uint32), sizes.cumsum() // CODE_BYTES


def in_batches(patterns: Iterable[Item], size_of: Callable[[Item], int]) -> Iterator[list[Item]]:
    """Runs of patterns that are worth a call of NumPy, and whose codes fit in the cache."""
    batch, size = [], 0
    for pattern in patterns:
        batch.append(pattern)
        size += size_of(pattern)
        if size >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
