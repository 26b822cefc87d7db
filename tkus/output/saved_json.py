"""A result as versioned JSON, which loads back whole. Utilities keep their exact digits."""

import json
import os
from datetime import timedelta
from decimal import Decimal
from typing import Any

from tkus.core.choices import MEASURES, TIES
from tkus.core.errors import InputError
from tkus.core.notation import step_joiner
from tkus.core.result import Pattern, Result, with_gaps
from tkus.core.values import Label
from tkus.core.waits import to_wait, wait_text
from tkus.io.source import open_source
from tkus.output.tabular import MeasureRows, stored_measure

FORMAT, VERSION = "tkus-result", 2

_UTILITY, _NONE = (int, Decimal), type(None)
_FIELDS_OF_VERSION_1: dict[str, tuple[type, ...]] = {
    "k": (int, _NONE),
    "max_length": (int, _NONE),
    "min_support": (int, _NONE),
    "complete": (bool,),
    "upper_bound": (*_UTILITY, _NONE),
    "initial_threshold": (*_UTILITY, _NONE),
    "total_utility": (*_UTILITY, _NONE),
    "candidates": (int, _NONE),
    "seconds": _UTILITY,
}
_FIELDS = _FIELDS_OF_VERSION_1 | {
    "min_length": (int, _NONE),
    "min_steps": (int, _NONE),
    "distinct": (bool,),
    "starts_with": (list, _NONE),
    "ends_with": (list, _NONE),
    "contains": (list, _NONE),
    "max_gap": (int, _NONE),
    "max_wait": (str, *_UTILITY, _NONE),
    "ties": (str,),
    "max_per_item": (int, _NONE),
    "exact_length": (int, _NONE),
}


def _json(value: object) -> str:
    if type(value) is int:
        return str(value)
    # The json module can write a Decimal only as a string or as a rounded float.
    if isinstance(value, Decimal):
        return format(value, "f")
    return json.dumps(wait_text(value) if isinstance(value, timedelta) else value)


def to_json(result: Result, measures: MeasureRows = None) -> str:
    head = {"format": FORMAT, "version": VERSION} | {
        name: getattr(result, name) for name in _FIELDS
    }
    # Pairs, because a JSON key would turn a numeric label into text.
    head["names"] = list(result.names.items())
    fields = "".join(f'  "{name}": {_json(value)},\n' for name, value in head.items())
    patterns, proven = _listed(result.patterns, measures), _listed(result.proven, None)
    return f'{{\n{fields}  "patterns": {patterns},\n  "proven": {proven}\n}}\n'


def _listed(patterns: list[Pattern], measures: MeasureRows) -> str:
    write = step_joiner(", ", json.dumps)
    extras = [""] * len(patterns) if measures is None else map(_measure_members, measures)
    lines = ",".join(
        f'\n    {{"itemsets": [{write(p.itemsets)}], "utility": {_json(p.utility)}, '
        f'"support": {p.support}{extra}}}'
        for p, extra in zip(patterns, extras, strict=True)
    )
    return f"[{lines}\n  ]" if lines else "[]"


def _measure_members(row: Any) -> str:
    pairs = zip(MEASURES, map(stored_measure, row), strict=True)
    return "".join(f', "{name}": {_json(value)}' for name, value in pairs)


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
    try:
        return _result(content, version)
    except KeyError as error:
        raise InputError(f"{source.name}: a damaged result: {error} is missing") from None
    except (TypeError, ValueError) as error:
        raise InputError(f"{source.name}: a damaged result: {error}") from None


def _result(content: dict[str, Any], version: int) -> Result:
    stored = _FIELDS_OF_VERSION_1 if version == 1 else _FIELDS
    fields = {name: _checked(content[name], kinds, name) for name, kinds in stored.items()}
    for name, value in fields.items():
        if isinstance(value, list):
            fields[name] = _labels(value, name)
    fields["seconds"] = float(fields["seconds"])
    if fields.get("max_wait") is not None:
        fields["max_wait"] = to_wait(fields["max_wait"], "max_wait")
    if fields.get("ties", "all") not in TIES:
        raise ValueError(f"ties has the value {fields['ties'][:40]!r}")

    def patterns(key: str, called: str) -> list[Pattern]:
        listed = enumerate(_checked(content[key], (list,), key), start=1)
        read = [_pattern(pattern, f"{called} {number}") for number, pattern in listed]
        return with_gaps(read, fields.get("max_gap"), fields.get("max_wait"))

    proven = [] if version == 1 else patterns("proven", "proven pattern")
    names = dict(content["names"])
    return Result(patterns("patterns", "pattern"), proven=proven, names=names, **fields)


def _labels(stored: Any, place: str) -> tuple[Label, ...]:
    return tuple(_checked(label, (int, str), place) for label in _checked(stored, (list,), place))


def _pattern(stored: dict[str, Any], place: str) -> Pattern:
    itemsets = tuple(_labels(itemset, place) for itemset in stored["itemsets"])
    utility = _checked(stored["utility"], _UTILITY, place)
    return Pattern(itemsets, utility, _checked(stored["support"], (int,), place))


def _checked(value: Any, kinds: tuple[type, ...], place: str) -> Any:
    if type(value) not in kinds:
        raise TypeError(f"{place} has the value {str(value)[:40]!r}")
    return value
