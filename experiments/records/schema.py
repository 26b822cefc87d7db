"""What the records hold. Their types are checked when they are loaded."""

import hashlib
import json
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from typing import Annotated, Any

from msgspec import Meta

from experiments.process.measurement import Amount, Count, Measurement, UtilityText

Positive = Annotated[int, Meta(ge=1)]
Limit = Count | Amount
Features = dict[str, int | float | UtilityText]


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


def short_hash(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:24]


def value_text(value: object) -> str:
    """As on the command line."""
    if isinstance(value, list):
        return f"[{','.join(map(value_text, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{value_text(each)}" for key, each in value.items()) + "}"
    return json.dumps(value) if isinstance(value, bool | None) else str(value)


def options_text(options: dict[str, Any]) -> str:
    return ", ".join(f"{key}={value_text(value)}" for key, value in sorted(options.items()))


@dataclass(frozen=True, kw_only=True)
class Source:
    """How to get a dataset again. One field is set, or none in a record of version 1."""

    path: str | None = None
    """A user's file, from the results folder and with `/`, as every path in a record is."""
    published: str | None = None
    built_in: str | None = None
    shape: dict[str, Any] | None = None


@dataclass(frozen=True, kw_only=True)
class Data:
    """Which data a run read."""

    name: str
    origin: str
    """`published` (checked against the paper's file), `generated`, `built-in` or `user`."""
    sha256: str
    """Of the file, before any copying."""
    read: dict[str, Any] = field(default_factory=dict)
    sequences: Count
    copies: Positive = 1
    source: Source = Source()

    @property
    def content_key(self) -> str:
        return short_hash([self.sha256, self.read])

    @property
    def title(self) -> str:
        return self.name if self.copies == 1 else f"{self.name}-x{self.copies}"


@dataclass(frozen=True, kw_only=True)
class Case:
    """What must be unchanged for a run to be reused, as far as that is known before it starts."""

    data: Data
    algorithm: str
    config: dict[str, Any]
    template: dict[str, Any] | None = None
    """A config that refers to k, the dataset or the query, with those references left in."""
    k: Positive
    mining_code: str
    """The hash of the library. In version 1 it also covered the user's code."""
    query: dict[str, Any] = field(default_factory=dict)
    """The other arguments of `tkus.mine`, without those left at their defaults."""

    @property
    def key(self) -> str:
        return short_hash(asdict(self))

    @property
    def query_text(self) -> str:
        return options_text(self.query)


@dataclass(frozen=True, kw_only=True)
class Run:
    case: Case
    repeat: Positive
    timeout: Limit
    memory_limit_mb: Limit
    measured: Measurement
    code: dict[str, str | None]
    machine: dict[str, str | int | None]
    used: dict[str, str] = field(default_factory=dict)
    """The hash of each piece of the user's code that the run turned out to use."""
    finished: str = field(default_factory=now)

    def settles(self, timeout: float, memory_limit_mb: float) -> bool:
        """Whether to run it again under these limits would tell nothing new."""
        return {
            "ok": True,
            "timeout": timeout <= self.timeout,
            "out_of_memory": memory_limit_mb <= self.memory_limit_mb,
        }.get(self.measured.status, False)


@dataclass(frozen=True, kw_only=True)
class MinerRecord:
    """The version of an algorithm that a sweep last asked for. Its runs may be older."""

    algorithm: str
    config: dict[str, Any]
    mining_code: str
    used: dict[str, str]
    finished: str = field(default_factory=now)

    @staticmethod
    def of(run: Run) -> "MinerRecord":
        return MinerRecord(
            algorithm=run.case.algorithm,
            config=run.case.template or run.case.config,
            mining_code=run.case.mining_code,
            used=run.used,
            finished=run.finished,
        )


@dataclass(frozen=True, kw_only=True)
class DatasetRecord:
    """A dataset's features, or why it could not be had."""

    name: str
    data: Data | None = None
    features: Features | None = None
    problem: str | None = None
    finished: str = field(default_factory=now)


@dataclass(frozen=True, kw_only=True)
class ComparedRecord:
    """This k was asked for to compare algorithms, and not only as the first of several sizes."""

    content_key: str
    k: Positive


@dataclass(frozen=True, kw_only=True)
class ScoresRecord:
    """Utilities recomputed from the data, which keep a dispute settled once the data is gone."""

    question: str
    """A hash of the data, its copies and the query."""
    utilities: dict[str, UtilityText | None]
    """By pattern. None for one that does not qualify."""
