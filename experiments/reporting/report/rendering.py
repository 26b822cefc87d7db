"""Fills in the two templates."""

import base64
from pathlib import Path

import jinja2

from ..figures.sheet import Drawing
from ..paper.cells import known_disagreements
from ..tables.against_paper import PaperTables
from ..typesetting import Best, Table, markdown_text, show

_FINDINGS = ("claims", "wrong", "missed")


def render(
    facts: list[str],
    failures: dict[str, list[str]],
    tables: list[Table],
    paper: PaperTables,
    drawings: list[Drawing],
) -> dict[str, str]:
    """The text of report.html and report.md, by those names."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=jinja2.select_autoescape(["html.j2"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        show=show, plain=markdown_text, base64=lambda data: base64.b64encode(data).decode()
    )
    environment.tests["best"] = lambda cell: isinstance(cell, Best)
    context = {
        "facts": facts,
        "failures": failures,
        "findings": [table for table in tables if table.name in _FINDINGS],
        "tables": [table for table in tables if table.name not in _FINDINGS],
        "drawings": drawings,
        "summaries": paper.summaries,
        "cell_tables": paper.cells,
        "disagreements": known_disagreements(),
    }
    names = ("report.html", "report.md")
    return {name: environment.get_template(f"{name}.j2").render(context) for name in names}
