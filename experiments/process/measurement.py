"""What is known of a run once it has ended."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from msgspec import Meta

Amount = Annotated[float, Meta(ge=0, le=1e15)]
Count = Annotated[int, Meta(ge=0)]
UtilityText = Annotated[str, Meta(pattern=r"^-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?$")]
Itemset = Annotated[list[int | str], Meta(min_length=1)]

Status = Literal["ok", "timeout", "out_of_memory", "error", "killed", "refused"]
"""`killed`: a launcher ended the run's job. `refused`: the miner lacks an option it was given."""
Note = Literal["threshold_given", "self_timed", "int32_overflow", "older_memory"]
"""`older_memory` marks a record of version 1 as it is loaded."""
NOTES: dict[Note, str] = {
    "threshold_given": "was given the final threshold, which a top-k miner has to find",
    "self_timed": "reported its own time, which leaves out its start-up",
    "int32_overflow": "was given a total utility past 2^31 - 1, which overflows a Java int",
}


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """Utilities are text, which keeps them exact. What a run did not reach is None."""

    status: Status
    error: str | None = None
    traceback: str | None = None
    """Only in version 1. It now goes with what the miner printed, since it holds paths."""
    load_s: Amount | None = None
    """0 for an outside program, whose own loading is part of `mine_s`."""
    mine_s: Amount | None = None
    peak_memory_mb: Amount | None = None
    memory_growth_mb: Amount | None = None
    threads: Count | None = None
    shared_machine: bool = False
    notes: list[Note] = field(default_factory=list)
    candidates: Count | None = None
    initial_threshold: UtilityText | None = None
    min_utility: UtilityText | None = None
    digest: str | None = None
    patterns: list[tuple[list[Itemset], UtilityText, int]] | None = None
    """For each pattern: its itemsets, its utility and its support."""

    @property
    def runtime_s(self) -> float | None:
        return None if self.load_s is None or self.mine_s is None else self.load_s + self.mine_s
