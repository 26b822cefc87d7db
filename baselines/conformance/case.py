"""A database with a question about it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from tkus import Database
from tkus.core.clock import Clock
from tkus.core.option_kinds import WAIT
from tkus.core.query import DEFINED
from tkus.core.values import Label, label_order


class Itemset(NamedTuple):
    time: int
    utilities: Mapping[Label, int]


@dataclass(frozen=True)
class Case:
    """One trial of a miner: a database, and the question to ask of it."""

    sequences: Sequence[Sequence[Itemset]]
    question: Mapping[str, Any]
    """The arguments of `tkus.mine`, with `k`."""

    def database(self) -> Database:
        """Built without a reader, so that only the miner is on trial."""
        itemsets = [itemset for sequence in self.sequences for itemset in sequence]
        labels = sorted({label for _, items in itemsets for label in items}, key=label_order)
        indices = {label: index for index, label in enumerate(labels)}
        occurrences = [
            each for _, items in itemsets for each in sorted((indices[x], items[x]) for x in items)
        ]
        times = [time for time, _ in itemsets]
        return Database(
            items=np.array([item for item, _ in occurrences], np.uint32),
            utilities=np.array([utility for _, utility in occurrences], np.int64),
            itemset_starts=np.array([0, *accumulate(len(x) for _, x in itemsets)], np.uint32),
            sequence_starts=np.array([0, *accumulate(map(len, self.sequences))], np.uint32),
            labels=tuple(labels),
            sequence_ids=range(1, len(self.sequences) + 1),
            times=tuple(map(str, times)),
            clock=Clock(np.array(times, np.int64), decimals=0, is_calendar=False),
        )

    def text(self) -> str:
        """A file that `tkus mine` reads: SPMF, or a log where times, zeros or losses matter."""
        is_timed = any(DEFINED[name].kind is WAIT for name in self.question)
        if is_timed or self.database().signed:
            return "sequence,time,item,utility\n" + "".join(
                f"{number},{time},{label},{utility}\n"
                for number, sequence in enumerate(self.sequences, start=1)
                for time, items in sequence
                for label, utility in items.items()
            )
        lines = ("".join(map(_spmf_itemset, sequence)) for sequence in self.sequences)
        return "".join(f"{line}-2\n" for line in lines)

    def __str__(self) -> str:
        question = ", ".join(f"{name}={value!r}" for name, value in self.question.items())
        kept = " (read with --negatives keep --zeros keep)" if self.database().signed else ""
        return f"Database{kept}:\n{self.text()}Question: {question}"


def _spmf_itemset(itemset: Itemset) -> str:
    labels = sorted(itemset.utilities, key=label_order)
    return "".join(f"{label}[{itemset.utilities[label]}] " for label in labels) + "-1 "
