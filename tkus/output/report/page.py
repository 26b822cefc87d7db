"""`tkus.report`: fills the page's template, which escapes every value."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import jinja2

from tkus.analysis.overview.findings import Findings, investigate
from tkus.core.arguments import require_database
from tkus.core.database import Database
from tkus.core.files import write_atomically
from tkus.core.plain_text import printable
from tkus.output.report.recipes import Calls, Recipes
from tkus.output.report.sections import Writer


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

    The page says what was read, what is worth most, which orders are real, and which valuable
    patterns many sequences share. `progress` is called with a line of text before each stage.
    docs/report.md explains every choice and check.

    >>> page = tkus.report(tkus.read("shop.csv", name="Description"))
    >>> page.save("shop.html")
    >>> page.summary[0]
    'Espresso machine is worth most, with 27.0% of the total.'
    """
    require_database(database)
    source = database.origin.source if database.origin else "the data"
    return written(investigate(database, progress or (lambda _: None)), Calls(), source)


def written(findings: Findings, recipes: Recipes, source: str) -> Report:
    writer = Writer(findings, recipes)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        finalize=_shown,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    summary = tuple(writer.summary())
    html = environment.get_template("page.html").render(
        source=Path(source).name,
        period=writer.period(),
        figures=writer.figures(),
        summary=summary,
        sections=writer.sections(),
    )
    return Report(html + "\n", summary)


def _shown(value: object) -> str:
    """Control characters become escapes. Line breaks and tabs stay, as a command may need them."""
    return re.sub(r"[^\n\t]+", lambda text: printable(text[0]), str(value))
