"""Reads what an outside program wrote: its patterns, and what it says of its own search."""

import re

from tkus import Database, InputError, Pattern, Result
from tkus.core.values import Label, label_order
from tkus.io.formats.spmf_writing import spmf_ids

_PATTERN = re.compile(r"(?P<items>[\d\s-]+)#UTIL:\s*(?P<utility>-?\d+)(?:\.0*)?(?:\s.*)?")
# Such a line is a pattern that went wrong, and to pass over it would hide a loss.
_MEANT_AS_PATTERN = re.compile(r"[^#%@].*#UTIL|(\d+\s+)+-1(\s|$)")
_SUPPORT = re.compile(r"#SUP:\s*(\d+)")
_SECONDS = re.compile(r"^[# \t]*seconds: *(\d+\.?\d*(?:e[-+]?\d+)?)\s*$", re.I | re.M)
_CANDIDATES = re.compile(r"^[# \t]*candidates: *(\d+)\s*$", re.I | re.M)
_COUNTER = re.compile(r"^[# \t]*counter +([^:\n]+): *(-?\d+(?:\.\d+)?)\s*$", re.I | re.M)
_REPORTS = (_SECONDS, _CANDIDATES, _COUNTER)


def read_output(
    text: str, printed: list[str], database: Database, program: str, may_be_empty: bool
) -> tuple[Result, float | None]:
    """The result and the program's own time. All but the patterns may also have been printed.

    Other lines are passed over, unless they are all there is: then the format is another.
    """
    labels = dict(zip(map(str, spmf_ids(database)), database.labels, strict=True))
    patterns, others = [], []
    for number, line in enumerate(map(str.strip, text.splitlines()), start=1):
        place = f"the output of {program}, line {number}"
        if match := _PATTERN.fullmatch(line):
            patterns.append(_pattern(match, labels, database, place))
            continue
        complaint = f"{place}: expected '3 -1 5 7 -1 #UTIL: 120', not {line[:60]!r}"
        if _MEANT_AS_PATTERN.match(line):
            raise InputError(complaint)
        if line and line[0] not in "#%@" and not any(form.match(line) for form in _REPORTS):
            others.append(complaint)
    if others and not patterns and not may_be_empty:
        raise InputError(others[0])
    said = "\n".join([*printed, text])
    seconds = float(found[-1]) if (found := _SECONDS.findall(said)) else None
    candidates = int(found[-1]) if (found := _CANDIDATES.findall(said)) else None
    counters = {name: float(n) if "." in n else int(n) for name, n in _COUNTER.findall(said)}
    return Result(patterns, candidates=candidates, counters=counters), seconds


def _pattern(
    match: re.Match[str], labels: dict[str, Label], database: Database, place: str
) -> Pattern:
    itemsets = []
    for itemset in filter(None, map(str.split, re.split("-[12]", match["items"]))):
        if unknown := set(itemset) - labels.keys():
            raise InputError(f"{place}: the database has no item {min(unknown)}")
        itemsets.append(tuple(sorted(map(labels.__getitem__, itemset), key=label_order)))
    if not itemsets:
        raise InputError(f"{place}: a pattern without items")
    support = _SUPPORT.search(match[0])
    utility = database.to_utility(int(match["utility"]))
    return Pattern(tuple(itemsets), utility, int(support[1]) if support else 0)
