"""Write a seeded SPMF utility file: of a given shape, or plain sequences with utilities added."""

import argparse
import sys
from dataclasses import fields
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))  # No install offers `experiments`.

from experiments.data.synthetic import Shape, add_utilities, generate, planted_patterns
from tkus import InputError
from tkus.cli.terminal import tolerate_any_text
from tkus.core.files import atomic_writer
from tkus.io.formats.spmf_writing import spmf_lines

_HELP = {
    "sequences": "number of sequences",
    "items": "number of items to draw from",
    "itemsets": "mean itemsets per sequence",
    "width": "mean items per itemset",
    "longest": "most itemsets in a sequence",
    "skew": "item i is drawn in proportion to i ** -skew",
    "patterns": "number of different patterns to plant",
    "pattern_length": "items in each planted pattern",
    "planted_share": "share of the sequences that get a pattern",
    "seed": "the same seed gives the same file",
}


def main() -> None:
    tolerate_any_text()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output")
    parser.add_argument("--plain", metavar="FILE", help="add utilities to these sequences instead")
    for field in fields(Shape):
        parser.add_argument(
            f"--{field.name.replace('_', '-')}",
            type=int if field.type is int else float,
            default=argparse.SUPPRESS,
            help=f"{_HELP[field.name]} (default: {field.default})",
        )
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
