"""Reads XES, the XML format of process mining, as a stream. A trace is a sequence.

The columns are named as pm4py names them: a trace's attributes start with `case:`.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from xml.parsers import expat

from tkus.core import limits
from tkus.core.errors import InputError
from tkus.io.cells.column import Column
from tkus.io.formats.rows import KeyedRows
from tkus.io.logs.headers import ROLES, fits
from tkus.io.logs.shapes import object_centric
from tkus.io.logs.table import SAMPLE_ROWS, Table
from tkus.io.notes import doubt
from tkus.io.options import Options
from tkus.io.source import Source

_NAME, _TRANSITION = "concept:name", "lifecycle:transition"
_TRACE_NAME = "case:concept:name"
_LOG, _TRACE, _EVENT, _EVENT_ATTRIBUTE = range(1, 5)  # Their depths.


def read_xes(source: Source, options: Options) -> Table:
    asked = repr([options.where, *map(options.columns_for, (*ROLES, "name"))]).casefold()
    roles = *ROLES, "action"
    reader = _Reader(source, options, lambda k: fits(k, *roles) or k.strip().casefold() in asked)
    if not len(reader.rows):
        raise InputError(f"{source.name}: the database is empty: no trace has an event")
    if reader.strays:
        doubt(f"{source.name}: left out the events that are in no trace ({reader.strays:,} in all)")
    table = reader.rows.table(is_ordered=True)

    def load(indices: Sequence[int]) -> list[Column]:
        keys = {table.titles[index] for index in indices}
        whole = _Reader(source, options, keys.__contains__) if keys & reader.cut_short else reader
        return [whole.rows.column(table.titles[index]) for index in indices]

    return replace(table, load=load, item_columns=_classifier(reader.classifiers, table.titles))


def _classifier(classifiers: list[list[str]], titles: Sequence[str]) -> tuple[int, ...]:
    """The attributes that the file says make an activity, such as its name and its transition.

    A file may list several classifiers. The one that tells a start from a completion wins.
    """
    usable = [keys for keys in classifiers if keys and set(keys) <= set(titles)]
    if _NAME in titles:
        usable = [keys for keys in usable if _NAME in keys]
        usable.sort(key=lambda keys: (set(keys) != {_NAME, _TRANSITION}, len(keys)))
    keys = sorted(usable[0], key=lambda key: key != _NAME) if usable else []
    return tuple(map(titles.index, keys))


class _Reader:
    """Holds one trace at a time, and of the others only the attributes that could be used."""

    def __init__(self, source: Source, options: Options, is_needed: Callable[[str], bool]) -> None:
        self.rows, self.strays = KeyedRows(source.name), 0
        self.classifiers: list[list[str]] = []
        self.cut_short: set[str] = set()
        """The attributes of which only the first values were kept."""
        self._source, self._depth = source.name, 0
        self._trace: dict[str, str] | None = None
        self._event: dict[str, str] | None = None
        self._events: list[tuple[int, dict[str, str]]] = []
        self._names: Counter[str] = Counter()
        self._sampled: Counter[str] = Counter()
        self._is_needed = cache(is_needed)
        self._parser = expat.ParserCreate(options.encoding)
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.EntityDeclHandler = self._refuse_entity
        fed = 0
        try:
            for chunk in source.chunks():
                self._parser.Parse(chunk if fed else chunk.lstrip(), False)
                fed += len(chunk)
                if fed - self._parser.CurrentByteIndex > limits.MAX_LINE_BYTES:
                    raise self._error(f"a tag is longer than {limits.MAX_LINE_BYTES:,} bytes")
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            raise self._error(f"not readable XML: {expat.ErrorString(error.code)}") from None
        except InputError:
            raise
        except (LookupError, ValueError) as error:
            raise self._error(f"this encoding of XML is not read ({error})") from None

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self._source}, line {self._parser.CurrentLineNumber}: {cause}")

    def _refuse_entity(self, *_: object) -> None:
        raise self._error("XML entities are not read")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth = depth = self._depth + 1
        if depth == _EVENT_ATTRIBUTE and self._event is not None:
            self._keep(self._event, attributes.get("key", ""), tag, attributes)
            return
        tag = tag.rpartition(":")[2]
        if depth == _EVENT and self._trace is not None:
            if tag == "event":
                self._event = {}
                self._events.append((self._parser.CurrentLineNumber, self._event))
            else:
                self._keep(self._trace, f"case:{attributes.get('key', '')}", tag, attributes)
        elif depth == _TRACE:
            self._trace = {} if tag == "trace" else None
            self.strays += tag == "event"
            if tag in ("objects", "object-types", "events"):
                raise object_centric(self._source)
            if tag == "classifier" and attributes.get("scope", "event") == "event":
                keys = re.findall(r"'([^']*)'|(\S+)", attributes.get("keys", ""))
                self.classifiers.append([quoted or bare for quoted, bare in keys])
        elif depth == _LOG and tag != "log":
            raise self._error(f"this is <{tag}> markup, not an XES <log>. Save it as CSV or xlsx")
        elif depth > limits.MAX_NESTING:
            raise self._error(f"XML nested over {limits.MAX_NESTING} deep")

    def _keep(self, owner: dict[str, str], key: str, tag: str, attributes: dict[str, str]) -> None:
        if "value" not in attributes:
            return
        if not (self._is_needed(key) or tag == "date"):
            if self._sampled[key] == SAMPLE_ROWS:  # Enough to say what the column holds.
                self.cut_short.add(key)
                return
            self._sampled[key] += 1
        owner[key] = attributes["value"]

    def _end(self, _: str) -> None:
        if self._depth == _EVENT:
            self._event = None
        elif self._depth == _TRACE and self._trace is not None:
            name = self._trace.get(_TRACE_NAME, "").strip() or "trace"
            self._names[name] += 1
            while self._names[name] > 1:  # Another trace may even have the numbered name.
                name = f"{name} ({self._names[name]})"
                self._names[name] += 1
            for line, event in self._events:
                self.rows.add(line, event | self._trace | {_TRACE_NAME: name})
            self._events.clear()
        self._depth -= 1
