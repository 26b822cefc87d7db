"""How kernels spell a pattern: a code for each item.

A code is the item times two, plus one if the item opens a new itemset (an S-extension).
"""

from array import array
from collections.abc import Collection, Iterator
from itertools import groupby
from typing import Any

import numpy as np

from tkus.jit import inlined

CODE_BYTES = 4
_MANY = 64  # Codes, from which NumPy sorts faster than Python.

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


def in_tie_order(patterns: Collection[bytes]) -> Iterator[bytes]:
    """Fewer items first, then an itemset before one that goes on from it, then by item."""
    if len(patterns) == 1:
        yield from patterns
        return
    for size, group in groupby(sorted(patterns, key=len), len):
        equally_long = list(group)
        if len(equally_long) * size < _MANY * CODE_BYTES:
            yield from sorted(equally_long, key=_sort_key)
            continue
        codes = np.frombuffer(b"".join(equally_long), np.uint32)
        keys = _rank_of(codes).astype(">u4").view(f"S{size}")
        yield from map(equally_long.__getitem__, np.argsort(keys).tolist())


def _rank_of(code: Any) -> Any:
    return (code & 1 ^ 1) << 31 | code >> 1


def _sort_key(codes: bytes) -> list[int]:
    return list(map(_rank_of, array("I", codes)))
