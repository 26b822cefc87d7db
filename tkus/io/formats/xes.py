"""Reads XES, the XML format of process mining, as a stream. A trace is a sequence.

The columns are named as pm4py names them: a trace's attributes start with `case:`.
"""

from collections import Counter
from functools import cache
from xml.parsers import expat

from tkus.core import limits
from tkus.core.errors import InputError
from tkus.io.formats.keyed import KeyedRows
from tkus.io.logs.table import SAMPLE_ROWS, Table
from tkus.io.logs.vocabulary import has_role
from tkus.io.notes import doubt
from tkus.io.options import Options
from tkus.io.source import Source

_TRACE_NAME = "case:concept:name"
_LOG, _TRACE, _EVENT, _EVENT_ATTRIBUTE = range(1, 5)  # Their depths.


def read_xes(source: Source, options: Options) -> Table:
    options.refuse(source.name, "an XES file", "delimiter", "sheet", "no_header")
    reader = _Reader(source.name, options)
    fed = 0
    try:
        for chunk in source.chunks():
            reader.parser.Parse(chunk if fed else chunk.lstrip(), False)
            fed += len(chunk)
            if fed - reader.parser.CurrentByteIndex > limits.MAX_LINE_BYTES:
                raise reader.error(f"a tag is longer than {limits.MAX_LINE_BYTES:,} bytes")
        reader.parser.Parse(b"", True)
    except expat.ExpatError as error:
        raise reader.error(f"not readable XML: {expat.ErrorString(error.code)}") from None
    except InputError:
        raise
    except (LookupError, ValueError) as error:
        raise reader.error(f"this encoding of XML is not read ({error})") from None
    if not len(reader.rows):
        raise InputError(f"{source.name}: the database is empty: no trace has an event")
    if reader.strays:
        doubt(f"{source.name}: left out the events that are in no trace ({reader.strays:,} in all)")
    return reader.rows.table(is_ordered=True)


class _Reader:
    """Holds one trace at a time, and of the others only the attributes that could be used."""

    def __init__(self, source: str, options: Options) -> None:
        self.rows, self.strays = KeyedRows(source), 0
        self._source, self._depth = source, 0
        self._trace: dict[str, str] | None = None
        self._event: dict[str, str] | None = None
        self._events: list[tuple[int, dict[str, str]]] = []
        self._names: Counter[str] = Counter()
        self._sampled: Counter[str] = Counter()
        asked = repr(options).casefold()
        self._is_usable = cache(lambda key: has_role(key) or key.strip().casefold() in asked)
        self.parser = expat.ParserCreate(options.encoding)
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.EntityDeclHandler = self._refuse_entity

    def error(self, cause: str) -> InputError:
        return InputError(f"{self._source}, line {self.parser.CurrentLineNumber}: {cause}")

    def _refuse_entity(self, *_: object) -> None:
        raise self.error("XML entities are not read")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth = depth = self._depth + 1
        if depth == _EVENT_ATTRIBUTE and self._event is not None:
            self._keep(self._event, attributes.get("key", ""), tag, attributes)
            return
        tag = tag.rpartition(":")[2]
        if depth == _EVENT and self._trace is not None:
            if tag == "event":
                self._event = {}
                self._events.append((self.parser.CurrentLineNumber, self._event))
            else:
                self._keep(self._trace, f"case:{attributes.get('key', '')}", tag, attributes)
        elif depth == _TRACE:
            self._trace = {} if tag == "trace" else None
            self.strays += tag == "event"
        elif depth == _LOG and tag != "log":
            raise self.error(f"this is <{tag}> markup, not an XES <log>. Save it as CSV or xlsx")
        elif depth > limits.MAX_NESTING:
            raise self.error(f"XML nested over {limits.MAX_NESTING} deep")

    def _keep(self, owner: dict[str, str], key: str, tag: str, attributes: dict[str, str]) -> None:
        if "value" not in attributes:
            return
        if not (self._is_usable(key) or tag == "date"):
            if self._sampled[key] == SAMPLE_ROWS:  # Enough to say what the column holds.
                return
            self._sampled[key] += 1
        owner[key] = attributes["value"]

    def _end(self, _: str) -> None:
        if self._depth == _EVENT:
            self._event = None
        elif self._depth == _TRACE and self._trace is not None:
            name = self._trace.get(_TRACE_NAME, "").strip() or "trace"
            self._names[name] += 1
            if self._names[name] > 1:
                name = f"{name} ({self._names[name]})"
            for line, event in self._events:
                self.rows.add(line, event | self._trace | {_TRACE_NAME: name})
            self._events.clear()
        self._depth -= 1
