"""A result as versioned JSON, which loads back whole. Utilities keep their exact digits."""

import json
import os
from decimal import Decimal
from typing import Any

from tkus.core.errors import InputError
from tkus.core.result import Pattern, Result
from tkus.io.source import open_source

FORMAT, VERSION = "tkus-result", 1

_UTILITY, _NONE = (int, Decimal), type(None)
_FIELDS: dict[str, tuple[type, ...]] = {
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


def _json(value: object) -> str:
    # The json module can write a Decimal only as a string or as a rounded float.
    return format(value, "f") if isinstance(value, Decimal) else json.dumps(value)


def to_json(result: Result) -> str:
    head = {"format": FORMAT, "version": VERSION} | {
        name: getattr(result, name) for name in _FIELDS
    }
    # Pairs, because a JSON key would turn a numeric label into text.
    head["names"] = list(result.names.items())
    patterns = ",".join(
        f'\n    {{"itemsets": {_json(p.itemsets)}, "utility": {_json(p.utility)}, '
        f'"support": {p.support}}}'
        for p in result
    )
    fields = "".join(f'  "{name}": {_json(value)},\n' for name, value in head.items())
    return f'{{\n{fields}  "patterns": [{patterns}\n  ]\n}}\n'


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
        fields = {name: _checked(content[name], kinds, name) for name, kinds in _FIELDS.items()}
        fields["seconds"] = float(fields["seconds"])
        patterns = [_pattern(p, f"pattern {n}") for n, p in enumerate(content["patterns"], start=1)]
        return Result(patterns, names=dict(content["names"]), **fields)
    except KeyError as error:
        raise InputError(f"{source.name}: a damaged result: {error} is missing") from None
    except (TypeError, ValueError) as error:
        raise InputError(f"{source.name}: a damaged result: {error}") from None


def _pattern(stored: dict[str, Any], place: str) -> Pattern:
    itemsets = tuple(
        tuple(_checked(label, (int, str), place) for label in _checked(itemset, (list,), place))
        for itemset in stored["itemsets"]
    )
    utility = _checked(stored["utility"], _UTILITY, place)
    return Pattern(itemsets, utility, _checked(stored["support"], (int,), place))


def _checked(value: Any, kinds: tuple[type, ...], place: str) -> Any:
    if type(value) not in kinds:
        raise TypeError(f"{place} has the value {str(value)[:40]!r}")
    return value
