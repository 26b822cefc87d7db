"""The first few of more tied patterns than could be listed, for `ties="cut"`."""

from collections.abc import Callable

from tkus.jit import new_records
from tkus.miners.common.codes import CODE_BYTES, Scored, in_order
from tkus.miners.plus.kernels.layouts import Signals
from tkus.miners.plus.rules import Rules
from tkus.miners.plus.workers.indexing import Indexer
from tkus.miners.plus.workers.searcher import Searcher
from tkus.miners.plus.workers.tasks import Task, whole_tree

_SLICE_WORK = 10_000_000


def first_ties(
    indexer: Indexer, rules: Rules, utility: int, count: int, must_stop: Callable[[], bool]
) -> list[Scored] | None:
    """The first `count` patterns of two items or more and this utility, or None if it had to stop.

    Each length is searched in the order of the labels, so what is found first comes first.
    """
    signals = new_records(Signals, 1)
    signals[0].threshold = signals[0].floor = utility
    searcher = Searcher(indexer, rules)
    ties: list[Scored] = []
    for length in range(max(rules.shortest, 2), rules.max_length + 1):
        supports: dict[bytes, int] = {}
        task: Task | None = whole_tree(rules._replace(max_length=length, in_label_order=True))
        while task and len(ties) + len(supports) < count:
            if must_stop():
                return None
            outcome = searcher.run(task, signals, _SLICE_WORK, count)
            task = outcome.remainder
            for codes, worth, support in outcome.found:
                if worth == utility and len(codes) == length * CODE_BYTES:
                    supports[codes] = support
        ties += in_order((codes, utility, support) for codes, support in supports.items())
        if len(ties) >= count:
            break
    return ties
