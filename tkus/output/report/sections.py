"""Puts the findings into the page's sections. All is plain text, which the page escapes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from tkus.analysis.overview import COVERED_PAUSES, MANY, TOP, Overview
from tkus.core.database import sample_sequences
from tkus.core.plain_text import counted, plural
from tkus.output.display import even_decimals
from tkus.output.item_tables import Columns, item_columns
from tkus.output.order_tables import effect_columns
from tkus.output.report.vocabulary import Recipes, Words, name, span

_MOST_EFFECTS, _HANDFUL = 20, 10


@dataclass(frozen=True)
class Part:
    """A heading, some sentences, a list or a table, and a key. Any may be missing."""

    title: str = ""
    text: str = ""
    points: Sequence[str] = ()
    is_warning: bool = False
    table: Columns = field(default_factory=dict)
    text_columns: int = 1
    """How many of the table's columns, from the left, hold names."""
    key: Sequence[tuple[str, str]] = ()
    patterns: Sequence[list[list[str]]] = ()
    """The names in each step, for a table whose rows begin with a pattern."""


@dataclass(frozen=True)
class PageSection:
    title: str
    parts: list[Part]
    recipe: str
    """The command or the call that gives its figures."""


class Writer:
    def __init__(self, findings: Overview, words: Words, recipes: Recipes) -> None:
        self._findings, self._words, self._recipes = findings, words, recipes
        self._database, self._sequences = findings.database, plural(words.sequence)

    def sections(self, cautions: Sequence[str]) -> list[PageSection]:
        return [self._top_items(), self._order(), self._patterns(), self._reading(cautions)]

    def _top_items(self) -> PageSection:
        words, found = self._words, self._findings.items
        most, together, again = item_columns(found, self._database)
        del together["Of the rarer"]
        item, sequences = words.item.capitalize(), self._sequences.capitalize()
        largest, steps = f"Largest {words.sequence}", plural(words.step)
        headings = (
            ("Bought together", "Bought again") if words.is_shop else ("Together", "Repeated")
        )
        by_chance = (
            f"How many {steps} would hold both if the two were unrelated. Only a count well above "
            "this shows that they go together."
        )
        parts = [
            Part(
                "Most frequent" if words.is_counted else "Worth most",
                table=_titled(most, item, words.value, "Share", sequences, largest),
                key=[(largest, f"The part of that row which one {words.sequence} accounts for.")],
            ),
            Part(
                headings[0],
                table=_titled(together, item, "With", sequences, steps.capitalize(), "By chance"),
                text_columns=2,
                key=[("By chance", by_chance)],
            ),
            Part(
                headings[1],
                table=_titled(again, item, sequences, "Share", "Median first wait"),
                key=[
                    ("Share", f"Of the {self._sequences} that {words.had} it at all."),
                    (
                        "Median first wait",
                        "From the first time to the second. Later waits are not counted.",
                    ),
                ],
            ),
        ]
        for index, what in (1, f"pair in one {words.step}"), (2, f"{words.item} twice"):
            if not found[index]:
                text = f"No more than two {self._sequences} {words.had} the same {what}."
                parts[index] = Part(parts[index].title, text)
        title = "What sells" if words.is_shop else "What happens most"
        return PageSection(title, parts, self._recipes.run("describe", top=TOP))

    def _order(self) -> PageSection:
        order, words = self._findings.order, self._words
        text = " ".join(order.summary(words.sequence, words.item, words.step))
        if not order.tested:
            text += self._broader_items()
        parts = [Part(text=text)]
        if order.effects:
            columns = effect_columns(order.effects[:_MOST_EFFECTS])
            del columns["Adjusted p"]
            titles = "First", "Then", "In this order", "Reversed", "By chance", "Median wait"
            table = _titled(columns, *titles, words.value)
            if words.is_counted:
                del table[words.value]
            calendar = ", given what was common at the time" if order.has_calendar else ""
            key = [
                ("In this order", f"The {self._sequences} that mostly have the two in this order."),
                ("By chance", f"How many would, if the order were no habit{calendar}."),
            ]
            if not order.has_times:
                key.append(("Median wait", "In steps."))
            more = f"These are the {_MOST_EFFECTS} surest." if order.effects[_MOST_EFFECTS:] else ""
            parts.append(Part(text=more, table=table, text_columns=2, key=key))
        recipe = self._recipes.run("order_effects", max_wait=order.max_wait)
        return PageSection("What comes before what", parts, recipe)

    def _patterns(self) -> PageSection:
        result, words = self._findings.result, self._words
        title = f"The most valuable patterns that {self._sequences} share"
        if words.is_counted:
            title = "The shared patterns that cover the most events"
        recipe = self._recipes.run("mine", **result.question, measures=True)
        if not result.complete:
            return PageSection(title, [Part(text="The search did not finish in time.")], recipe)
        if not result.patterns:
            text = f"No pattern of two steps is shared by {result.min_support} {self._sequences}."
            return PageSection(title, [Part(text=text + self._broader_items())], recipe)
        text = (
            f"A pattern is a few {plural(words.item)} in order: + joins those of one {words.step}, "
            "and → means later. Patterns overlap, so their figures do not add up."
        )
        if result.max_per_item:
            text += f" No {words.item} is in more than {result.max_per_item} rows."
        if max(pattern.support for pattern in result) < min(_HANDFUL, len(self._database) / 10):
            text += f" Only a handful of {self._sequences} share any pattern here."
            if self._findings.order.tested:  # Or else the section before has given this advice.
                text += self._broader_items()
        past = "where the money was" if words.value == "Value" else "what happened"
        purpose = (
            f"This list describes {past}. It is not a recommender, and does not say what comes "
            f"next for any {words.sequence}."
        )
        return PageSection(
            title, [Part(text=text), self._pattern_table(), Part(text=purpose)], recipe
        )

    def _pattern_table(self) -> Part:
        rows, words = self._findings.patterns, self._words
        table = {
            words.value: even_decimals([row.pattern.utility for row in rows]),
            self._sequences.capitalize(): [f"{row.pattern.support:,}" for row in rows],
            f"Largest {words.sequence}": [f"{row.top_share:.1%}" for row in rows],
            "Rests on many": ["Yes" if row.rests_on_many else "No" for row in rows],
            "Order matters": ["Yes" if row.order_matters else "Not shown" for row in rows],
        }
        key = {
            words.value: f"The sum over the {self._sequences}, each with its one best match.",
            "Rests on many": f"Yes if that sum is spread at least as widely as over {MANY} equal "
            f"{self._sequences}. It does not show that the pattern is a habit, or will recur.",
            "Order matters": "Yes if the pattern holds a pair whose order section 2 confirms.",
        }
        steps = [
            [[name(self._database, x) for x in step] for step in row.pattern.itemsets]
            for row in rows
        ]
        return Part(patterns=steps, table=table, text_columns=0, key=list(key.items()))

    def _reading(self, cautions: Sequence[str]) -> PageSection:
        notes = self._database.notes
        read, left_out = ([n.text for n in notes if n.kind == k] for k in ("read", "left out"))
        parts = [
            Part("Cautions", points=cautions, is_warning=True),
            Part("Left out", points=left_out or ["Nothing."]),
            Part("How the log was read", points=read),
            Part(
                f"How {self._sequences} start, as they were read",
                points=sample_sequences(self._database),
            ),
            Part("What this page chose", points=list(self._choices())),
        ]
        parts = [part for part in parts if part.points]
        return PageSection("What was read", parts, self._recipes.run("describe"))

    def _choices(self) -> Iterator[str]:
        result, words, wait = self._findings.result, self._words, self._findings.order.max_wait
        yield (
            f"Support: a pattern must be shared by at least {result.min_support:,} of the "
            f"{counted(len(self._database), words.sequence)}."
        )
        yield f"Length: a pattern has at most {counted(result.max_length or 0, words.item)}."
        if wait is None:
            yield "Wait: any time may pass from one step to the next."
        else:
            yield (
                f"Wait: a {words.step} must come within {span(wait)} of the one before. That is "
                f"long enough for {COVERED_PAUSES:.0%} of the pauses between {plural(words.step)}."
            )

    def _broader_items(self) -> str:
        """Advice for a log whose items are too many to recur."""
        if self._database.origin is None or 2 * len(self._database.labels) < len(self._database):
            return ""
        return (
            f" There are many {plural(self._words.item)} for so few {self._sequences}. If the log "
            "has a broader column, such as a category, read it with "
            f"{self._recipes.option('item', 'COLUMN')}."
        )


def _titled(columns: Columns, *titles: str) -> Columns:
    """The same cells under the report's titles, without any column that is all dashes."""
    pairs = zip(titles, columns.values(), strict=True)
    return {title: cells for n, (title, cells) in enumerate(pairs) if n < 2 or set(cells) != {"-"}}
