"""The buffer in which kernels hand good patterns to Python.

Siblings share one copy of their prefix, so a deep search does not copy it for each.
"""

from typing import NamedTuple

import numpy as np

from tkus.jit import Array, Records, arena, inlined, record, records
from tkus.miners.common.codes import Scored

FINDING = record(
    utility=np.int64,
    support=np.uint32,
    code=np.uint32,
    prefix_start=np.uint32,
    prefix_end=np.uint32,
)
_USED = record(patterns=np.int64, prefixes=np.int64)


class Findings(NamedTuple):
    patterns: Records
    prefixes: Array
    used: Records


def new_findings(items: int, longest: int, spare: int) -> Findings:
    """A buffer for the children of any one node, and `spare` more patterns."""
    return Findings(
        patterns=arena(FINDING, 2 * items + spare),
        prefixes=np.empty(longest + 16 * spare, np.uint32),
        used=records(_USED, 1),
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
def add_finding(findings: Findings, prefix_length: int, code: int, score: Records) -> None:
    """Add a child of the prefix that was added last."""
    used = findings.used[0]
    finding = findings.patterns[used.patterns]
    finding.utility = score.utility
    finding.support = score.support
    finding.code = code
    finding.prefix_start = used.prefixes - prefix_length
    finding.prefix_end = used.prefixes
    used.patterns += 1


def drain(findings: Findings, threshold: int, k: int) -> list[Scored]:
    """Empty the buffer, and return those of its k best, with ties, that reach `threshold`."""
    used = findings.used.view(np.ndarray)
    count, prefix_codes = used[0].item()
    used.fill(0)
    found = findings.patterns.view(np.ndarray)[:count]
    if count > k:
        threshold = max(threshold, np.partition(found["utility"], -k)[-k])
    found = found[found["utility"] >= threshold]

    prefixes, size = findings.prefixes[:prefix_codes].tobytes(), findings.prefixes.itemsize
    starts, ends = ((size * found[edge]).tolist() for edge in ("prefix_start", "prefix_end"))
    last_codes = np.ascontiguousarray(found["code"]).view(f"V{size}").tolist()
    codes = [prefixes[s:e] + last for s, e, last in zip(starts, ends, last_codes, strict=True)]
    return list(zip(codes, found["utility"].tolist(), found["support"].tolist(), strict=True))
