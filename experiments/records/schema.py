"""What the records hold. Their types are checked when they are loaded."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from typing import Annotated, Any

from msgspec import Meta

from .. import PACKAGE
from ..process.measurement import OWN, Amount, Count, Measurement, UtilityText
from ..process.run_folder import RunLimits

Positive = Annotated[int, Meta(ge=1)]
Limit = Count | Amount
Features = dict[str, int | float | UtilityText]
OWN_PACKAGES = ("tkus", "baselines", PACKAGE)
FULL_CHECK_CASES = 300
"""The size of a conformance check, unless another is asked for."""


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


def family_of(name: str) -> str:
    """An algorithm's name without the changes to its config: `mine` for `mine(depth=2)`."""
    return name.partition("(")[0] or name


def options_text(options: dict[str, Any]) -> str:
    return ", ".join(f"{key}={value_text(value)}" for key, value in sorted(options.items()))


def leaves(config: object, key: str = "") -> Iterator[tuple[str, object]]:
    """Each plain value in a config, with the key that it is under."""
    if isinstance(config, dict | list):
        pairs = config.items() if isinstance(config, dict) else [(key, x) for x in config]
        for name, value in pairs:
            yield from leaves(value, name)
    else:
        yield key, config


def has_users_class(config: object) -> bool:
    """Ours are those that `tkus` and `baselines` offer by name."""
    return any(
        key == "_target_" and str(value).rpartition(".")[0] not in OWN_PACKAGES
        for key, value in leaves(config)
    )


def is_shipped(config: dict[str, Any]) -> bool:
    """Whether all of the miner is ours: no user's class or subclass, and no outside program."""
    return not has_users_class(config) and "arguments" not in config


@dataclass(frozen=True, kw_only=True)
class DataSource:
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
    source: DataSource = DataSource()

    @property
    def content_key(self) -> str:
        return short_hash([self.sha256, self.read])

    @property
    def title(self) -> str:
        return self.name if self.copies == 1 else f"{self.name}-x{self.copies}"


@dataclass(frozen=True, kw_only=True)
class RunCase:
    """What must be unchanged for a run to be reused, as far as that is known before it starts."""

    data: Data
    algorithm: str
    config: dict[str, Any]
    template: dict[str, Any] | None = None
    """A config that refers to k, the dataset or the query, with those references left in."""
    k: Positive | None
    """None asks for every pattern that reaches the query's `min_utility`."""
    mining_code: str
    """The hash of the library. In version 1 it also covered the user's code."""
    query: dict[str, Any] = field(default_factory=dict)
    """The other arguments of `tkus.mine`, without those left at their defaults."""

    @property
    def key(self) -> str:
        return short_hash(asdict(self))

    @property
    def is_shipped(self) -> bool:
        return is_shipped(self.config)

    @property
    def query_text(self) -> str:
        return options_text(self.query)

    @property
    def title(self) -> str:
        return f"{self.data.title} {self.algorithm} k={self.k or 'all'} {self.query_text}".rstrip()


@dataclass(frozen=True, kw_only=True)
class Check:
    """How a run's patterns compare with an independent exact answer to the same question."""

    agrees: bool
    by: str
    """The algorithm that gave the exact answer."""
    pattern: str | None = None
    """If they differ, the best pattern that shows it."""
    difference: str | None = None
    """If they differ, how. It reads on from "the run is wrong: "."""
    missing: Count = 0
    """How many patterns of the exact answer the run lacks."""
    surplus: Count = 0
    """How many of the run's patterns are not in the exact answer, or have another utility there."""
    threshold: UtilityText | None = None
    """The final threshold of the exact answer."""


@dataclass(frozen=True, kw_only=True)
class Run:
    """One algorithm's one attempt at one case."""

    case: RunCase
    repeat: Positive
    timeout: Limit
    memory_limit_mb: Limit
    measured: Measurement
    code: dict[str, str | None]
    machine: dict[str, str | int | None]
    used: dict[str, str] = field(default_factory=dict)
    """The hash of each piece of the user's code that the run turned out to use."""
    finished: str = field(default_factory=now)
    batch: str | None = None
    """Shared by the runs of one repeat of one sweep, in which the algorithms take turns on each
    question. None before version 3."""
    batch_algorithms: list[str] = field(default_factory=list)
    """The algorithms that the batch was to run on this question."""
    replaces: list[str | None] = field(default_factory=list)
    """The batches whose run of this case and repeat was made again as this one."""
    check: Check | None = None
    """None if the run did not finish, or if no exact answer could be had."""

    @property
    def verified(self) -> bool | None:
        return self.check.agrees if self.check else None

    @property
    def has_failed(self) -> bool:
        """To pass a limit is no failure: it measures the algorithm, as finishing does."""
        return self.measured.status not in ("ok", "timeout", "out_of_memory")

    @property
    def machine_key(self) -> str:
        return short_hash(self.machine)[:8]

    def was_measured_with(self, other: "Run") -> bool:
        """Whether the two runs' times and memory can be set against each other."""
        return self.batch is not None and (self.batch, self.machine) == (other.batch, other.machine)

    def counts_candidates_like(self, other: "Run") -> bool:
        """A program's own idea of a candidate is shared only by its variants."""
        kind = self.measured.candidate_kind
        is_variant = family_of(self.case.algorithm) == family_of(other.case.algorithm)
        return kind == other.measured.candidate_kind and (kind != OWN or is_variant)

    def settles(self, limits: RunLimits) -> bool:
        """Whether to run it again under these limits would tell nothing new."""
        return {
            "ok": True,
            "timeout": limits.timeout <= self.timeout,
            "out_of_memory": limits.memory_limit_mb <= self.memory_limit_mb,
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
class ConformanceRecord:
    """The outcome of a check against brute force, for one version of one algorithm."""

    miner: MinerRecord
    cases: Positive
    """How many test databases were asked for."""
    seed: int
    passed: bool
    """Whether none of those that were tried showed a fault."""
    stopped_after: Count | None = None
    """If a sweep's time for the check ran out, how many had been passed by then."""
    suite: str | None = None
    """The hash of the suite's code. None in version 1."""
    summary: str | None = None
    """What to say after the miner's name: the cases that it passed, and the kinds left untried."""
    failure: str | None = None
    """The smallest failing case that was found, and what was wrong with the answer to it."""
    options: list[str] = field(default_factory=list)
    """The options of a query that the cases used."""
    code: dict[str, str | None]

    @property
    def tried(self) -> int:
        return self.cases if self.stopped_after is None else self.stopped_after

    @property
    def weight(self) -> tuple[bool, bool, int, str]:
        """Of several checks of one version, the greatest counts: a failure outranks any pass."""
        return not self.passed, self.passed_in_full, self.tried, self.miner.finished

    @property
    def passed_in_full(self) -> bool:
        """A check that was cut short, or made smaller, has left the hardest databases out."""
        return self.passed and self.stopped_after is None and self.cases >= FULL_CHECK_CASES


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


@dataclass(frozen=True, kw_only=True)
class SettingsRecord:
    """What a results folder remembers of `subject`, `baseline` and `draw.*`."""

    keys: dict[str, Any] = field(default_factory=dict)
    """By the key's whole name, such as `draw.k`. `draw.labels` holds all the labels."""
    sizes: list[str] = field(default_factory=list)
    """The datasets that were drawn with `draw.x=sequences`. Empty in version 1."""
