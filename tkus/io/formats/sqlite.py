"""Reads a table, or the answer to a query, from a SQLite file. The file is never changed."""

import re
import sqlite3
from collections import deque
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice, permutations
from pathlib import PurePath

from tkus.core import limits
from tkus.core.errors import InputError
from tkus.io.asking import Answer, Unclear
from tkus.io.formats.rows import Batch, in_batches, table_of_rows
from tkus.io.logs.headers import is_a_log
from tkus.io.logs.joining import shared_keys
from tkus.io.logs.shapes import object_centric
from tkus.io.logs.table import Table
from tkus.io.notes import doubt, tell
from tkus.io.options import Options
from tkus.io.source import Source

# Even on a file that is open read-only, ATTACH and VACUUM INTO can write other files.
_READING = {
    sqlite3.SQLITE_SELECT,
    sqlite3.SQLITE_READ,
    sqlite3.SQLITE_FUNCTION,
    sqlite3.SQLITE_RECURSIVE,
}
_TABLES = (
    "select name from sqlite_master where type in ('table', 'view') and name not like 'sqlite%'"
)
_STEPS_BETWEEN_SIGNALS = 100_000
_MOST_TO_LIST = 20


def read_sqlite(source: Source, options: Options) -> Table:
    name, query = source.name, options.sql
    if query is None:
        table = _the_log(source, options)
        name, query = f"{source.name}, table {table!r}", f"select * from {_quoted(table)}"
    with _connected(source) as connection:
        if not (columns := connection.execute(query).description):
            raise InputError(f"{source.name}: --sql needs a SELECT query, not {query!r}")
        # --encoding may be meant for another file, such as that of --join. So it is used only
        # if some text is not UTF-8, as SQLite wants all to be.
        encoding = "utf-8"
        if options.encoding:
            connection.text_factory = bytes.decode
            try:
                deque(islice(connection.execute(query), limits.MAX_OCCURRENCES), maxlen=0)
            except UnicodeDecodeError:
                encoding = options.encoding

    def decode(text: bytes) -> str:
        try:
            return text.decode(encoding)
        except UnicodeDecodeError:  # It may be in a column that is never used.
            doubt(f"{name}: text that is not {encoding} is read as Windows-1252. See --encoding")
            return text.decode("cp1252", "backslashreplace")
        except LookupError:
            raise InputError(f"{name}: there is no text encoding {encoding!r}") from None

    def batches(_: object) -> Iterator[Batch]:
        with _connected(source) as connection:
            connection.text_factory = decode
            for batch in in_batches(connection.execute(query), first=1):
                if batch.numbers[-1] > limits.MAX_OCCURRENCES:
                    raise InputError(f"{name}: over the limit of {limits.MAX_OCCURRENCES:,} rows")
                yield batch

    header = [column[0] for column in columns]
    # One pass, since a second run of a query need not give its rows in the same order.
    return table_of_rows(
        name, header, batches, loads_all=True, labels_are_text=False, likely_mark="."
    )


def _the_log(source: Source, options: Options) -> str:
    """The only table, or the only one whose titles are those of a log."""
    tables = {}
    with _connected(source) as connection:
        for (table,) in connection.execute(_TABLES).fetchall():
            try:
                found = connection.execute(f"select * from {_quoted(table)} limit 0")
            except sqlite3.DatabaseError:  # A stale view, or a virtual table.
                continue
            tables[table] = [column[0] for column in found.description]
    if "event_object" in tables or any("ocel:oid" in titles for titles in tables.values()):
        raise object_centric(source.name)
    if not tables:
        raise InputError(f"{source.name}: the database is empty: the file holds no tables")
    logs = [table for table, titles in tables.items() if is_a_log(titles, options)]
    if len(only := logs or list(tables)) == 1:
        tell(f"Reading the table {only[0]!r}. --sql can choose other rows.")
        return only[0]
    answers: list[Answer] = [{"sql": f"select * from {_quoted(table)}"} for table in logs]
    listed = [f"{table} ({', '.join(titles[:_MOST_TO_LIST])})" for table, titles in tables.items()]
    raise Unclear(
        f"{source.name}: {'several tables are logs' if logs else 'no one table is a log'}: "
        "give a query with --sql",
        answers or _joins(tables, options),
        f"The tables are: {'; '.join(listed[:_MOST_TO_LIST])}",
    )


def _joins(tables: dict[str, list[str]], options: Options) -> list[Answer]:
    """Queries that join a table of lines to the table of their orders."""
    found: dict[frozenset[str], str] = {}
    for (lines, own), (orders, theirs) in permutations(list(tables.items())[:100], 2):
        keys = [(own[a], theirs[b]) for a, b in shared_keys(own, theirs, orders)]
        # Each table numbers its own rows with `id`.
        if keys and keys[0][0].lower() != "id" and is_a_log([*own, *theirs], options):
            left, right, a, b = map(_quoted, (*keys[0], lines, orders))
            link = f"using ({left})" if left == right else f"on {a}.{left} = {b}.{right}"
            found.setdefault(frozenset((lines, orders)), f"select * from {a} join {b} {link}")
    return [{"sql": query} for query in found.values()]


def _quoted(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""'))


def _address(path: PurePath) -> str:
    """SQLite takes no host in a URI, so a Windows share's server goes into the path."""
    return re.sub("^file://(?!/)", "file:////", path.as_uri()) + "?mode=ro"


def _authorize(action: int, table: str | None, *_: object) -> int:
    # SQLite asks for this when it sets up a function such as json_each, and writes nothing.
    is_declaring = action == sqlite3.SQLITE_UPDATE and table == "sqlite_master"
    return sqlite3.SQLITE_OK if action in _READING or is_declaring else sqlite3.SQLITE_DENY


@contextmanager
def _connected(source: Source) -> Iterator[sqlite3.Connection]:
    address = _address(source.path.resolve()) if source.path else ":memory:"
    try:
        with closing(sqlite3.connect(address, uri=True)) as connection:
            if source.path is None:
                # These two bytes say that a write-ahead log goes with the file, and here none does.
                connection.deserialize(source.content[:18] + b"\1\1" + source.content[20:])
            connection.set_authorizer(_authorize)
            connection.set_progress_handler(lambda: None, _STEPS_BETWEEN_SIGNALS)  # For Ctrl-C.
            connection.text_factory = lambda text: text.decode(errors="replace")
            yield connection
    except (sqlite3.Error, UnicodeError) as error:
        code = getattr(error, "sqlite_errorcode", None)
        if code == sqlite3.SQLITE_INTERRUPT:
            raise KeyboardInterrupt from None
        advice = ". Only a SELECT query is run" if code == sqlite3.SQLITE_AUTH else ""
        raise InputError(f"{source.name}: SQLite says: {error}{advice}") from None
