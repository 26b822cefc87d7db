"""Repeat the sequences of an SPMF file until there are as many as asked for."""

import argparse
from pathlib import Path

from experiments.data.duplication import duplicate
from tkus.cli.terminal import tolerate_any_text
from tkus.core.errors import InputError, require_count


def main() -> None:
    tolerate_any_text()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("input", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--sequences", type=int, required=True, help="need not be a whole multiple")
    arguments = parser.parse_args()
    try:
        duplicate(
            arguments.input, arguments.output, require_count("--sequences", arguments.sequences)
        )
    except InputError as error:
        parser.exit(2, f"error: {error}\n")


if __name__ == "__main__":
    main()
