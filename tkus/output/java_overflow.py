"""Warns of utilities that would silently overflow the 32 bits of SPMF and other Java miners."""

import numpy as np

from tkus.core.database import Database

_JAVA_INT_MAX = 2**31 - 1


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
