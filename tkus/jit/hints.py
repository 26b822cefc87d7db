"""What a kernel can tell the processor."""

from tkus.jit.arrays import Records


def prefetch(array: Records, index: int) -> None:
    """Fetch an element before it is needed. The index may lie outside the array."""
