"""The conformance suite: which cases are tried, in which order, and what came of it."""

import math
import os
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, count, islice
from random import Random
from typing import Any, NamedTuple

import tkus
from baselines.conformance import built_cases, large_cases
from baselines.conformance.case import Case
from baselines.conformance.checking import Failure, TooSlowError, attempt, is_valid
from baselines.conformance.generating import LATE_MATCH, random_cases
from baselines.conformance.shrinking import shrink

SMALL, SHRINKING = "small", "shrinking"
LONG_PATTERNS, LONG_SEQUENCES = "long patterns", "long sequences"
FAR_END, DIFFERENT_ITEMS = "value at the far end", "many different items"
FAMILIES: dict[str, Callable[[Random, Collection[str], int], Case]] = {
    LONG_PATTERNS: large_cases.long_patterns,
    LONG_SEQUENCES: large_cases.long_sequences,
    "large ids": large_cases.large_ids,
    "large utilities": large_cases.large_utilities,
    "wide trees": large_cases.wide_trees,
    "rare items": large_cases.rare_items,
    FAR_END: built_cases.value_at_the_far_end,
    DIFFERENT_ITEMS: built_cases.many_different_items,
}
_LONG_FAMILIES = (LONG_PATTERNS, LONG_SEQUENCES, FAR_END, DIFFERENT_ITEMS)
_CASES_PER_LARGE_ONE = 50  # In each family.
# Three more items make eight times the matches.
_MOST_GROWTH, _NOTICEABLE_SECONDS = 4, 0.5


class SuiteProgress(NamedTuple):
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
    """Each family, or part of one, that this miner or so few cases did not allow, and why."""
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
        return vars(self) | {"failure": self.failure and str(self.failure)}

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
    on_progress: Callable[[SuiteProgress], None] | None = None,
) -> Summary:
    """Compare a miner with brute force on random cases, with the options that it offers.

    Most cases are small. The last ones are large in one way each: in ids, utilities, the width of
    the tree, the rarity of an item, or length. Those that brute force cannot solve are built so
    that their answer is known. The first failure ends the run, and is shrunk to a simpler case.
    The long cases are skipped, and the summary says so, if the miner's time grows exponentially.
    `on_case` is told of each case before it runs, which helps with a miner that hangs or crashes.

    >>> import tkus
    >>> from baselines.conformance import run_suite
    >>> summary = run_suite(tkus.TKUS(), cases=20)
    >>> summary.failure is None, summary.passed["small"], summary.longest_pattern > 30
    (True, 12, True)
    """
    options = sorted(miner.options - {"timeout", "progress"})
    run = _SuiteRun(miner, cases, on_case, on_progress, Summary(seed, options, {}, {}))
    skipped = run.summary.skipped
    each = max(cases // _CASES_PER_LARGE_ONE, 1) if cases > len(FAMILIES) else 0
    small = chain([LATE_MATCH], filter(is_valid, random_cases(miner.options, seed)))
    run.try_all(SMALL, islice(small, cases - each * len(FAMILIES)))
    lists_matches = each > 0 and run.is_exponential(LONG_PATTERNS, large_cases.lengthening(seed))
    for family in FAMILIES:
        if not each:
            skipped[family] = "too few cases were asked for"
        elif lists_matches and family in _LONG_FAMILIES:
            skipped[family] = "the miner's time doubles with each item of a sequence"
        elif family == DIFFERENT_ITEMS and run.is_exponential(
            family, built_cases.more_and_more_items(seed)
        ):
            skipped[family] = "the miner's time doubles with each different item of a sequence"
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


@dataclass
class _SuiteRun:
    """Tries cases and keeps the summary. After a failure it tries no more."""

    miner: tkus.Miner
    total: int
    on_case: Callable[[Case], None] | None
    on_progress: Callable[[SuiteProgress], None] | None
    summary: Summary

    def try_all(self, family: str, cases: Iterable[Case]) -> None:
        for case in cases:
            try:
                if not self._passes(family, case):
                    return
                self.summary.passed[family] = self.summary.passed.get(family, 0) + 1
            except TooSlowError:
                self.summary.skipped[f"the largest with {family}"] = "the miner took too long"

    def is_exponential(self, family: str, growing: Iterable[Case]) -> bool:
        """Whether the miner's time grows so fast that a long case would never end."""
        before = math.inf
        for case in growing:
            limit = max(_MOST_GROWTH * before, _NOTICEABLE_SECONDS)
            # It has to be slow twice, since once can be a pause of the garbage collector.
            for _ in range(2):
                start = _cpu_seconds()
                with suppress(TooSlowError):
                    if not self._passes(family, case):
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
            with suppress(TooSlowError):
                failure = shrink(failure, partial(self._attempt, SHRINKING))
            self.summary = replace(self.summary, failure=failure, failed_family=family)
        else:
            self.summary = _with_sizes(self.summary, case, right)
        return not failure

    def _attempt(self, family: str, case: Case) -> tuple[Failure | None, tkus.Result]:
        if self.on_progress is not None:
            self.on_progress(SuiteProgress(sum(self.summary.passed.values()), self.total, family))
        if self.on_case is not None:
            self.on_case(case)
        return attempt(self.miner, case)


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
