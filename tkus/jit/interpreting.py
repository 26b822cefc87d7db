"""Runs a kernel as Python, for debugging, with the arithmetic and the indexing of compiled code."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from tkus.jit.arrays import Array


def as_argument(value: Any) -> Any:
    if isinstance(value, tuple):
        return SimpleNamespace(**{n: as_argument(v) for n, v in value._asdict().items()})  # type: ignore[attr-defined]
    return _PythonSpan(np.asarray(value)) if isinstance(value, np.ndarray) else int(value)


class _PythonRecord:
    def __init__(self, fields: np.void) -> None:
        self.__dict__["fields"] = fields

    def __getattr__(self, name: str) -> Any:
        return self.fields[name].item()

    def __setattr__(self, name: str, value: Any) -> None:
        self.fields[name] = value


class _PythonSpan:
    def __init__(self, array: Array) -> None:
        self._array = array

    def __len__(self) -> int:
        return len(self._array)

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return _PythonSpan(self._array[index])
        element = self._array[self._checked(index)]
        return _PythonRecord(element) if self._array.dtype.fields else element.item()

    def __setitem__(self, index: int, value: Any) -> None:
        self._array[self._checked(index)] = (
            value.fields if isinstance(value, _PythonRecord) else value
        )

    def _checked(self, index: int) -> int:
        if index < 0:
            raise IndexError(f"a kernel used the index {index}")
        return index
