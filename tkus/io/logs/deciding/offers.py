"""Orders the columns that no title marks as the sequence or the item, by what they hold."""

import numpy as np
from numpy.typing import NDArray

from tkus.io.cells.column import joint_codes
from tkus.io.cells.kinds import Kind
from tkus.io.logs.deciding.terms import ENOUGH_ROWS, NEVER_GUESSED, Draft, Reading
from tkus.io.logs.log import Log
from tkus.io.logs.table import Table

_ROWS_TO_JUDGE = 20_000


def likeliest_first(role: str, offers: list[Reading], draft: Draft, log: Log) -> list[Reading]:
    """The readings that have a fitting title stay in front.

    A customer's rows come close together in time, and an item's rows are spread out. A long log
    has many customers, and may have few items.
    """
    untitled = [r for r in offers if r.rank == NEVER_GUESSED and role in ("sequence", "item")]
    draft.table.columns([reading.indices[0] for reading in untitled])
    times = [log.of_order(index).codes[:_ROWS_TO_JUDGE] for index in draft.columns.get("time", ())]
    rows = np.lexsort(times[::-1]) if times else np.arange(min(len(log), _ROWS_TO_JUDGE))

    def unlikeliness(reading: Reading) -> tuple[bool, bool, int]:
        codes = log[reading.indices[0]].codes[rows]
        enough = max(len(codes) ** (1 / 3) if role == "sequence" else 0, 4)
        has_few_values = len(codes) >= ENOUGH_ROWS and len(np.unique(codes)) < enough
        if role == "sequence":
            return has_few_values, False, -_togetherness(codes)
        could_be_amounts = _could_be_amounts(draft.table, reading.indices[0])
        return has_few_values, could_be_amounts, _togetherness(codes)

    def numbers_the_baskets(reading: Reading) -> bool:
        """Whether each value belongs to one moment, as a receipt's number does."""
        codes = log[reading.indices[0]].codes[:_ROWS_TO_JUDGE]
        moments = len(np.unique(joint_codes([codes, *times])))
        return moments == len(np.unique(codes)) >= ENOUGH_ROWS

    possible = [r for r in untitled if not (times and numbers_the_baskets(r))]
    return [r for r in offers if r not in untitled] + sorted(possible, key=unlikeliness)


def _could_be_amounts(table: Table, index: int) -> bool:
    """The codes of a catalogue mostly have one length, and prices and quantities seldom do."""
    lengths = {len(str(cell)) for cell in table.sample(index) if cell is not None}
    return table.kind(index) is Kind.NUMBER and (len(lengths) > 1 or lengths == {1})


def _togetherness(codes: NDArray[np.integer]) -> int:
    """How much sooner a value comes again than if it were spread evenly, in halvings of the gap."""
    rows = np.argsort(codes, kind="stable")
    is_again = np.diff(codes[rows]) == 0
    if not is_again.any():
        return 0
    even_gaps = len(codes) / np.bincount(codes)[codes[rows[1:]][is_again]]
    return max(int(np.log2(even_gaps / np.diff(rows)[is_again]).mean()), 0)
