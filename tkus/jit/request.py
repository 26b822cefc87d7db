"""What to compile, in a form that can be sent to another process."""

import json
from collections.abc import Callable
from typing import Any, NamedTuple

from tkus.jit import fingerprints
from tkus.jit.arguments import ArgumentType


class Request(NamedTuple):
    """Equal requests give the same machine code, so a request is also the key of the cache."""

    module: str
    name: str
    features: list[str]
    checks_bounds: bool
    arguments: ArgumentType
    kernel_fingerprint: str
    toolchain_fingerprint: str

    def to_json(self) -> str:
        return json.dumps(self)

    def describes(self, function: Callable[..., Any]) -> bool:
        """Whether compiling this function, here and now, gives the code that was asked for."""
        return (
            self.kernel_fingerprint == fingerprints.of_kernel(function)
            and self.toolchain_fingerprint == fingerprints.TOOLCHAIN == fingerprints.of_toolchain()
        )
