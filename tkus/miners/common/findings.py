"""The buffer in which a kernel leaves the patterns that it finds, until Python collects them.

A finding is a prefix and one more code. The children of a node share one copy of their prefix, so
that a deep search does not copy it for each.
"""

from struct import Struct
from typing import NamedTuple

import numpy as np

from tkus.jit import Array, Int64, Record, RecordArray, UInt32, inlined, new_records
from tkus.miners.common.codes import CODE_BYTES, Scored

_as_bytes = Struct("I").pack


class Finding(Record):
    utility: Int64
    support: UInt32
    code: UInt32
    prefix_start: UInt32
    prefix_end: UInt32


class _Used(Record):
    patterns: Int64
    prefixes: Int64


class Findings(NamedTuple):
    patterns: RecordArray[Finding]
    prefixes: Array
    used: RecordArray[_Used]


def new_findings(items: int, longest: int, spare: int) -> Findings:
    """A buffer with room for all the children of any one node, and `spare` more patterns."""
    return Findings(
        patterns=new_records(Finding, 2 * items + spare, zeroed=False),
        prefixes=np.empty(longest + 16 * spare, np.uint32),
        used=new_records(_Used, 1),
    )


@inlined
def has_room(findings: Findings, patterns: int, prefix_length: int) -> bool:
    used = findings.used[0]
    return bool(
        used.patterns + patterns <= len(findings.patterns)
        and used.prefixes + prefix_length <= len(findings.prefixes)
    )


@inlined
def add_prefix(findings: Findings, length: int) -> int:
    """Take room for the codes of a prefix, and return where it starts."""
    used = findings.used[0]
    used.prefixes += length
    return used.prefixes - length


@inlined
def add_finding(
    findings: Findings, prefix_length: int, code: int, utility: int, support: int
) -> None:
    """Add a child of the prefix that was added last."""
    used = findings.used[0]
    finding = findings.patterns[used.patterns]
    finding.utility = utility
    finding.support = support
    finding.code = code
    finding.prefix_start = used.prefixes - prefix_length
    finding.prefix_end = used.prefixes
    used.patterns += 1


def drain(findings: Findings, threshold: int, k: int) -> list[Scored]:
    """Empty the buffer, and return those of its k best, with ties, that reach `threshold`."""
    used = np.asarray(findings.used)
    count, prefix_codes = used[0].item()
    used.fill(0)
    found = np.asarray(findings.patterns)[:count]
    if count > k:
        threshold = max(threshold, np.partition(found["utility"], -k)[-k])
    if threshold > 0:
        found = found[found["utility"] >= threshold]
    prefixes = findings.prefixes[:prefix_codes].tobytes()
    return [
        (prefixes[CODE_BYTES * start : CODE_BYTES * end] + _as_bytes(code), utility, support)
        for utility, support, code, start, end in found.tolist()
    ]
