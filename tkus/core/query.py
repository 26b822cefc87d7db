"""A question for a miner. Each option is defined here, once, with its kind and its help text.

The flags of `tkus mine`, the `query.*` keys of the harness, the checks of `tkus.mine` and the
question in a saved result are all made from these definitions.
"""

# ruff: noqa: RUF009 (`_option` returns a `field`)

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple

from tkus.core import option_kinds as kinds
from tkus.core.clock import Wait
from tkus.core.values import Label, Utility


@dataclass(frozen=True, kw_only=True)
class Progress:
    """What a progress callback receives, about ten times a second and once at the end."""

    elapsed: float
    """Seconds since the search began."""
    nodes: int
    """Candidates expanded so far."""
    threshold: Utility
    """The k-th best utility so far."""
    done: float
    """An estimate of the share done. It never falls, and is 1 only when the search is complete."""


class Option(NamedTuple):
    kind: kinds.OptionKind
    help: str
    decides: Literal["patterns", "matches", "list", "run"]
    """Which patterns qualify, which matches count, which are listed, or only how it runs."""


def _option(kind: kinds.OptionKind, help: str, decides: Any = "patterns") -> Any:
    return field(default=None, metadata={"option": Option(kind, help, decides)})


@dataclass(frozen=True, kw_only=True)
class Query:
    """The checked arguments of `tkus.mine`, as a miner gets them. One that was not given is None.

    Shares have become numbers. Items are labels of the database, distinct and in its order. A span
    of time is a `timedelta` where the times are dates, and otherwise a number. `k` is None only
    beside `min_utility`, and then asks for every pattern that qualifies.
    """

    k: int | None = _option(kinds.K, "How many patterns (10), or all, with --min-utility.", "list")
    min_utility: Utility | None = _option(kinds.UTILITY, "Worth at least X, or P% of the total.")
    max_length: int | None = _option(kinds.COUNT, "At most N items in a pattern.")
    min_support: int | None = _option(kinds.SUPPORT, "In at least N sequences, or P% of them.")
    min_length: int | None = _option(kinds.COUNT, "At least N items.")
    min_steps: int | None = _option(kinds.COUNT, "At least N steps, such as visits.")
    distinct: Literal[True] | None = _option(kinds.SWITCH, "No item twice in a pattern.")
    starts_with: tuple[Label, ...] | None = _option(
        kinds.ANY_ITEM, "The first step holds any of these: ids or names, as A,B or repeated."
    )
    ends_with: tuple[Label, ...] | None = _option(
        kinds.ANY_ITEM, "The last step holds any of these."
    )
    contains: tuple[Label, ...] | None = _option(kinds.ALL_ITEMS, "The pattern holds all of these.")
    max_gap: int | None = _option(
        kinds.COUNT, "Steps at most N itemsets apart. 1 is contiguous.", "matches"
    )
    max_wait: Wait | None = _option(
        kinds.WAIT, "Steps at most T apart, such as 30d or 15min.", "matches"
    )
    min_wait: Wait | None = _option(kinds.WAIT, "Steps at least T apart.", "matches")
    max_span: Wait | None = _option(
        kinds.WAIT, "The last step at most T after the first.", "matches"
    )
    closed: Literal[True] | None = _option(
        kinds.SWITCH,
        "Drop a pattern if a longer one contains it, with equal support and no less utility.",
        "list",
    )
    ties: Literal["cut"] | None = _option(
        kinds.TIES, "Keep all that tie (all), or stop at k.", "list"
    )
    max_per_item: int | None = _option(
        kinds.COUNT, "Skip a pattern with an item that is in N better ones.", "list"
    )
    timeout: float | None = _option(kinds.SECONDS, "Stop after S seconds.", "run")
    progress: Callable[[Progress], None] | None = _option(kinds.CALLBACK, "", "run")

    @property
    def given(self) -> dict[str, Any]:
        """The options that are not None, by name."""
        return {name: value for name in DEFINED if (value := getattr(self, name)) is not None}

    @property
    def gaps(self) -> "Query":
        """Only the options that decide which matches count. It is `Query()` if there are none."""
        return Query(**{name: getattr(self, name) for name in GAPS})


DEFINED: dict[str, Option] = {each.name: each.metadata["option"] for each in fields(Query)}
OPTIONS = tuple(name for name in DEFINED if name != "k")
"""What a miner may honour or refuse."""
QUESTION = tuple(name for name, option in DEFINED.items() if option.decides != "run")
"""What decides the answer. A result keeps these."""
GAPS = tuple(name for name, option in DEFINED.items() if option.decides == "matches")
TARGETS = tuple(name for name, option in DEFINED.items() if option.kind.metavar == "ITEM")
