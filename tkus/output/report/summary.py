"""The top of the page: its sentences, its picture of time, and what should worry its reader."""

import math
from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from tkus.analysis.overview import Findings
from tkus.core.clock import Wait
from tkus.core.database import Database
from tkus.core.plain_text import counted, isolated, plural
from tkus.core.values import Label
from tkus.core.waits import wait_text
from tkus.output.report.vocabulary import Recipes, Words

HANDFUL = 10
_LARGE_SHARE, _TIMES_THE_MEAN = 0.03, 8
_FEW_SEQUENCES, _MANY_LEFT_OUT = 30, 0.1


class Period(NamedTuple):
    """One bar of the picture of time."""

    name: str
    value: float
    is_whole: bool


def over_time(database: Database) -> tuple[str, list[Period]]:
    """The days from first to last, and the utility of each day, week, month or year."""
    if not (database.clock and database.clock.is_calendar and database.times):
        return "", []
    days = np.array([time[:10] for time in database.times], "datetime64[D]")
    first, last = days.min(), days.max()
    if first == last:
        return str(first), []
    length = (last - first).astype(int)
    if length <= 180:
        edges = np.arange(first, last + 8, 1 if length <= 45 else 7)
    else:
        unit = "datetime64[M]" if length <= 1500 else "datetime64[Y]"
        edges = np.arange(first.astype(unit), last.astype(unit) + 2)
    starts = edges.astype(days.dtype)
    units = np.add.reduceat(database.utilities, database.itemset_starts[:-1])
    values = np.bincount(starts.searchsorted(days, "right") - 1, units) / 10**database.decimals
    covered = np.diff(np.minimum(np.maximum(starts, first), last + 1)) / np.diff(starts)
    periods = [Period(str(edges[n]), value, covered[n] > 0.9) for n, value in enumerate(values)]
    return f"{first} to {last}", periods


def sentences(findings: Findings, words: Words) -> Iterator[str]:
    order, sequences, items = findings.order, plural(words.sequence), findings.items
    yield _best_item(findings, words)
    for pair, (steps, by_chance) in zip(items.together, items.baselines, strict=True):
        # Poisson's deviance, by sequences, since one of them may supply many of the steps.
        ratio = steps / by_chance
        if ratio > 1 and pair.support * (math.log(ratio) - 1 + 1 / ratio) > HANDFUL:
            first, other = (name(findings.database, label) for label in (pair.item, pair.other))
            yield (
                f"{pair.support:,} {sequences} {words.had} {first} and {other} in one "
                f"{words.step}. The two meet {ratio:,.1f} times as often as by chance."
            )
            break
    if order.effects:
        best = max(order.effects, key=lambda effect: effect.utility)
        within = "" if order.max_wait is None else f" Within {span(order.max_wait)},"
        yield (
            f"The order of {counted(len(order.effects), 'pair')} of {plural(words.item)} is "
            f"confirmed.{within} {isolated(best.first_name)} comes before "
            f"{isolated(best.then_name)} for {counted(best.forward, words.sequence)}, and after it "
            f"for {f'{best.backward:,}' if best.backward else 'none'}."
        )
    elif order.tested:
        yield f"No order stands out: no {words.item} is shown to come before a particular other."
    else:
        yield f"Too few {sequences} share any two {plural(words.item)} to test an order."
    if order.comes_first:
        yield order.first_steps(words.sequence, words.step)
    if rows := findings.patterns:
        many = sum(row.rests_on_many for row in rows)
        ordered = sum(row.order_matters for row in rows)
        yield (
            f"Of the top {counted(len(rows), 'shared pattern')}, {many or 'none'} "
            f"{'rest' if many > 1 else 'rests'} on many {sequences}, and order is shown to matter "
            f"in {ordered or 'none'}."
        )
    origin = findings.database.origin
    if origin and not words.is_counted:
        left_out = [row for row in origin.left_out if row[2]]
        parts = [
            f"{rounded(findings.database, value or 0)} on {counted(rows, 'row')} with {reason}"
            for reason, rows, value in left_out
        ]
        if parts:
            yield f"Left out of every figure here: {'; '.join(parts)}."


def _best_item(findings: Findings, words: Words) -> str:
    """One huge order may be a slip, or was sent back, so an item that many share is preferred."""
    database, rows = findings.database, findings.items.worth_most
    shared = [row for row in rows if (row.top_share or 0) <= 0.5 or len(database) == 1]
    best, total = (shared or rows)[0], database.total_utility
    text = name(database, best.item) + (
        " is the most frequent" if words.is_counted else " is worth most"
    )
    if best is not rows[0]:
        text += f" of the {plural(words.item)} that no single {words.sequence} dominates"
    if total > 0:
        text += f", with {best.utility / total:.1%} of the total"
    return f"{text}." if shared else f"{text}, but mostly from one {words.sequence}."


def cautions(findings: Findings, words: Words, recipes: Recipes) -> Iterator[str]:
    """The most serious first."""
    database, origin = findings.database, findings.database.origin
    sequences, value = plural(words.sequence), words.value.lower()
    if split := findings.split:
        yield split.warning(recipes.option("group_by", split.group_by))
    if origin and origin.has_returns:
        yield (
            "Returns are not taken off, so a cancelled sale still counts. To take them off, read "
            f"the log with {recipes.option('negatives', 'cancel')}."
        )
    yield from (note.text for note in database.notes if note.kind == "doubt")
    if origin and origin.kept_rows < (1 - _MANY_LEFT_OUT) * origin.rows:
        yield (
            f"{1 - origin.kept_rows / origin.rows:.0%} of the {origin.rows:,} rows were left out, "
            "for the reasons below. Every figure here is about the rest."
        )
    starts = database.itemset_starts[database.sequence_starts[:-1]]
    gains = np.add.reduceat(np.maximum(database.utilities, 0), starts)
    share = int(gains.max()) / max(int(gains.sum()), 1)
    if share > min(max(_LARGE_SHARE, _TIMES_THE_MEAN / len(database)), 0.5) and len(database) > 2:
        largest = isolated(database.sequence_ids[int(gains.argmax())])
        yield (
            f"{words.sequence.capitalize()} {largest}, one of {len(database):,}, accounts "
            f"for {share:.1%} of the {value}, and weighs on every total here."
        )
    mean = database.total_utility / len(database)
    narrow = [r for r in findings.items.worth_most if (r.top_share or 0) > 0.5 and r.utility > mean]
    if narrow and len(database) >= _FEW_SEQUENCES:
        yield (
            f"A single {words.sequence} accounts for most of the {value} of "
            f"{'each of these' if len(narrow) > 1 else 'one of the'} top {plural(words.item)}: "
            f"{'; '.join(name(database, row.item) for row in narrow)}."
        )
    if (one_step := np.mean(np.diff(database.sequence_starts) == 1)) > 0.5:
        yield (
            f"{one_step:.0%} of the {sequences} have just one {words.step}, and so say "
            "nothing about order."
        )
    if len(database) < _FEW_SEQUENCES:
        yield f"With only {counted(len(database), words.sequence)}, much of this may be chance."


def name(database: Database, label: Label) -> str:
    return isolated(database.names.get(label, label))


def rounded(database: Database, value: float | Decimal) -> str:
    return f"{Decimal(value):,.{2 if database.decimals else 0}f}"


def span(wait: Wait) -> str:
    if isinstance(wait, timedelta) and wait.days:
        return counted(wait.days, "day")
    return wait_text(wait)
