"""Warnings about logs that read well, yet would probably mislead."""

import re
from collections.abc import Sequence

import numpy as np

from tkus.core.values import Label
from tkus.io.amounts import Mask
from tkus.io.asking import as_typed
from tkus.io.cells.column import BLANKS, GAP_WORDS, Column
from tkus.io.cells.labels import likely_separator
from tkus.io.events import Events
from tkus.io.logs.filters import where
from tkus.io.logs.headers import actions_among, is_converted, letters
from tkus.io.notes import doubt, tell

_PLACEHOLDER = re.compile(
    r"0+|9{3,}|(guest|walkin|anonymous|anon|unknown|cash|retail|counter|default|none|)(customer)?"
)
_LEAST_ROWS_OF_A_CROWD = 10
_ENOUGH_SEQUENCES = 10
_NO_ITEM = {"NULL", "null", "\\N", "nan", "NaN", "NONE", "<NA>"}


def check_sequences(events: Events, column: Column, missing: Sequence[str] | None) -> None:
    counts = np.bincount(events.sequences)
    total, ids = int(counts.sum()), np.count_nonzero(counts)
    if ids >= _ENOUGH_SEQUENCES and events.itemsets.max() + 1 == ids:
        doubt(
            f"{events.source}: every sequence has a single time, so no pattern can have two steps. "
            f"Is {column.title!r} the customer? --sequence names another column"
        )
    if ids < 3:
        return
    top, second = np.argsort(-counts, kind="stable")[:2]
    label, rows = str(events.sequence_ids[top]), int(counts[top])
    is_placeholder = _PLACEHOLDER.fullmatch(letters(label)) or label == "-1"
    least = total / (20 if is_placeholder or rows >= 5 * counts[second] else 5)
    is_far_above_mean = rows * (ids - 1) >= 2.5 * (total - rows)
    if is_far_above_mean and rows >= max(least, _LEAST_ROWS_OF_A_CROWD):
        # --missing replaces the usual words, so those in use are given again.
        present = GAP_WORDS.intersection(map(str, column.all_cells))
        words = [*(sorted(present) if missing is None else missing), label]
        doubt(
            f"{events.source}: {column.title} {label!r} has {rows / total:.0%} of the rows. If it "
            "stands for everybody unknown, such as walk-in customers, leave it out with "
            + as_typed({"missing": words})
        )


def check_ties(events: Events) -> None:
    """In a process, events with one timestamp are still separate steps."""
    is_tied = np.bincount(events.itemsets)[events.itemsets] > 1
    if count := len(np.unique(events.sequences[is_tied])):
        tell(
            f"In {count:,} of {len(np.unique(events.sequences)):,} traces, events with one "
            "timestamp form one itemset. --time row keeps them apart, in the order of the file."
        )


def check_items(source: str, title: str, labels: Sequence[Label]) -> None:
    """`title` is that of the one column whose cells the labels are, if there is one."""
    if title and (words := sorted(_NO_ITEM.intersection(map(str, labels)))):
        doubt(
            f"{source}: {words[0]!r} is read as an item. If it means none, leave it out with "
            + as_typed(where(title, "!=", words))
        )
    if title and (separator := likely_separator(labels)):
        example = next(label for label in map(str, labels) if separator in label)
        doubt(
            f"{source}: {example[:60]!r} is read as one item. If such cells list several, add "
            f'--split-items "{separator}"'
        )


def check_currencies(source: str, column: Column, earns: Mask, values: Sequence[Column]) -> None:
    """`values` are the columns that give a row's worth, and `earns` marks the rows worth over 0."""
    names = {str(c).upper(): c for c in column.only(earns).cells if c not in BLANKS}
    if len(names) > 1 and not any(is_converted(value.title) for value in values):
        doubt(
            f"{source}: amounts in {', '.join(sorted(names)[:5])} are added as if they were one "
            f"currency. Keep one with {as_typed(where(column.title, '=', [names[min(names)]]))}"
        )


def check_actions(source: str, column: Column, earns: Mask) -> None:
    """A view or a cancelled order is no sale, even if its row has a value."""
    earning = column.only(earns).cells
    sales, looks, undone = actions_among(earning)
    if sales and looks:
        doubt(
            f"{source}: rows whose {column.title} is {looks[0]!r} count like {sales[0]!r} rows. "
            f"For only the latter, add {as_typed(where(column.title, '=', sales))}"
        )
    elif undone and len(undone) < sum(isinstance(cell, str) for cell in earning):
        doubt(
            f"{source}: rows whose {column.title} is {undone[0]!r} count like any other. To leave "
            f"them out, add {as_typed(where(column.title, '!=', undone[:10]))}"
        )
