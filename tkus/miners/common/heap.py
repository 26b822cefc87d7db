"""A binary min-heap of (key, value) pairs in the first `size` elements of an array."""

from tkus.jit import Int64, Record, RecordArray, inlined, step


class Pair(Record):
    key: Int64
    value: Int64


@inlined
def _precedes(key: int, value: int, other: Pair) -> bool:
    return key < other.key or (key == other.key and value < other.value)


@step
def push(heap: RecordArray[Pair], size: int, key: int, value: int) -> None:
    """Add a pair. The heap then has `size + 1` elements."""
    hole = size
    while hole > 0 and _precedes(key, value, heap[(hole - 1) >> 1]):
        heap[hole] = heap[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    heap[hole].key = key
    heap[hole].value = value


@step
def replace_least(heap: RecordArray[Pair], size: int, key: int, value: int) -> None:
    hole = 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        if child + 1 < size and _precedes(heap[child + 1].key, heap[child + 1].value, heap[child]):
            child += 1
        if _precedes(key, value, heap[child]):
            break
        heap[hole] = heap[child]
        hole = child
    heap[hole].key = key
    heap[hole].value = value


@step
def pop(heap: RecordArray[Pair], size: int) -> int:
    """Remove the least pair and return its value. The heap then has `size - 1` elements."""
    value = heap[0].value
    replace_least(heap, size - 1, heap[size - 1].key, heap[size - 1].value)
    return value


@step
def keep_largest(heap: RecordArray[Pair], size: int, capacity: int, key: int) -> int:
    """Offer a key to a heap of the `capacity` largest, and return the heap's new size."""
    if size < capacity:
        push(heap, size, key, size)
        return size + 1
    if key > heap[0].key:
        replace_least(heap, size, key, size)
    return size
