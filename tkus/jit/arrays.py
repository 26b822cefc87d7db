"""The arrays in which kernels keep everything."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]
Records = Any
"""A record array. Its fields are attributes of each element, compiled or not."""

_PADDING = 128


def record(**fields: DTypeLike) -> np.dtype[Any]:
    # In Python, NumPy's own attribute, such as `item`, would hide the field.
    # The class is no guide: NumPy 2.0 lists `itemset` there, though no element has it.
    assert not any(hasattr(np.void(0), name) for name in fields)
    return np.dtype(list(fields.items()), align=True)


def zeros(layout: DTypeLike, size: int) -> Array:
    """Zeros that share no cache line with any other array, and so with no other thread."""
    return np.zeros(size + 2 * _PADDING, layout)[_PADDING:-_PADDING]


def records(layout: np.dtype[Any], size: int) -> Records:
    return zeros(layout, size).view(np.recarray)


def arena(layout: np.dtype[Any], size: int) -> Records:
    """Records that are written before they are read. Only the pages touched take memory."""
    return np.empty(size, layout).view(np.recarray)


def enlarged(array: Records, size: int) -> Records:
    """`array` itself if it holds `size` elements, or else a copy at least twice as long."""
    if size <= len(array):
        return array
    larger = np.empty(max(size, 2 * len(array)), array.dtype).view(type(array))
    larger[: len(array)] = array
    return larger
