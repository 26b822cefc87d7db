"""`@kernel`: a call from Python goes to the machine code for the types of its arguments."""

import os
import threading
from array import array
from collections.abc import Callable, Iterable
from contextvars import copy_context
from typing import Any

from tkus.core.errors import InputError
from tkus.jit import cache, fingerprints, machine
from tkus.jit.arguments import argument_type, pack
from tkus.jit.decorators import FEATURES_ON, Feature, step
from tkus.jit.fingerprints import CompileRequest

_INTERPRETED = os.environ.get("NUMBA_DISABLE_JIT", "") not in ("", "0")
_CHECKS_BOUNDS = os.environ.get("NUMBA_BOUNDSCHECK", "") not in ("", "0")


class Kernel:
    """Compiled, or loaded from the cache, when it is first called with arguments of some types."""

    def __init__(self, function: Callable[..., Any], features: frozenset[str]) -> None:
        self.function, self._features = function, features
        self._loaded: dict[tuple[Any, ...], Callable[[int], int]] = {}
        self._variants = {features: self}
        self._lock = threading.Lock()
        self._faults: dict[tuple[Any, ...], InputError] = {}  # So that none is compiled twice.

    def having(self, features: Iterable[Feature]) -> "Kernel":
        """The same kernel, with these features on."""
        names = frozenset(feature.name for feature in features)
        return self._variants.setdefault(names, Kernel(self.function, names))

    def __call__(self, *arguments: Any) -> int:
        return self.partial()(*arguments)

    def partial(self, *leading: Any) -> Callable[..., int]:
        """Like `functools.partial`. The leading arguments are packed once, not at each call."""
        leading_words: list[int] = []
        leading_kinds: list[Any] = []
        pack(leading, leading_words, leading_kinds)

        def call(*others: Any) -> int:
            if _INTERPRETED:
                return copy_context().run(self._interpret, leading + others)
            words, kinds = leading_words.copy(), leading_kinds.copy()
            pack(others, words, kinds)
            code = self._loaded.get(tuple(kinds)) or self._load(tuple(kinds), leading + others)
            packed = array("q", words)
            return code(packed.buffer_info()[0])

        return call

    def _load(self, kinds: tuple[Any, ...], arguments: tuple[Any, ...]) -> Callable[[int], int]:
        with self._lock:
            if kinds in self._faults:
                raise self._faults[kinds]
            if kinds not in self._loaded:
                machine.require_executable_memory()
                try:
                    self._loaded[kinds] = machine.load(self._object_code(arguments))
                except InputError as fault:
                    self._faults[kinds] = fault
                    raise
            return self._loaded[kinds]

    def _object_code(self, arguments: tuple[Any, ...]) -> bytes:
        request = CompileRequest(
            module=self.function.__module__,
            name=self.function.__name__,
            features=sorted(self._features),
            checks_bounds=_CHECKS_BOUNDS,
            arguments=argument_type(arguments),
            kernel_fingerprint=fingerprints.of_kernel(self.function),
            toolchain_fingerprint=fingerprints.TOOLCHAIN,
        )
        if code := cache.read(cache.entry_for(request.to_json())):
            return code
        from tkus.jit.building import build

        return build(request, self.function)

    def _interpret(self, arguments: tuple[Any, ...]) -> int:
        from tkus.jit.interpreting import as_argument

        FEATURES_ON.set(self._features)
        return int(self.function(*map(as_argument, arguments)) or 0)


def kernel(function: Callable[..., Any]) -> Kernel:
    """Mark a function that Python calls, and that runs as machine code without the GIL."""
    return Kernel(step(function), frozenset())


def in_parallel(*first_calls: Callable[[], object]) -> None:
    """Make the calls in threads, so that kernels which are not cached compile on all cores."""
    failures: list[Exception] = []

    def attempt(call: Callable[[], object]) -> None:
        try:
            call()
        except Exception as failure:
            failures.append(failure)

    threads = [threading.Thread(target=attempt, args=[call], daemon=True) for call in first_calls]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    if failures:
        raise failures[0]
