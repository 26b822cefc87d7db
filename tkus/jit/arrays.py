"""The arrays in which kernels keep everything."""

import mmap
from collections.abc import Iterator
from functools import cache
from typing import Annotated, Any, Protocol, TypeVar, overload

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]

# The fields of a `Record`: what a kernel reads, and how it is stored.
Int64 = Annotated[int, np.int64]
UInt32 = Annotated[int, np.uint32]
Float32 = Annotated[float, np.float32]
Bool = Annotated[bool, np.bool_]

_PADDING = 128


class Record:
    """A subclass declares the fields of an array's elements, as a C struct does."""


Element = TypeVar("Element")


class RecordArray(Protocol[Element]):
    """An array of `Record`s, as kernels see it. `np.asarray` gives NumPy's view of it."""

    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Element]: ...
    @overload
    def __getitem__(self, index: int, /) -> Element: ...
    @overload
    def __getitem__(self, index: slice, /) -> "RecordArray[Element]": ...
    @overload
    def __getitem__(self, field: str, /) -> Array: ...  # In Python only.
    def __setitem__(self, index: int, value: Element, /) -> None: ...
    def __array__(self) -> Array: ...


@cache
def dtype_of(layout: type[Record]) -> np.dtype[Any]:
    fields = [(name, kind.__metadata__[0]) for name, kind in layout.__annotations__.items()]
    # In Python, NumPy's own attribute, such as `item`, would hide the field.
    # The class is no guide: NumPy 2.0 lists `itemset` there, though no element has it.
    assert not any(hasattr(np.void(0), name) for name, _ in fields)
    return np.dtype(fields, align=True)


def new_records(layout: type[Element], size: int, *, zeroed: bool = True) -> RecordArray[Element]:
    """Records that are not `zeroed` must be written first. Only the pages touched take memory."""
    dtype = dtype_of(layout)  # type: ignore[arg-type]
    return (zeros(dtype, size) if zeroed else np.empty(size, dtype)).view(np.recarray)


def zeros(layout: DTypeLike, size: int) -> Array:
    """Zeros that share no cache line with any other array, and so with no other thread."""
    return np.zeros(size + 2 * _PADDING, layout)[_PADDING:-_PADDING]


def enlarged(array: Any, size: int) -> Any:
    """`array` itself if it holds `size` elements, or else a copy at least twice as long."""
    if size <= len(array):
        return array
    larger = np.empty(max(size, 2 * len(array)), array.dtype).view(type(array))
    larger[: len(array)] = array
    return larger


def lazy_zeros(layout: DTypeLike, size: int) -> Array:
    """Zeros of which only the pages written take memory. `np.zeros` may write every page."""
    length = size * np.dtype(layout).itemsize
    try:
        return np.frombuffer(mmap.mmap(-1, length, access=mmap.ACCESS_COPY), layout)
    except OSError as error:
        raise MemoryError(f"cannot reserve {length:,} bytes: {error.strerror}") from None


def prefetch(array: Array | RecordArray[Any], index: int) -> None:
    """Have the processor fetch an element early. The index may lie outside the array."""
