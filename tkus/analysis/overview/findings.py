"""Runs every analysis of the report, in the order of its sections."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tkus.analysis.order.effects import OrderEffects, find_order_effects
from tkus.analysis.overview.choices import choose_wait, pauses, shared_patterns
from tkus.analysis.overview.robustness import Checked, check_patterns
from tkus.analysis.top_items import TopItems, top_items
from tkus.core.database import Database
from tkus.core.result import Result
from tkus.core.values import Label

TOP = 8
"""The rows in each table of items."""


class Shape(NamedTuple):
    """What could make the rest misleading. All are shares."""

    largest: Label
    """The sequence with the most utility."""
    largest_share: float
    one_step: float
    """Of the sequences, those with a single step."""
    under_a_second: float
    """Of the pauses between steps."""

    @property
    def is_split(self) -> bool:
        """Whether the steps are probably the lines of one basket, each with a time of its own."""
        return self.under_a_second > 0.5


class Findings(NamedTuple):
    database: Database
    shape: Shape
    items: TopItems
    order: OrderEffects
    result: Result
    patterns: list[Checked]


def investigate(database: Database, progress: Callable[[str], None]) -> Findings:
    progress("Ranking the items (1 of 4)")
    items, wait = top_items(database, TOP), choose_wait(database)
    progress("Testing which orders are real (2 of 4)")
    order = find_order_effects(database, wait)
    progress("Finding the patterns that many share (3 of 4)")
    result = shared_patterns(database, wait)
    progress("Checking them against halves and shuffles (4 of 4)")
    patterns = check_patterns(database, result, order)
    return Findings(database, _shape(database), items, order, result, patterns)


def _shape(database: Database) -> Shape:
    starts = database.itemset_starts[database.sequence_starts[:-1]]
    gains = np.add.reduceat(np.maximum(database.utilities, 0), starts)
    between = pauses(database)
    has_seconds = len(between) and database.clock and database.clock.is_calendar
    return Shape(
        largest=database.sequence_ids[int(gains.argmax())],
        largest_share=int(gains.max()) / max(int(gains.sum()), 1),
        one_step=float(np.mean(np.diff(database.sequence_starts) == 1)),
        under_a_second=float(np.mean(between < 1)) if has_seconds else 0.0,
    )
