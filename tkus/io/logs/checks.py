"""Warnings about logs that read well, yet would probably mislead."""

import re
import shlex
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tkus.core.values import Label
from tkus.io.asking import Unclear
from tkus.io.cells.blanks import GAP_WORDS
from tkus.io.cells.column import Column
from tkus.io.events import Events
from tkus.io.logs.conditions import condition_text
from tkus.io.logs.vocabulary import letters
from tkus.io.notes import doubt

_PLACEHOLDER = re.compile(
    r"0+|9{3,}|(guest|walkin|anonymous|anon|unknown|cash|retail|counter|default|none|)(customer)?"
)
_LEAST_ROWS_OF_A_CROWD = 10
_ENOUGH_SEQUENCES = 10
_NO_ITEM = {"NULL", "null", "\\N", "nan", "NaN", "NONE", "<NA>"}
_SALE = re.compile(r"purchased?|buy|bought|order(ed)?|transaction|sales?|sold|paid|completed?")
_NO_SALE = re.compile(r".*(view|click|cart|wish|fav|impression|search|browse).*|pv|start|schedule")
_UNDONE = re.compile(r".*(cancel|refund|return|void|fail|declin|reject).*")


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
    stands_out = (
        rows >= 5 * counts[second] or _PLACEHOLDER.fullmatch(letters(label)) or label == "-1"
    )
    is_far_above_mean = rows * (ids - 1) >= 2.5 * (total - rows)
    if (
        rows >= _LEAST_ROWS_OF_A_CROWD
        and is_far_above_mean
        and rows >= total / (20 if stands_out else 5)
    ):
        # --missing replaces the usual words, so those in use are given again.
        present = GAP_WORDS.intersection(map(str, column.all_cells))
        words = [*(sorted(present) if missing is None else missing), label]
        doubt(
            f"{events.source}: {column.title} {label!r} has {rows / total:.0%} of the rows. If it "
            "stands for everybody unknown, such as walk-in customers, leave it out with "
            + shlex.join(word for text in words for word in ("--missing", text))
        )


def check_items(source: str, title: str, labels: Sequence[Label]) -> None:
    if words := sorted(_NO_ITEM.intersection(map(str, labels))):
        doubt(
            f"{source}: {words[0]!r} is read as an item. If it means none, leave it out with "
            + _where(condition_text(title, "!=", words))
        )


def check_currencies(source: str, column: Column) -> None:
    if len(names := sorted({str(cell).upper() for cell in column.cells if cell is not None})) > 1:
        doubt(
            f"{source}: amounts in {', '.join(names[:5])} are added as if they were one currency. "
            f"Keep one with {_where(condition_text(column.title, '=', names[:1]))}"
        )


def check_actions(source: str, column: Column, earns: NDArray[np.bool_], price: str | None) -> None:
    """A view is no sale, even if its row has a price. `earns` marks the rows worth over 0.

    `price` is the title of a column that was guessed to be a row's whole worth. Then this asks.
    """
    earning = [column.cells[code] for code in np.flatnonzero(np.bincount(column.codes[earns]))]
    words = {cell: letters(cell) for cell in earning if isinstance(cell, str)}
    sales = [cell for cell, word in words.items() if _SALE.fullmatch(word)]
    looks = [cell for cell, word in words.items() if _NO_SALE.fullmatch(word)]
    undone = [cell for cell, word in words.items() if _UNDONE.fullmatch(word)]
    if sales and looks:
        only_sales = condition_text(column.title, "=", sales)
        finding = f"rows whose {column.title} is {looks[0]!r} count like {sales[0]!r} rows"
        if price:
            raise Unclear(f"{source}: {finding}", [{"where": only_sales}, {"count": True}])
        doubt(f"{source}: {finding}. For only the latter, add {_where(only_sales)}")
    elif looks and price:
        raise Unclear(
            f"{source}: rows whose {column.title} is {looks[0]!r} have a price, but are no sales",
            [{"count": True}, {"price": price}],
        )
    elif undone and len(undone) < len(words):
        doubt(
            f"{source}: rows whose {column.title} is {undone[0]!r} count like any other. To leave "
            f"them out, add {_where(condition_text(column.title, '!=', undone[:10]))}"
        )


def _where(condition: str) -> str:
    return shlex.join(["--where", condition])
