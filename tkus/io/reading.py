"""`tkus.read`: recognise the kind of input and hand it to its reader."""

from tkus.database import Database
from tkus.io.events import assemble
from tkus.io.source import Location, open_source
from tkus.io.spmf import check_totals, parse_spmf


def read(source: Location, *, encoding: str | None = None) -> Database:
    """Read an SPMF utility file."""
    opened = open_source(source)
    events, tokens = parse_spmf(opened.utf8(encoding), opened.name)
    check_totals(events, tokens)
    return assemble(events)
