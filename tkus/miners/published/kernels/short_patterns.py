"""The utilities of all 1- and 2-sequences, for the SUR strategy.

They are scored one first item at a time, so no items × items table is needed.
"""

from tkus.jit.compiling import Records, kernel
from tkus.miners.common import heap
from tkus.miners.common.positions import Positions, s_code
from tkus.miners.published.kernels import chains


@kernel
def rank_short_patterns(
    positions: Positions,
    item: int,
    extensions: chains.Extensions,
    arena: Records,
    largest: Records,
    size: int,
) -> int:
    """Offer `item` and each 2-sequence that starts with it to a heap, and return its new size.

    The arena needs three entries per position.
    """
    first = extensions.by_code[s_code(item)]
    first.chain_end = 0
    for position in positions.by_item[
        positions.item_starts[item] : positions.item_starts[item + 1]
    ]:
        here = positions.at[position]
        chains.append(arena, first, position, here.sequence, here.utility)
    chain = arena[: first.chain_end]
    chains.score(positions, chain, first)
    size = heap.keep_largest(largest, size, len(largest), first.utility)

    codes = extensions.codes[: chains.find_extensions(positions, chain, extensions)]
    top = len(chain)
    for code in codes:
        top = chains.reserve(extensions, code, top)
    chains.project(positions, chain, extensions, arena)
    for code in codes:
        second = extensions.by_code[code]
        chains.clear(extensions, code)
        chains.score(positions, arena[second.chain_start : second.chain_end], second)
        size = heap.keep_largest(largest, size, len(largest), second.utility)
    return size
