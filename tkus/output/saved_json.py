"""A result as versioned JSON, which loads back whole. Utilities keep their exact digits."""

import json
import os
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

from tkus.core.arguments import checked
from tkus.core.errors import InputError
from tkus.core.notation import step_joiner
from tkus.core.query import QUESTION
from tkus.core.result import OPTION_FIELDS, Pattern, Result, with_question
from tkus.core.waits import wait_text
from tkus.io.source import open_source
from tkus.output.display import Measures

FORMAT, VERSION = "tkus-result", 4
# Version 4 only adds `adjusted_lift` to the measures, so earlier releases can still open the rest.
_VERSION_WITHOUT_MEASURES = 3

_UTILITY, _NONE = (int, Decimal), type(None)
_FIELDS: dict[str, tuple[type, ...]] = {
    "complete": (bool,),
    "upper_bound": (*_UTILITY, _NONE),
    "initial_threshold": (*_UTILITY, _NONE),
    "total_utility": (*_UTILITY, _NONE),
    "candidates": (int, _NONE),
    "seconds": _UTILITY,
    "exact_length": (int, _NONE),
    "counters": (dict,),
}
# An option that a file lacks was not given. So a new option needs no new version.
_SINCE_VERSION = {"exact_length": 2, "proven": 2, "counters": 3}
_NO_OPTION = {"format", "version", "names", "patterns", "proven", *_FIELDS}


def json_value(value: object) -> str:
    if type(value) is int:
        return str(value)
    # The json module can write a Decimal only as a string or as a rounded float.
    if isinstance(value, Decimal):
        return format(value, "f")
    return json.dumps(wait_text(value) if isinstance(value, timedelta) else value)


def stored_measure(value: float | timedelta | None) -> float | str | None:
    """A measure as CSV and JSON hold it. A time is written as `pandas.to_timedelta` reads it."""
    if not isinstance(value, timedelta):
        return value
    clock = (datetime.min + value % timedelta(days=1)).time()
    return f"{value.days} days {clock}"


def json_members(values: Mapping[str, Any], separator: str = ", ") -> str:
    return separator.join(f'"{name}": {json_value(value)}' for name, value in values.items())


def json_text(head: Mapping[str, Any], **lists: Iterable[str]) -> str:
    """A line for each value of `head`, and for each object of `lists`, given as its members."""
    parts = [json_members(head, ",\n  ")]
    for name, objects in lists.items():
        lines = "},\n    {".join(objects)
        parts.append(f'"{name}": [\n    {{{lines}}}\n  ]' if lines else f'"{name}": []')
    return "{{\n  {}\n}}\n".format(",\n  ".join(parts))


def to_json(result: Result, measures: Measures) -> str:
    version = VERSION if measures else _VERSION_WITHOUT_MEASURES
    head: dict[str, Any] = {"format": FORMAT, "version": version}
    head |= {name: getattr(result, name) for name in OPTION_FIELDS} | result.question
    head |= {name: getattr(result, name) for name in _FIELDS} | {"counters": dict(result.counters)}
    # Pairs, because a JSON key would turn a numeric label into text.
    head["names"] = list(result.names.items())
    patterns = _pattern_members(result.patterns)
    for name, column in measures.items():
        texts = map(json_value, map(stored_measure, column))
        patterns = [f'{a}, "{name}": {b}' for a, b in zip(patterns, texts, strict=True)]
    return json_text(head, patterns=patterns, proven=_pattern_members(result.proven))


def _pattern_members(patterns: list[Pattern]) -> list[str]:
    write = step_joiner(", ", json.dumps)
    return [
        f'"itemsets": [{write(p.itemsets)}], "utility": {json_value(p.utility)}, '
        f'"support": {p.support}'
        for p in patterns
    ]


def load(path: str | os.PathLike[str]) -> Result:
    source = open_source(path)
    text = source.utf8()
    try:
        content = json.loads(text, parse_float=Decimal)
    except json.JSONDecodeError as error:
        raise InputError(f"{source.name}, line {error.lineno}: not JSON: {error.msg}") from None
    except (RecursionError, ValueError) as error:
        raise InputError(f"{source.name}: not a saved tkus result: {error}") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"{source.name}: not a saved tkus result")
    version = content.get("version")
    if type(version) is not int or version < 1:
        raise InputError(f"{source.name}: a damaged result: it has no valid format version")
    if version > VERSION:
        raise InputError(f"{source.name}: format version {version} needs a newer tkus")
    if version > 2 and (unknown := content.keys() - _NO_OPTION - {*QUESTION}):
        raise InputError(f"{source.name}: the option {min(unknown)[:40]!r} needs a newer tkus")
    try:
        return _result(content, version)
    except KeyError as error:
        raise InputError(f"{source.name}: a damaged result: {error} is missing") from None
    except (TypeError, ValueError) as error:
        raise InputError(f"{source.name}: a damaged result: {error}") from None


def _result(content: dict[str, Any], version: int) -> Result:
    lacking = {name for name, since in _SINCE_VERSION.items() if version < since}
    fields = {
        name: _checked(content[name], kinds, name)
        for name, kinds in _FIELDS.items()
        if name not in lacking
    }
    fields["seconds"] = float(fields["seconds"])
    fields["counters"] = {
        name: count if type(count) is int else float(count)
        for name, count in fields.get("counters", {}).items()
    }

    def patterns(key: str, called: str) -> list[Pattern]:
        listed = [] if key in lacking else _checked(content[key], (list,), key)
        return [_pattern(pattern, f"{called} {n}") for n, pattern in enumerate(listed, start=1)]

    result = Result(
        patterns("patterns", "pattern"),
        proven=patterns("proven", "proven pattern"),
        names=dict(content["names"]),
        **fields,
    )
    asked = {name: content.get(name) for name in QUESTION} | {"k": content["k"]}
    return with_question(result, checked(asked))


def _pattern(stored: dict[str, Any], place: str) -> Pattern:
    steps = (_checked(step, (list,), place) for step in stored["itemsets"])
    itemsets = tuple(tuple(_checked(label, (int, str), place) for label in step) for step in steps)
    utility = _checked(stored["utility"], _UTILITY, place)
    return Pattern(itemsets, utility, _checked(stored["support"], (int,), place))


def _checked(value: Any, kinds: tuple[type, ...], place: str) -> Any:
    if type(value) not in kinds:
        raise TypeError(f"{place} has the value {str(value)[:40]!r}")
    return value
