"""The utility of every 1-sequence."""

from tkus.jit.compiling import Records, kernel
from tkus.miners.common.positions import Positions


@kernel
def score_items(positions: Positions, totals: Records) -> None:
    for item in range(len(totals)):
        best = 0
        for index in range(positions.item_starts[item], positions.item_starts[item + 1]):
            here = positions.at[positions.by_item[index]]
            best = max(best, here.utility)
            if here.ends_item:
                totals[item].utility += best
                totals[item].support += 1
                best = 0
