"""What is known of a run once it has ended."""

import hashlib
import json
from dataclasses import dataclass, field
from typing import Annotated, Literal

from msgspec import Meta

Amount = Annotated[float, Meta(ge=0, le=1e15)]
Count = Annotated[int, Meta(ge=0)]
UtilityText = Annotated[str, Meta(pattern=r"^-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?$")]
Itemset = Annotated[list[int | str], Meta(min_length=1)]
Patterns = list[tuple[list[Itemset], UtilityText, int]]
"""For each pattern: its itemsets, its utility and its support."""

Status = Literal["ok", "timeout", "out_of_memory", "error", "killed", "refused"]
"""`killed`: a launcher ended the run's job. `refused`: the miner lacks an option it was given."""
Note = Literal["threshold_given", "self_timed", "int32_overflow", "older_memory"]
"""`older_memory` marks a record of version 1 as it is loaded."""
NOTES: dict[Note, str] = {
    "threshold_given": "was given the final threshold, which a top-k miner has to find",
    "self_timed": "reported its own time, which leaves out its start-up",
    "int32_overflow": "was given a total utility past 2^31 - 1, which overflows a Java int",
}
PLAIN = "tkus_plain"
"""The algorithm that runs `tkus.PlainTKUS`."""
NODES, OWN = "nodes", "own"
"""Kinds of candidate: the search nodes that the paper counts, or whatever a program printed."""


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """Utilities are text, which keeps them exact. What a run did not reach is None."""

    status: Status
    error: str | None = None
    traceback: str | None = None
    """Only in version 1. It now goes with what the miner printed, since it holds paths."""
    warm_up_s: Amount | None = None
    """The untimed seconds in which the miner was made and warmed up. None before version 4."""
    load_s: Amount | None = None
    """0 for an outside program, whose own loading is part of `mine_s`."""
    mine_s: Amount | None = None
    cpu_s: Amount | None = None
    """User and system time of all the run's processes, while it loaded and mined."""
    peak_memory_mb: Amount | None = None
    memory_growth_mb: Amount | None = None
    memory_kind: Literal["growth", "whole"] = "growth"
    """What `memory_growth_mb` holds: what a Python miner added to its warmed-up process, or the
    whole of an outside program, its runtime included. Only figures of one kind compare."""
    threads: Count | None = None
    """None if the miner does not state them. Before version 4, that was recorded as 1."""
    is_plain: bool = False
    """Whether the miner is a `tkus.PlainTKUS`, whose search is Python and not compiled code."""
    parent: str | None = None
    """For a user's subclass of one of our miners, the algorithm that runs ours: `tkus_plain`."""
    shared_machine: bool = False
    notes: list[Note] = field(default_factory=list)
    candidates: Count | None = None
    candidate_kind: str = NODES
    """What the miner counts as a candidate: `NODES`, `OWN`, or a name that its author chose."""
    counters: dict[str, int | float] = field(default_factory=dict)
    """Whatever else the miner counted, under its own names."""
    thresholds: list[tuple[Amount, UtilityText]] = field(default_factory=list)
    """The seconds since the search began, and the threshold then, if the miner reports progress."""
    initial_threshold: UtilityText | None = None
    min_utility: UtilityText | None = None
    digest: str | None = None
    patterns: Patterns | None = None

    @property
    def runtime_s(self) -> float | None:
        return None if self.load_s is None or self.mine_s is None else self.load_s + self.mine_s


def digest_of(patterns: Patterns) -> str:
    """Equal for equal patterns and utilities. It leaves out support, which not all miners give."""
    content = [(itemsets, utility) for itemsets, utility, _ in patterns]
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()
