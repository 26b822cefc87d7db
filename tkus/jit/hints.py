"""Hints from a kernel to the processor. They do nothing when the kernel runs as Python."""

from typing import Any

from tkus.jit.arrays import Array, RecordArray


def prefetch(array: Array | RecordArray[Any], index: int) -> None:
    """Fetch an element before it is needed. The index may lie outside the array."""
