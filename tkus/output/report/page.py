"""`tkus.report`: fills the page's template, which escapes every value."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import jinja2

from tkus.analysis.overview import Findings, investigate
from tkus.core.arguments import require_database
from tkus.core.database import Database
from tkus.core.files import write_atomically
from tkus.core.plain_text import counted, isolated, plural, printable
from tkus.core.values import Utility
from tkus.output.report import summary
from tkus.output.report.sections import Writer
from tkus.output.report.vocabulary import Calls, Recipes, words_for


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
    return written(investigate(database, progress or (lambda _: None)), Calls(), source)


def written(findings: Findings, recipes: Recipes, source: str, returned: Utility = 0) -> Report:
    """`returned` is what returns took off the purchases."""
    database, words = findings.database, words_for(findings.database)
    cautions = list(summary.cautions(findings, words, recipes))
    sentences = list(summary.sentences(findings, words))
    if returned:
        sentences.append(
            f"Returns are taken off their purchases: {summary.rounded(database, returned)} in all."
        )
    elif database.origin and database.origin.has_returns:
        sentences.append("Returns are not taken off their purchases.")
    if findings.split:
        sentences.append(f"Steps that are seconds apart are taken as one {words.step} here.")
    if cautions:
        sentences.append(
            f"Before you rely on this, see {counted(len(cautions), 'caution')} in section 4."
        )
    counts = {
        words.sequence: len(database),
        words.step: len(database.itemset_starts) - 1,
        words.item: len(database.labels),
    }
    figures = [(f"{n:,}", noun if n == 1 else plural(noun)) for noun, n in counts.items()]
    figures.append(
        (summary.rounded(database, database.total_utility), f"{words.value.lower()} on this page")
    )
    dates, periods = summary.over_time(database)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        finalize=_shown,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    html = environment.get_template("page.html").render(
        source=isolated(Path(source).name),
        dates=dates,
        periods=periods,
        words=words,
        figures=figures,
        summary=sentences,
        patterns=findings.result.patterns,
        sections=Writer(findings, words, recipes).sections(cautions),
    )
    return Report(html + "\n", tuple(sentences))


def _shown(value: object) -> object:
    """Control characters become escapes. Line breaks and tabs stay, as a command may need them."""
    if hasattr(value, "__html__"):  # A macro's output, whose values have been through here.
        return value
    return re.sub(r"[^\n\t]+", lambda text: printable(text[0]), str(value))
