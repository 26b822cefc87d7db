"""Write a seeded SPMF utility file: of a given shape, or plain sequences with utilities added."""

import argparse
import sys
from dataclasses import fields
from pathlib import Path
from typing import get_args

sys.path.insert(0, str(Path(__file__).parents[1]))  # No install offers `experiments`.

from experiments.data.synthetic import Shape, add_utilities, generate, planted_patterns
from tkus import InputError
from tkus.cli.terminal import tolerate_any_text
from tkus.core.files import atomic_writer
from tkus.io.formats.spmf_writing import spmf_lines


def main() -> None:
    tolerate_any_text()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output")
    parser.add_argument("--plain", metavar="FILE", help="add utilities to these sequences instead")
    for field in fields(Shape):
        flag, (kind, meaning) = f"--{field.name.replace('_', '-')}", get_args(field.type)
        text = f"{meaning} (default: {field.default})"
        parser.add_argument(flag, type=kind, default=argparse.SUPPRESS, help=text)
    given = vars(parser.parse_args())
    output, plain = given.pop("output"), given.pop("plain")
    if plain and set(given) - {"seed"}:
        parser.error("--plain takes its shape from the file, so only --seed goes with it")
    try:
        shape = Shape(**given)
        database = add_utilities(plain, shape.seed) if plain else generate(shape)
        with atomic_writer(output) as file:
            file.writelines(spmf_lines(database))
    except InputError as error:
        parser.exit(2, f"error: {error}\n")
    for pattern in planted_patterns(shape):
        print("planted:", *(f"{item} -1" for item in pattern))


if __name__ == "__main__":
    main()
