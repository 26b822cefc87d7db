"""How a call's arguments reach machine code: as one run of 64-bit words.

An int is one word. An array is two, its address and its length. A NamedTuple is its fields in turn.
"""

from typing import Any

import numpy as np

ArgumentType = Any
"""The type of an argument as JSON: "int", ["array", layout], or ["tuple", {field: shape}]."""


def pack(values: tuple[Any, ...], words: list[int], kinds: list[Any]) -> None:
    """Append the values' words, and enough of their types to tell two signatures apart."""
    for value in values:
        if isinstance(value, np.ndarray):
            array = np.asarray(value)  # A record array is slow to give its own attributes.
            if array.ndim != 1 or not (array.flags.c_contiguous and array.flags.aligned):
                raise TypeError("a kernel takes only flat, contiguous arrays")
            words += array.ctypes.data, len(array)
            kinds.append(array.dtype)
        elif isinstance(value, tuple):
            kinds.append(type(value))
            pack(value, words, kinds)
        else:
            words.append(int(value))
            kinds.append(None)


def argument_type(value: Any) -> ArgumentType:
    if isinstance(value, tuple):
        names = getattr(value, "_fields", None) or map(str, range(len(value)))
        return ["tuple", dict(zip(names, map(argument_type, value), strict=True))]
    if not isinstance(value, np.ndarray):
        return "int"
    if value.dtype.fields is None:
        return ["array", value.dtype.name]
    fields = {name: [kind.name, offset] for name, (kind, offset, *_) in value.dtype.fields.items()}
    return ["array", {"size": value.dtype.itemsize, "fields": fields}]
