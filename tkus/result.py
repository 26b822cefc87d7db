"""What a miner returns."""

from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any

from tkus.values import Itemsets, Label, Utility, label_order

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, slots=True)
class Pattern:
    """A sequence of itemsets, with its utility and the number of sequences that hold it."""

    itemsets: Itemsets
    utility: Utility
    support: int

    @property
    def length(self) -> int:
        """The number of items."""
        return sum(map(len, self.itemsets))

    def __str__(self) -> str:
        return " ".join("{" + ", ".join(map(str, itemset)) + "}" for itemset in self.itemsets)


def tie_order(pattern: Pattern) -> tuple[Any, ...]:
    """The sort key among equal utilities: fewer items first, then by itemsets in label order."""
    return pattern.length, [list(map(label_order, itemset)) for itemset in pattern.itemsets]


@dataclass(frozen=True, repr=False)
class Result:
    """The top-k patterns with their ties, best first, and how the search went."""

    patterns: list[Pattern]
    _: KW_ONLY
    complete: bool = True
    """False if a timeout or Ctrl-C ended the search. The utilities are true either way."""
    upper_bound: Utility | None = None
    """In a partial result, no pattern left out is worth more. None in a complete one."""
    candidates: int | None = None
    """The nodes that the search expanded, if the miner counts them."""
    initial_threshold: Utility | None = None
    """The threshold with which the search started, which in TKUS is the one after SUR."""

    # `tkus.mine` fills in the rest.
    seconds: float = 0.0
    k: int | None = None
    max_length: int | None = None
    min_support: int | None = None
    total_utility: Utility | None = None
    names: Mapping[Label, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.patterns)

    def __iter__(self) -> Iterator[Pattern]:
        return iter(self.patterns)

    def __repr__(self) -> str:
        state = "complete" if self.complete else "partial"
        return f"<Result: {len(self):,} patterns, {state}, lowest utility {self.min_utility}>"

    @property
    def min_utility(self) -> Utility | None:
        """The utility of the last pattern, which is the final threshold."""
        return self.patterns[-1].utility if self.patterns else None

    def to_frame(self) -> "pd.DataFrame":
        """A row per pattern."""
        import pandas as pd

        return pd.DataFrame(
            [(str(p), p.utility, p.support) for p in self.patterns],
            columns=["pattern", "utility", "support"],
        )
