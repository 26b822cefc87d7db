"""Lets Hydra 1.3 start on Python 3.14, whose argparse refuses help that is not text."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def help_as_text() -> Iterator[None]:
    """Hydra gives `--shell-completion` an object for its help, which prints as that help."""
    add_argument = argparse.ArgumentParser.add_argument

    def add_with_text(parser: argparse.ArgumentParser, *flags: str, **options: Any) -> Any:
        if not isinstance(options.get("help"), str | None):
            options["help"] = str(options["help"])
        return add_argument(parser, *flags, **options)

    argparse.ArgumentParser.add_argument = add_with_text  # type: ignore[assignment, method-assign]
    try:
        yield
    finally:
        del argparse.ArgumentParser.add_argument  # It inherits the real one.
