"""What a miner returns.

The methods that show, save and load a result import `tkus.output` when they are called. Such an
import points up, against the layers, so pyproject.toml declares it as an exception.
"""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from itertools import groupby
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Literal

from tkus.core.clock import Wait
from tkus.core.notation import pattern_text
from tkus.core.query import QUESTION, Query
from tkus.core.values import Itemsets, Label, Utility, label_order

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from tkus.core.database import Database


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
        return pattern_text(self.itemsets)


@dataclass(frozen=True, slots=True, eq=False)
class GappedPattern(Pattern):
    """A pattern that knows the gaps under which it was scored, so that `explain` can apply them."""

    gaps: Query

    __hash__ = Pattern.__hash__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pattern) and _SCORED(self) == _SCORED(other)


_SCORED = attrgetter("itemsets", "utility", "support")


def in_order(patterns: Iterable[Pattern]) -> list[Pattern]:
    """By descending utility, then fewer items first, then by itemsets in label order."""
    utility = attrgetter("utility")
    ordered: list[Pattern] = []
    for _, group in groupby(sorted(patterns, key=utility, reverse=True), utility):
        tied = list(group)
        ordered += _in_tie_order(tied) if len(tied) > 1 else tied
    return ordered


def _in_tie_order(tied: list[Pattern]) -> list[Pattern]:
    try:
        return sorted(tied, key=attrgetter("length", "itemsets"))
    except TypeError:  # A number met a text label. A key for each label settles that, slowly.
        return sorted(
            tied, key=lambda p: (p.length, [list(map(label_order, s)) for s in p.itemsets])
        )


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
    exact_length: int | None = None
    """In a partial result, the most items up to which the top k is proven. None if unknown."""
    proven: list[Pattern] = field(default_factory=list)
    """That top k: the answer to the same question with `max_length=exact_length`."""

    seconds: float = 0.0
    """The time of the search, without the warm-up. `tkus.mine` measures it if a miner does not."""

    counters: Mapping[str, int | float] = field(default_factory=dict)
    """Whatever else the miner counted, under names of its own. The harness tabulates them."""

    # `tkus.mine` fills in the rest. These options are fields because `Result(...)` takes them.
    k: int | None = None
    max_length: int | None = None
    min_support: int | None = None
    min_length: int | None = None
    min_steps: int | None = None
    distinct: bool = False
    starts_with: tuple[Label, ...] | None = None
    ends_with: tuple[Label, ...] | None = None
    contains: tuple[Label, ...] | None = None
    max_gap: int | None = None
    max_wait: Wait | None = None
    ties: Literal["all", "cut"] = "all"
    max_per_item: int | None = None
    other_options: Mapping[str, Any] = field(default_factory=dict)
    """The rest of `question`."""
    total_utility: Utility | None = None
    names: Mapping[Label, str] = field(default_factory=dict)

    def __getattr__(self, name: str) -> Any:
        if name not in QUESTION:
            raise AttributeError(f"'Result' object has no attribute {name!r}")
        return self.other_options.get(name)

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

    @property
    def question(self) -> dict[str, Any]:
        """What was asked, without the defaults. `tkus.mine(db, **result.question)` asks again."""
        own = {name: getattr(self, name) for name in OPTION_FIELDS}
        asked = {name: value for name, value in own.items() if value != getattr(Result, name)}
        if "min_utility" in self.other_options:
            asked = {"k": self.k} | asked
        return asked | dict(self.other_options)

    def only_proven(self) -> "Result":
        """`proven` as the complete result of its own question. A complete result is its own."""
        if self.complete:
            return self
        if not self.exact_length:
            return replace(self, patterns=[], upper_bound=None)
        return replace(
            self,
            patterns=self.proven,
            max_length=self.exact_length,
            complete=True,
            upper_bound=None,
            exact_length=None,
            proven=[],
        )

    def __str__(self) -> str:
        from tkus.output.display import table_text

        return table_text(self)

    def _repr_html_(self) -> str:
        from tkus.output.display import table_html

        return table_html(self)

    def to_frame(self) -> "pd.DataFrame":
        """A row per pattern. Utilities with decimals become the nearest floats."""
        from tkus.output.formats import to_frame

        return to_frame(self)

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        top: int = 20,
        kind: Literal["bars", "flow"] = "bars",
        database: "Database | None" = None,
    ) -> "Figure":
        """Draw the best patterns as bars, or as lines from step to step. A path saves the chart.

        Each shows its support. Given the `database`, the chart also shows how much of a pattern's
        utility comes from its largest sequence.
        """
        from tkus.output.charts import draw

        return draw(self, path, top, kind, database)

    def save(self, path: str | os.PathLike[str], *, format: str | None = None) -> None:
        """Write "json", "csv", "spmf" or "table". The default follows the suffix, or is JSON."""
        from tkus.output.formats import save

        save(self, path, format)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Result":
        """Read a result that was saved as JSON."""
        from tkus.output.saved_json import load

        return load(path)


OPTION_FIELDS = tuple(each.name for each in fields(Result) if each.name in QUESTION)


def with_question(result: Result, query: Query) -> Result:
    """The result as the answer to this query. Its patterns then know their gaps."""
    asked = {name: value for name, value in query.given.items() if name in QUESTION}
    own = {name: asked.pop(name, getattr(Result, name)) for name in OPTION_FIELDS}
    if (gaps := query.gaps).given:
        for name in "patterns", "proven":
            patterns = getattr(result, name)
            own[name] = [GappedPattern(p.itemsets, p.utility, p.support, gaps) for p in patterns]
    return replace(result, other_options=asked, **own)
