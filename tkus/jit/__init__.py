"""Turns kernels, which are plain Python functions, into machine code.

Numba compiles a kernel once, in a child process. Its object code is cached, and is loaded and
called without Numba, which takes longer to import than most searches take.

A kernel takes ints, flat arrays and NamedTuples of those, and returns an int. It allocates
nothing: one that runs out of room returns, and is called again with larger arrays. Whatever it
reads from an array is widened to 64 bits, and an index never counts from the end.
"""

# ruff: noqa: F401 (these are the names that kernels import)

from tkus.jit.arrays import (
    Array,
    Bool,
    Float32,
    Int64,
    Record,
    RecordArray,
    UInt32,
    dtype_of,
    enlarged,
    lazy_zeros,
    new_records,
    prefetch,
    zeros,
)
from tkus.jit.decorators import Feature, inlined, step
from tkus.jit.dispatcher import Kernel, in_parallel, kernel
