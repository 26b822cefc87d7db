"""Grows an SPMF file by repeating its sequences."""

import codecs
import gzip
from collections.abc import Iterator
from pathlib import Path

from tkus import InputError
from tkus.core.files import atomic_writer


def duplicate(source: Path, target: Path, sequences: int) -> None:
    """Write the source's sequences in order, over and over, holding one line at a time."""
    with atomic_writer(target) as file:
        for line in _endless_lines(source):
            file.write(f"{line}\n".encode())
            sequences -= not line.startswith("@")
            if sequences == 0:
                break


def _endless_lines(source: Path) -> Iterator[str]:
    try:
        with source.open("rb") as file:
            head = file.read(2)
        encoding = "utf-16" if head in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig"
        opener = gzip.open if head == b"\x1f\x8b" else open
        first_copy = True
        while True:
            count = 0
            with opener(source, "rt", encoding=encoding, errors="replace") as lines:
                for number, line in enumerate(map(str.strip, lines), start=1):
                    if first_copy and line.startswith("@"):
                        yield line  # Metadata, such as the scale of the utilities.
                    if not line or line[0] in "#%@":
                        continue
                    if first_copy and "-2" not in line.split():
                        raise InputError(f"{source}, line {number}: no -2 ends the sequence")
                    count += 1
                    yield line
            if not count:
                raise InputError(f"{source}: there are no sequences")
            first_copy = False
    except (OSError, EOFError) as error:
        raise InputError(
            f"{source}: cannot read: {getattr(error, 'strerror', 0) or error}"
        ) from None
