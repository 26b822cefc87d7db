"""Writes a database as an SPMF utility file."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from tkus.core.database import Database
from tkus.core.plain_text import csv_text

_JAVA_INT_MAX = 2**31 - 1


def spmf_ids(database: Database) -> Sequence[int]:
    """A number for each label: the labels themselves if SPMF can hold them all, or else 1 to n."""
    ids = [x for x in database.labels if isinstance(x, int) and 0 < x <= _JAVA_INT_MAX]
    return ids if len(ids) == len(database.labels) else range(1, len(database.labels) + 1)


def spmf_lines(database: Database) -> Iterator[bytes]:
    """A line per sequence, with utilities as whole multiples of 10 ** -database.decimals."""
    if database.decimals:
        yield f"@DECIMALS={database.decimals}\n".encode()
    if database.signed:
        yield b"@SIGNED\n"
    ids = spmf_ids(database)
    for first, last in pairwise(database.sequence_starts.tolist()):
        starts = database.itemset_starts[first : last + 1].tolist()
        span = slice(starts[0], starts[-1])
        utilities = database.utilities[span].tolist()
        occurrences = zip(database.items[span].tolist(), utilities, strict=True)
        tokens = [f"{ids[item]}[{utility}]" for item, utility in occurrences]
        for end in starts[1:]:
            tokens[end - starts[0] - 1] += " -1"
        yield f"{' '.join(tokens)} -2 SUtility:{sum(utilities)}\n".encode()


def labels_csv(database: Database) -> str:
    """What each item number of `spmf_lines` stands for."""
    names = [database.names.get(label, "") for label in database.labels]
    rows = zip(spmf_ids(database), database.labels, names, strict=True)
    return csv_text([("id", "label", "name"), *rows])


def overflow_warning(database: Database) -> str | None:
    """What would overflow in the SPMF file of this database, or None if nothing can."""
    sizes = np.abs(database.utilities)
    of_sequences = np.add.reduceat(sizes, database.itemset_starts[database.sequence_starts[:-1]])
    largest = {
        "a utility": sizes.max(),
        "a sequence's total": of_sequences.max(),
        "the total utility": of_sequences.sum(),
    }
    unit = f" in units of {database.to_utility(1):f}" if database.decimals else ""
    for what, size in largest.items():
        if size > _JAVA_INT_MAX:
            return (
                f"{what} reaches {int(size):,}{unit}, which is past 2**31 - 1 = {_JAVA_INT_MAX:,}. "
                "Java programs such as SPMF overflow there silently, and may give wrong patterns"
            )
    return None
