"""Hints from a kernel to the processor. They do nothing when the kernel runs as Python."""

from tkus.jit.arrays import Records


def prefetch(array: Records, index: int) -> None:
    """Fetch an element before it is needed. The index may lie outside the array."""
