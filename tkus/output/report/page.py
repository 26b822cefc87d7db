"""`tkus.report`: the summary, cautions and tables that fill page.html, which escapes them all."""

import math
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import jinja2
import numpy as np

from tkus.analysis.overview import COVERED_PAUSES, MANY, TOP, Overview, investigate
from tkus.core.arguments import require_database
from tkus.core.database import Database, sample_sequences
from tkus.core.files import write_atomically
from tkus.core.plain_text import counted, isolated, plural, printable
from tkus.core.values import Utility
from tkus.output.display import even_decimals
from tkus.output.findings import Columns, effect_columns, item_columns
from tkus.output.report.vocabulary import Recipes, Words, name, span, words_for

_LARGE_SHARE, _TIMES_THE_MEAN = 0.03, 8
_FEW_SEQUENCES, _MANY_LEFT_OUT, _MOST_EFFECTS = 30, 0.1, 20
_SURPRISE = 10
"""Chance brings a pair together so often about once in e ** 10 tries."""


@dataclass(frozen=True, repr=False)
class Report:
    """What `tkus.report` returns. A notebook shows it as the page."""

    html: str
    """The whole page, which needs no other file and no network."""
    summary: tuple[str, ...]
    """The sentences at its top."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page to a file."""
        write_atomically(path, self.html)

    def __repr__(self) -> str:
        return "\n".join(map(printable, self.summary))

    def _repr_html_(self) -> str:
        return self.html.partition("<body>")[2].rpartition("</body>")[0]


def report(database: Database, *, progress: Callable[[str], None] | None = None) -> Report:
    """Say in one page what a log shows, with a support, a length and a wait chosen from the data.

    The page says what is worth most, what comes before what, and which valuable patterns many
    sequences share. It shows `database` as it was read, so read a log that has returns with
    `negatives="cancel"`. `progress` is called with a line of text before each stage.
    docs/analyst-report.md explains every choice and check.

    >>> page = tkus.report(tkus.read("shop.csv", name="Description"))
    >>> page.save("shop.html")
    >>> page.summary[0]
    'Espresso machine is worth most, with 27.0% of the total.'
    """
    require_database(database)
    source = database.origin.source if database.origin else "the data"
    return written(investigate(database, progress or (lambda _: None)), Recipes(), source)


def written(findings: Overview, recipes: Recipes, source: str, returned: Utility = 0) -> Report:
    """`returned` is what returns took off the purchases."""
    database, words = findings.database, words_for(findings.database)
    cautions = list(_cautions(findings, words, recipes))
    summary = [*_answers(findings, words), *_reservations(findings, words, returned)]
    if cautions:
        summary.append(f"Before you rely on this, see {counted(len(cautions), 'caution')} below.")
    again = [
        recipes.run("describe", top=TOP),
        recipes.run("order_effects", max_wait=findings.order.max_wait),
        recipes.run("mine", **findings.result.question, measures=True),
        recipes.run("describe"),
    ]
    dates, periods = _over_time(database)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        finalize=_shown,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"plural": plural, "counted": counted, "span": span}
    html = environment.get_template("page.html").render(
        **findings._asdict(),
        source=isolated(Path(source).name),
        total=_rounded(database, database.total_utility),
        dates=dates,
        periods=periods,
        words=words,
        name=partial(name, database),
        summary=summary,
        cautions=cautions,
        tables=_tables(findings, words),
        starts=sample_sequences(database),
        recipes=recipes,
        again=again,
        many=MANY,
        covered=f"{COVERED_PAUSES:.0%}",
    )
    return Report(html + "\n", tuple(summary))


def _tables(findings: Overview, words: Words) -> dict[str, Columns]:
    """Most are the commands' tables, under the page's own titles."""
    item, sequences = words.item.capitalize(), plural(words.sequence).capitalize()
    largest, steps = f"Largest {words.sequence}", plural(words.step).capitalize()
    most, together, again = item_columns(findings.items, findings.database)
    effects, rows = effect_columns(findings.order.effects[:_MOST_EFFECTS]), findings.patterns
    del together["Of the rarer"], effects["Adjusted p"]
    titles = "First", "Then", "In this order", "Reversed", "By chance", "Median wait"
    effects = _retitled(effects, *titles, words.value)
    if words.is_counted:
        del effects[words.value]
    return {
        "most": _retitled(most, item, words.value, "Share", sequences, largest),
        "together": _retitled(together, item, "With", sequences, steps, "By chance"),
        "again": _retitled(again, item, sequences, "Share", "Median first wait"),
        "effects": effects,
        "patterns": {
            words.value: even_decimals([row.pattern.utility for row in rows]),
            sequences: [f"{row.pattern.support:,}" for row in rows],
            largest: [f"{row.top_share:.1%}" for row in rows],
            "Rests on many": ["Yes" if row.rests_on_many else "No" for row in rows],
            "Order matters": ["Yes" if row.order_matters else "Not shown" for row in rows],
        },
    }


def _retitled(columns: Columns, *titles: str) -> Columns:
    """The same values under other titles, without any column that is all dashes."""
    pairs = zip(titles, columns.values(), strict=True)
    return {title: cells for n, (title, cells) in enumerate(pairs) if n < 2 or set(cells) != {"-"}}


def _shown(value: object) -> object:
    """Control characters become escapes. Line breaks and tabs stay, as a command may need them."""
    if hasattr(value, "__html__"):  # A macro's output, whose values have been through here.
        return value
    return re.sub(r"[^\n\t]+", lambda text: printable(text[0]), str(value))


def _over_time(database: Database) -> tuple[str, list[tuple[str, float, bool]]]:
    """The dates, and each day, week, month or year with its utility and whether it is whole."""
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
    periods = [(str(edges[n]), value, covered[n] > 0.9) for n, value in enumerate(values)]
    return f"{first} to {last}", periods


def _answers(findings: Overview, words: Words) -> Iterator[str]:
    order, sequences, items = findings.order, plural(words.sequence), findings.items
    yield _best_item(findings, words)
    for pair, (steps, by_chance) in zip(items.together, items.baselines, strict=True):
        # Poisson's deviance, by sequences, since one of them may supply many of the steps.
        ratio = steps / by_chance
        if ratio > 1 and pair.support * (math.log(ratio) - 1 + 1 / ratio) > _SURPRISE:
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


def _reservations(findings: Overview, words: Words, returned: Utility) -> Iterator[str]:
    database, origin = findings.database, findings.database.origin
    left_out = [
        f"{_rounded(database, value)} on {counted(rows, 'row')} with {reason}"
        for reason, rows, value in (origin.left_out if origin else ())
        if value
    ]
    if left_out:
        yield f"Left out of every figure here: {'; '.join(left_out)}."
    if returned:
        yield f"Returns are taken off their purchases: {_rounded(database, returned)} in all."
    elif origin and origin.has_returns:
        yield "Returns are not taken off their purchases."
    if findings.split:
        yield f"Steps that are seconds apart are taken as one {words.step} here."


def _best_item(findings: Overview, words: Words) -> str:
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


def _cautions(findings: Overview, words: Words, recipes: Recipes) -> Iterator[str]:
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


def _rounded(database: Database, value: Utility) -> str:
    return f"{value:,.2f}" if database.decimals or value % 1 else f"{int(value):,}"
