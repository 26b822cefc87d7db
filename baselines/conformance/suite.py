"""The conformance suite: which cases are tried, in which order, and what came of it."""

import math
import os
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, fields, replace
from functools import partial
from itertools import chain, count, islice
from random import Random
from typing import Any, NamedTuple

import tkus
from baselines.conformance.case import Case
from baselines.conformance.checking import Failure, compare, is_valid, right_answer
from baselines.conformance.generating import LATE_MATCH, random_cases
from baselines.conformance.large_cases import FAMILIES, LONG_PATTERNS, LONG_SEQUENCES, lengthening
from baselines.conformance.shrinking import shrink

SMALL, SHRINKING = "small", "shrinking"
_CASES_PER_LARGE_ONE = 50  # In each family.
# Three more items make eight times the matches.
_MOST_GROWTH, _NOTICEABLE_SECONDS = 4, 0.5


class Progress(NamedTuple):
    """Where the suite stands, just before a case runs."""

    done: int
    total: int
    family: str
    """"small", a family of large cases such as "long patterns", or "shrinking"."""


@dataclass(frozen=True)
class Summary:
    """What the suite tried. The sizes are the largest among the cases that the miner got right."""

    seed: int
    options: list[str]
    passed: dict[str, int]
    """The number of cases, by family."""
    skipped: dict[str, str]
    """Each family that this miner or so few cases did not allow, with the reason."""
    failure: Failure | None = None
    failed_family: str | None = None
    longest_pattern: int = 0
    """In items, among the patterns of the right answers."""
    longest_sequence: int = 0
    """In itemsets."""
    largest_id: int = 0
    largest_utility: int = 0

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON, with the failure as text."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return values | {"failure": self.failure and str(self.failure)}

    def __str__(self) -> str:
        """What to say after the miner's name."""
        passed = sum(self.passed.values())
        if self.failure:
            return f"differs from brute force after {passed:,} cases ({self.failed_family})"
        options = f", with {', '.join(self.options)}" if self.options else ""
        untried = "".join(f" Not tried: {name}, since {why}." for name, why in self.skipped.items())
        return (
            f"agrees with brute force on {passed:,} cases{options}. They have patterns of up to "
            f"{self.longest_pattern:,} items, sequences of up to {self.longest_sequence:,} "
            f"itemsets, ids up to {self.largest_id:,} and utilities up to "
            f"{self.largest_utility:,}.{untried}"
        )


def run_suite(
    miner: tkus.Miner,
    cases: int = 300,
    seed: int = 0,
    on_case: Callable[[Case], None] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Summary:
    """Compare a miner with brute force on random cases, with the options that it offers.

    Most cases are small. The last ones have long patterns, long sequences, large ids and large
    utilities. The first failure ends the run, and is shrunk to a simpler case that still fails.
    The long cases are skipped, and the summary says so, if the miner's time grows exponentially.
    `on_case` is told of each case before it runs, which helps with a miner that hangs or crashes.

    >>> import tkus
    >>> from baselines.conformance import run_suite
    >>> summary = run_suite(tkus.TKUS(), cases=20)
    >>> summary.failure is None, summary.passed["small"], summary.longest_pattern > 30
    (True, 16, True)
    """
    run = _Run(miner, cases, seed, on_case, on_progress)
    each = max(cases // _CASES_PER_LARGE_ONE, 1) if cases > 2 * len(FAMILIES) else 0
    small = chain([LATE_MATCH], filter(is_valid, random_cases(miner.options, seed)))
    run.try_all(SMALL, islice(small, cases - each * len(FAMILIES)))
    is_exponential = each > 0 and run.is_exponential()
    for family in FAMILIES:
        if is_exponential and family in (LONG_PATTERNS, LONG_SEQUENCES):
            run.skip(family, "the miner's time doubles with each item of a sequence")
        elif not each:
            run.skip(family, "too few cases were asked for")
        else:
            run.try_all(family, islice(_large_cases(family, miner.options, seed), each))
    return run.summary


def find_failure(
    miner: tkus.Miner,
    cases: int = 300,
    seed: int = 0,
    on_case: Callable[[Case], None] | None = None,
) -> Failure | None:
    """The failure that `run_suite` finds, or None if the miner was right on every case."""
    return run_suite(miner, cases, seed, on_case).failure


def _large_cases(family: str, options: Collection[str], seed: int) -> Iterator[Case]:
    rng = Random(f"{family} {seed}")
    for number in count():
        yield next(filter(is_valid, (FAMILIES[family](rng, options, number) for _ in count())))


class _Run:
    """Tries cases and keeps the summary. After a failure it tries no more."""

    def __init__(
        self,
        miner: tkus.Miner,
        total: int,
        seed: int,
        on_case: Callable[[Case], None] | None,
        on_progress: Callable[[Progress], None] | None,
    ) -> None:
        self._miner, self._total = miner, total
        self._on_case, self._on_progress = on_case, on_progress
        self.summary = Summary(seed, sorted(miner.options - {"timeout", "progress"}), {}, {})

    def try_all(self, family: str, cases: Iterable[Case]) -> None:
        for case in cases:
            if not self._passes(family, case):
                return
            self.summary.passed[family] = self.summary.passed.get(family, 0) + 1

    def skip(self, family: str, reason: str) -> None:
        self.summary.skipped[family] = reason

    def is_exponential(self) -> bool:
        """Whether the miner lists every match, so that a long case would never end."""
        before = math.inf
        for case in lengthening(self.summary.seed):
            limit = max(_MOST_GROWTH * before, _NOTICEABLE_SECONDS)
            # It has to be slow twice, since once can be a pause of the garbage collector.
            for _ in range(2):
                start = _cpu_seconds()
                if not self._passes(LONG_PATTERNS, case):
                    return False
                if (before := _cpu_seconds() - start) <= limit:
                    break
            else:
                return True
        return False

    def _passes(self, family: str, case: Case) -> bool:
        if self.summary.failure:
            return False
        failure, right = self._attempt(family, case)
        if failure:
            smallest = shrink(failure, partial(self._attempt, SHRINKING))
            self.summary = replace(self.summary, failure=smallest, failed_family=family)
        else:
            self.summary = _with_sizes(self.summary, case, right)
        return not failure

    def _attempt(self, family: str, case: Case) -> tuple[Failure | None, tkus.Result]:
        if self._on_progress is not None:
            self._on_progress(Progress(sum(self.summary.passed.values()), self._total, family))
        if self._on_case is not None:
            self._on_case(case)
        right = right_answer(case)
        return compare(self._miner, case, right), right


def _cpu_seconds() -> float:
    """With that of the programs that have run. Unlike the clock, it ignores a busy machine."""
    return sum(os.times()[:4])


def _with_sizes(summary: Summary, case: Case, right: tkus.Result) -> Summary:
    ids = (x for s in case.sequences for _, items in s for x in items if isinstance(x, int))
    return replace(
        summary,
        longest_pattern=max([summary.longest_pattern, *(p.length for p in right)]),
        longest_sequence=max([summary.longest_sequence, *map(len, case.sequences)]),
        largest_id=max([summary.largest_id, *ids]),
        largest_utility=max([summary.largest_utility, *(int(p.utility) for p in right)]),
    )
