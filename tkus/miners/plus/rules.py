"""One top-k question in the terms of the search, and the shortcuts that are safe for it."""

from array import array
from typing import NamedTuple

import numpy as np

from tkus.core.database import Database
from tkus.core.limits import MAX_K
from tkus.core.query import Query
from tkus.core.values import Label
from tkus.jit import Feature
from tkus.miners.common.thresholds import lowest_wanted, most_wanted
from tkus.miners.plus.kernels.workspace import CLOSED, CONSTRAINED

OPTIONS = frozenset(
    {"signed", "min_utility", "min_support", "min_length", "max_length", "min_steps"}
    | {"distinct", "starts_with", "ends_with", "contains"}
    | {"max_gap", "max_wait", "min_wait", "max_span"}
    | {"closed", "ties", "max_per_item", "timeout", "progress"}
)
"""What TKUS+ honours. It refuses any option of `Query` that is not listed here."""

# What a shorter sequence alone holds is cheaper to search than to recover.
_LONG_SEQUENCE = 48
# A large top k takes in so many variants of one sequence that recovery pays from a shorter length.
_LARGE_K, _LONG_AT_LARGE_K = 2000, 32

# Where nothing is recovered, skipping costs less than searching from this length.
_LONG_IF_CLOSED = 4
_NO_GAPS = Query()

CAP = np.dtype([("sequence", np.int64), ("cap", np.int64)])


class Rules(NamedTuple):
    """Items are indices into the database's labels. docs/algorithms.md has the proofs."""

    k: int
    longest: int
    """The items of the longest sequence."""
    long: int
    """A sequence of this many items is seeded, so that what it alone holds can be skipped."""
    signed: bool
    max_length: int
    min_support: int
    min_length: int
    min_steps: int
    distinct: bool
    starts_with: tuple[int, ...]
    ends_with: tuple[int, ...]
    contains: tuple[int, ...]
    gaps: Query
    """The options that decide which matches count."""
    min_utility: int
    lists_all: bool
    """Whether k is only the limit on the size of the answer."""
    closed: bool
    """If so, what dominance skips is not wanted, and is not recovered."""
    excluded: tuple[int, ...] = ()
    caps: bytes = b""
    """Records of `CAP`: the most that some sequences add to a pattern of this much support."""
    sampling: int = 1
    """Search only one sequence in this many, to estimate the threshold."""
    in_label_order: bool = False
    """Visit children in the order of tied patterns, not by descending PEU."""

    @property
    def has_gaps(self) -> bool:
        return self.gaps != _NO_GAPS

    @property
    def limits_shape(self) -> bool:
        targets = self.starts_with or self.ends_with or self.contains
        return bool(self.shortest > 1 or self.distinct or targets)

    @property
    def is_constrained(self) -> bool:
        return self.signed or self.has_gaps or self.limits_shape

    @property
    def shortest(self) -> int:
        """No pattern of fewer items qualifies."""
        return max(self.min_length, self.min_steps, len(self.contains))

    @property
    def skips_dominated(self) -> bool:
        """Whether a pattern that qualifies still does with an item inserted, and as often."""
        return self.max_length >= self.longest and not (self.has_gaps or self.distinct)

    @property
    def skips_lone(self) -> bool:
        """Whether any item, inserted anywhere, leaves a pattern qualified and makes it better."""
        anchored = self.starts_with or self.ends_with
        return self.skips_dominated and self.min_support == 1 and not (self.signed or anchored)

    @property
    def features(self) -> frozenset[Feature]:
        """Which variant of the search kernel answers this question."""
        needs = {CONSTRAINED: self.is_constrained, CLOSED: self.closed and self.skips_dominated}
        return frozenset(feature for feature, is_needed in needs.items() if is_needed)

    def has_shape(self, codes: bytes) -> bool:
        """Whether a pattern qualifies by its items and steps."""
        if not self.limits_shape:
            return True
        spelled = array("I", codes)
        items = [code >> 1 for code in spelled]
        steps = [at for at, code in enumerate(spelled) if code & 1]
        first, last = set(items[: [*steps, len(items)][1]]), set(items[steps[-1] :])
        return (
            len(items) >= self.min_length
            and len(steps) >= self.min_steps
            and not (self.distinct and len(set(items)) < len(items))
            and not (self.starts_with and first.isdisjoint(self.starts_with))
            and not (self.ends_with and last.isdisjoint(self.ends_with))
            and set(items).issuperset(self.contains)
        )


def rules_for(database: Database, query: Query) -> Rules:
    def indices(labels: tuple[Label, ...] | None) -> tuple[int, ...]:
        wanted = set(labels or ())
        return tuple(i for i, label in enumerate(wanted and database.labels) if label in wanted)

    longest = int(np.diff(database.itemset_starts[database.sequence_starts]).max())
    # Under max_per_item, the items themselves limit the answer.
    k = min(most_wanted(query), len(database.labels) * (query.max_per_item or MAX_K))
    has_many_variants = k >= _LARGE_K and longest >= _LONG_AT_LARGE_K
    long = _LONG_AT_LARGE_K if has_many_variants else _LONG_SEQUENCE
    return Rules(
        k=k,
        longest=longest,
        long=_LONG_IF_CLOSED if query.closed else long,
        signed=database.signed,
        max_length=min(query.max_length or longest, longest),
        min_support=min(query.min_support or 1, len(database) + 1),
        min_length=min(query.min_length or 1, longest + 1),
        min_steps=min(query.min_steps or 1, longest + 1),
        distinct=bool(query.distinct),
        starts_with=indices(query.starts_with),
        ends_with=indices(query.ends_with),
        contains=indices(query.contains),
        gaps=query.gaps,
        min_utility=lowest_wanted(database, query),
        lists_all=query.k is None,
        closed=bool(query.closed),
    )
