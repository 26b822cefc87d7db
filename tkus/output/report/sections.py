"""Puts the findings into sentences and tables. All is plain text, which the page escapes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from decimal import Decimal

from tkus.analysis.overview.choices import COVERED_PAUSES
from tkus.analysis.overview.findings import TOP, Findings
from tkus.analysis.overview.robustness import SHUFFLES
from tkus.core.clock import Wait
from tkus.core.plain_text import counted, plural
from tkus.core.waits import wait_text
from tkus.output.display import even_decimals
from tkus.output.item_tables import Columns, item_columns
from tkus.output.order_tables import effect_columns
from tkus.output.report.cautions import cautions
from tkus.output.report.recipes import Recipes
from tkus.output.report.vocabulary import words_for

_MOST_EFFECTS, _HANDFUL = 20, 10
_VERDICTS = {"yes": "Yes", "unproven": "Maybe", "no": "No"}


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
class Section:
    title: str
    parts: list[Part]
    recipe: str
    recipe_title: str = "To get these figures again"


class Writer:
    def __init__(self, findings: Findings, recipes: Recipes) -> None:
        self._findings, self._recipes, self._database = findings, recipes, findings.database
        words = words_for(findings.database)
        self._words = words = words._replace(step="step") if findings.shape.is_split else words
        self._sequences = plural(words.sequence)
        self._cautions = list(cautions(findings, words, recipes))
        self._items = item_columns(findings.items, findings.database)

    def sections(self) -> list[Section]:
        answers = [self._top_items(), self._order(), self._patterns()]
        if self._findings.shape.is_split:
            text = "Group the steps before you rely on this. The first caution above says how."
            for section in answers:
                section.parts.insert(0, Part(text=text, is_warning=True))
        return [self._reading(), *answers]

    def figures(self) -> list[tuple[str, str]]:
        """The size of the log, as numbers with their captions."""
        database, words = self._database, self._words
        counts = {
            words.sequence: len(database),
            words.step: len(database.itemset_starts) - 1,
            words.item: len(database.labels),
        }
        figures = [(f"{n:,}", noun if n == 1 else plural(noun)) for noun, n in counts.items()]
        total = self._rounded(database.total_utility)
        return [*figures, (total, f"{words.value.lower()} in all")]

    def period(self) -> str:
        clock, times = self._database.clock, self._database.times
        if not (clock and clock.is_calendar and times):
            return ""
        first, last = (times[int(at)][:10] for at in (clock.ticks.argmin(), clock.ticks.argmax()))
        return first if first == last else f"{first} to {last}"

    def summary(self) -> Iterator[str]:
        findings, words, most = self._findings, self._words, self._items[0]
        if findings.shape.is_split:
            yield "Most steps are under a second apart, and probably belong together. See below."
        elif self._cautions:
            yield f"Before you rely on this, see {counted(len(self._cautions), 'caution')} below."
        top = "is the most frequent" if words.is_counted else "is worth most"
        share = "" if most["Share"][0] == "-" else f", with {most['Share'][0]} of the total"
        narrow = (findings.items.worth_most[0].top_share or 0) > 0.5 and len(self._database) > 1
        yield f"{most['Item'][0]} {top}{share}{f', but mostly from one {words.sequence}' * narrow}."
        if any(row.support >= _HANDFUL for row in findings.items.together):
            first, other, count, _ = (cells[0] for cells in self._items[1].values())
            did = "bought" if words.is_shop else "had"
            yield f"{count} {self._sequences} {did} {first} and {other} in one {words.step}."
        if effects := findings.order.effects:
            best = max(effects, key=lambda effect: effect.utility)
            wait = findings.order.max_wait
            within = "" if wait is None else f" Within {_span(wait)},"
            yield (
                f"{counted(len(effects), 'pair')} of {plural(words.item)} "
                f"{'has' if len(effects) == 1 else 'have'} a real order.{within} {best.first_name} "
                f"comes before {best.then_name} for {counted(best.forward, words.sequence)}, and "
                f"after it for {f'{best.backward:,}' if best.backward else 'none'}."
            )
        elif findings.order.tested:
            yield f"No order stands out: no {words.item} is shown to come before another."
        else:
            yield f"Too few {self._sequences} share any two {plural(words.item)} to test an order."
        if rows := findings.patterns:
            solid = sum(row.holds_in_halves for row in rows)
            ordered = sum(row.beats_shuffles == "yes" for row in rows)
            yield (
                f"Of the top {counted(len(rows), 'shared pattern')}, {solid or 'none'} "
                f"hold{'s' * (solid < 2)} up in both halves of the {self._sequences}, and order "
                f"is shown to matter in {ordered or 'none'}."
            )

    def _reading(self) -> Section:
        notes = self._database.notes
        read, left_out = ([n.text for n in notes if n.kind == k] for k in ("read", "left out"))
        parts = [
            Part("Cautions", points=self._cautions, is_warning=True),
            Part("How the log was read", points=read),
            Part("Left out", points=left_out or ["Nothing."]),
            Part("What this page chose", points=list(self._choices())),
        ]
        return Section(
            "What was read", [p for p in parts if p.points], self._recipes.run("describe")
        )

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
                f"Wait: a {words.step} must come within {_span(wait)} of the one before. That is "
                f"long enough for {COVERED_PAUSES:.0%} of the pauses between {plural(words.step)}."
            )

    def _top_items(self) -> Section:
        words, (most, together, again) = self._words, self._items
        item, sequences = words.item.capitalize(), self._sequences.capitalize()
        did = "bought" if words.is_shop else "had"
        largest = f"Largest {words.sequence}"
        headings = (
            ("Bought together", "Bought again") if words.is_shop else ("Together", "Repeated")
        )
        parts = [
            Part(
                "Most frequent" if words.is_counted else "Worth most",
                table=_titled(most, item, words.value, "Share", sequences, largest),
                key=[(largest, f"The part of that row which one {words.sequence} accounts for.")],
            ),
            Part(
                headings[0],
                table=_titled(together, item, "With", sequences, "Share"),
                text_columns=2,
                key=[("Share", f"Of the {self._sequences} that {did} the rarer of the two.")],
            ),
            Part(
                headings[1],
                table=_titled(again, item, sequences, "Share", "Median wait"),
                key=[("Share", f"Of the {self._sequences} that {did} it at all.")],
            ),
        ]
        for index, what in (1, f"pair in one {words.step}"), (2, f"{words.item} twice"):
            if not self._findings.items[index]:
                text = f"No more than two {self._sequences} {did} the same {what}."
                parts[index] = Part(parts[index].title, text)
        title = "What sells" if words.is_shop else "What happens most"
        return Section(title, parts, self._recipes.run("describe", top=TOP))

    def _order(self) -> Section:
        order, words = self._findings.order, self._words
        text = " ".join(order.summary(words.sequence, words.item))
        if not order.tested:
            text += self._broader_items()
        parts = [Part(text=text)]
        if order.effects:
            columns = effect_columns(order.effects[:_MOST_EFFECTS])
            del columns["Adjusted p"]
            titles = (
                "First",
                "Then",
                "In this order",
                "Reversed",
                "By chance",
                "Median wait",
                words.value,
            )
            table = _titled(columns, *titles)
            if words.is_counted:
                del table[words.value]
            counts = f"The {self._sequences} that mostly have the two in this order."
            calendar = ", given what was common at the time" * order.has_calendar
            key = [
                ("In this order", counts),
                ("By chance", f"How many would, if the order were no habit{calendar}."),
            ]
            key += [] if order.has_times else [("Median wait", "In steps.")]
            more = f"These are the {_MOST_EFFECTS} surest." * (len(order.effects) > _MOST_EFFECTS)
            parts.append(Part(text=more, table=table, text_columns=2, key=key))
        recipe = self._recipes.run("order_effects", max_wait=order.max_wait)
        return Section("Which orders are real: what comes before what", parts, recipe)

    def _patterns(self) -> Section:
        result, words = self._findings.result, self._words
        kind = "commonest" if words.is_counted else "most valuable"
        title = f"The {kind} patterns that {self._sequences} share"
        recipe = self._recipes.run("mine", **result.question, measures=True)
        if not result.complete:
            return Section(title, [Part(text="The search did not finish in time.")], recipe)
        if not result.patterns:
            text = f"No pattern of two steps is shared by {result.min_support} {self._sequences}."
            return Section(title, [Part(text=text + self._broader_items())], recipe)
        text = (
            f"A pattern is a few {plural(words.item)} in order: + joins those of one {words.step}, "
            "and → means later. Patterns overlap, so their figures do not add up."
        )
        if result.max_per_item:
            text += f" No {words.item} is in more than {result.max_per_item} rows."
        if max(pattern.support for pattern in result) < min(_HANDFUL, len(self._database) / 10):
            text += f" Only a handful of {self._sequences} share any pattern here."
            text += self._broader_items() * bool(self._findings.order.tested)
        table, key = self._pattern_table()
        names = self._database.names
        steps = [[[names.get(x, str(x)) for x in step] for step in p.itemsets] for p in result]
        part = Part(text=text, patterns=steps, table=table, text_columns=0, key=key)
        return Section(title, [part], recipe, "To get the first four columns again")

    def _pattern_table(self) -> tuple[Columns, list[tuple[str, str]]]:
        rows, words = self._findings.patterns, self._words
        value, largest = words.value.lower(), f"Largest {words.sequence}"
        table = {
            words.value: even_decimals([row.pattern.utility for row in rows]),
            self._sequences.capitalize(): [f"{row.pattern.support:,}" for row in rows],
            largest: [f"{row.top_share:.1%}" for row in rows],
            "Both halves": ["Yes" if row.holds_in_halves else "No" for row in rows],
            "If shuffled": [self._rounded(row.shuffled_utility) for row in rows],
            "Order matters": [_VERDICTS[row.beats_shuffles] for row in rows],
        }
        key = {
            words.value: f"The sum over the {self._sequences}, each with its one best match.",
            "Both halves": f"Yes if, when the {self._sequences} are split in two at random, each "
            f"half nearly always has at least a quarter of the {value}.",
            "If shuffled": f"The same sum, averaged over {SHUFFLES} copies of the log with each "
            f"{words.sequence}'s {plural(words.step)} in random order.",
            "Order matters": "Yes if the pattern beats every copy, and holds a pair whose order is "
            "real. Maybe if it only beats the copies, which luck or the calendar can also do.",
        }
        return table, list(key.items())

    def _rounded(self, value: float | Decimal) -> str:
        return f"{Decimal(value):,.{2 if self._database.decimals else 0}f}"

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


def _span(wait: Wait) -> str:
    if isinstance(wait, timedelta) and wait.days:
        return counted(wait.days, "day")
    return wait_text(wait)
