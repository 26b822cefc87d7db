"""Patterns as text: `{a, b} -> {c}` for people, and `a b -1 c -1` for SPMF."""

import json
import re
from collections.abc import Callable, Mapping
from functools import lru_cache

from tkus.core.errors import InputError
from tkus.core.values import Itemsets, Label

_NEEDS_QUOTES = re.compile(r'[{},]|^["\s]|\s$|^$')
_LABEL = r'"(?:[^"\\]|\\.)*"|[^{},\s"](?:[^{},]*[^{},\s])?'
_ITEMSET = re.compile(rf"\s*(?:->|→)?\s*\{{\s*((?:{_LABEL})(?:\s*,\s*(?:{_LABEL}))*)\s*\}}\s*")
_ARROW = re.compile(r"\s(?:->|→)\s")
_SPMF_END = re.compile(r"(?<!\S)-[12](?!\S)")
_NOT_FOR_SPMF = re.compile(r"\s|^[#%@]|^-[12]$|^$")


def pattern_text(itemsets: Itemsets, names: Mapping[Label, str] | None = None) -> str:
    return " -> ".join([_step_text(step, names) for step in itemsets])


def pattern_writer(names: Mapping[Label, str] | None = None) -> Callable[[Itemsets], str]:
    """`pattern_text` for many patterns, which share most of their steps."""
    return step_joiner(" -> ", lambda step: _step_text(step, names))


def spmf_writer() -> Callable[[Itemsets], str]:
    return step_joiner(" ", _spmf_step)


def step_joiner(
    separator: str, write_step: Callable[[tuple[Label, ...]], str]
) -> Callable[[Itemsets], str]:
    class Texts(dict[tuple[Label, ...], str]):  # Twice as fast as functools.cache.
        def __missing__(self, step: tuple[Label, ...]) -> str:
            return self.setdefault(step, write_step(step))

    write_once = Texts().__getitem__
    return lambda itemsets: separator.join(map(write_once, itemsets))


def _step_text(step: tuple[Label, ...], names: Mapping[Label, str] | None) -> str:
    shown = [names.get(label, label) for label in step] if names else step
    return "{" + ", ".join(map(_quoted, shown)) + "}"


@lru_cache(maxsize=2**16)
def _quoted(label: Label) -> str:
    text = str(label)
    return json.dumps(text, ensure_ascii=False) if _NEEDS_QUOTES.search(text) else text


def _spmf_step(step: tuple[Label, ...]) -> str:
    for label in map(str, step):
        if _NOT_FOR_SPMF.search(label) or not label.isprintable():
            raise InputError(
                f"SPMF's format cannot hold the label {label!r}. "
                "Use CSV or JSON, or number the items with tkus convert"
            )
    return f"{' '.join(map(str, step))} -1"


def parse_pattern(text: str) -> list[list[str]]:
    """Read either notation. Between arrows, the braces may be left out."""
    text = text.strip()
    if not text.startswith("{") and _ARROW.search(text) and not _SPMF_END.search(text):
        text = "".join(f"{{{step.strip('{}')}}}" for step in _ARROW.split(text))
    if not text.startswith("{"):
        tokens = re.sub(r"#UTIL:.*", "", text)
        return [part.split() for part in _SPMF_END.split(tokens) if part.strip()]
    itemsets, position = [], 0
    while position < len(text):
        if not (match := _ITEMSET.match(text, position)):
            raise InputError(
                f"cannot read the pattern from {text[position : position + 30]!r}. "
                "Write it as '{a, b} -> {c}' or as 'a b -1 c -1'"
            )
        itemsets.append(list(map(_unquoted, re.findall(_LABEL, match[1]))))
        position = match.end()
    return itemsets


def _unquoted(label: str) -> str:
    try:
        return json.loads(label) if label.startswith('"') else label
    except ValueError:
        raise InputError(f"cannot read the quoted label {label}") from None
