"""What should worry the reader of a report, most serious first."""

from collections.abc import Iterator

from tkus.analysis.overview.findings import Findings
from tkus.core.plain_text import counted, plural
from tkus.output.report.recipes import Recipes
from tkus.output.report.vocabulary import Words

_LARGE_SHARE, _TIMES_THE_MEAN = 0.03, 8
_FEW_SEQUENCES, _MANY_LEFT_OUT = 30, 0.1


def cautions(findings: Findings, words: Words, recipes: Recipes) -> Iterator[str]:
    database, shape = findings.database, findings.shape
    sequences, value = plural(words.sequence), words.value.lower()
    if shape.is_split:
        one = "one basket, logged line by line" if words.is_shop else "one step, logged in parts"
        yield (
            f"{shape.under_a_second:.0%} of the steps come less than a second after the one "
            f"before. These are probably {one}, so their order says little, and what came together "
            f"is missed. To group them, read the log with {recipes.option('group_by', 'hour')}."
        )
    yield from (note.text for note in database.notes if note.kind == "doubt")
    if (origin := database.origin) and origin.kept_rows < (1 - _MANY_LEFT_OUT) * origin.rows:
        yield (
            f"{1 - origin.kept_rows / origin.rows:.0%} of the {origin.rows:,} rows were left out, "
            "for the reasons below. Every figure here is about the rest."
        )
    large = min(max(_LARGE_SHARE, _TIMES_THE_MEAN / len(database)), 0.5)
    if shape.largest_share > large and len(database) > 2:
        yield (
            f"{words.sequence.capitalize()} {shape.largest}, one of {len(database):,}, accounts "
            f"for {shape.largest_share:.1%} of the {value}, and weighs on every total here."
        )
    mean = database.total_utility / len(database)
    narrow = [r for r in findings.items.worth_most if (r.top_share or 0) > 0.5 and r.utility > mean]
    if narrow and len(database) >= _FEW_SEQUENCES:
        names = "; ".join(database.names.get(row.item, str(row.item)) for row in narrow)
        advice = ""
        if any(note.kind == "left out" and "--negatives" in note.text for note in database.notes):
            cancel = recipes.option("negatives", "cancel")
            advice = f" If that purchase was returned, {cancel} takes it off."
        yield (
            f"A single {words.sequence} accounts for most of the {value} of "
            f"{'each of these' if len(narrow) > 1 else 'one of the'} top {plural(words.item)}: "
            f"{names}.{advice}"
        )
    if shape.one_step > 0.5:
        yield (
            f"{shape.one_step:.0%} of the {sequences} have just one {words.step}, and so say "
            "nothing about order."
        )
    if len(database) < _FEW_SEQUENCES:
        yield f"With only {counted(len(database), words.sequence)}, much of this may be chance."
