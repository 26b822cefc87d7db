"""What any reader finds: events. They are settled by their signs, and assembled as a Database."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from tkus.core import limits
from tkus.core.clock import Clock
from tkus.core.database import Database, Origin
from tkus.core.errors import InputError
from tkus.core.values import Label, label_order, to_utility, utility_text
from tkus.io.amounts import Amounts, Codes, Mask, Place, place_among
from tkus.io.asking import Unclear
from tkus.io.notes import leave_out, tell
from tkus.io.options import Options

_ENOUGH_SIGNS = 20


@dataclass(frozen=True, kw_only=True)
class Events:
    """An array element for each time that an item occurs, in any order."""

    source: str
    place: Place
    sequences: Codes
    """Indices into `sequence_ids`."""
    sequence_ids: Sequence[Label]
    itemsets: Codes
    """Numbers that are equal within an itemset and rise with time, then with the sequence."""
    times: Sequence[str] | NDArray[np.object_] = ()
    """By those numbers, if the source has times."""
    clock: Clock | None = None
    """By those numbers too."""
    items: Codes
    """Indices into `labels`."""
    labels: Sequence[Label]
    """Distinct, in any order."""
    amounts: Amounts
    names: Mapping[Label, str] = field(default_factory=dict)
    kept: Mask | None = None
    """Which events `only` chose, if these are the ones that it gave."""
    is_signed: bool = False
    """Whether the source itself says that its zeros and negatives count."""
    noun: str = "item"
    worth: str = "utility"
    """What messages call an event, and its amount."""
    origin: Origin | None = None

    def only(self, keep: Mask) -> "Events":
        return replace(
            self,
            place=place_among(self.place, keep),
            sequences=self.sequences[keep],
            itemsets=self.itemsets[keep],
            items=self.items[keep],
            amounts=self.amounts[keep],
            kept=keep,
        )


def assemble(events: Events) -> Database:
    """Sort the events, and add up an item's repeats within an itemset."""
    if not len(events.items):
        cause = f"no {events.noun} is left to mine"
        raise InputError(f"{events.source}: the database is empty: {cause}")
    if len(events.items) > limits.MAX_OCCURRENCES:
        raise InputError(f"{events.source}: over the limit of {limits.MAX_OCCURRENCES:,} items")
    utilities, decimals = events.amounts.in_common_units(events.place)
    items, labels = in_label_order(events.items, events.labels)
    itemsets, sequences = events.itemsets, events.sequences

    keys = np.multiply(itemsets, len(labels), dtype=np.int64)
    keys += items
    order = None
    if not (keys[1:] > keys[:-1]).all():
        order = _sort(keys)
        distinct = _run_starts(keys)[:-1]
        del keys
        utilities = np.add.reduceat(utilities[order], distinct)
        order = order[distinct]
        items, itemsets = items[order], itemsets[order]

    itemset_starts = _run_starts(itemsets)
    timed = itemsets[itemset_starts[:-1] if len(events.times) else slice(0)]
    sequences = sequences[itemset_starts[:-1] if order is None else order[itemset_starts[:-1]]]
    sequence_starts = _run_starts(sequences)
    sequences = sequences[sequence_starts[:-1]]
    lengths = np.diff(itemset_starts[sequence_starts])
    if lengths.max() > limits.MAX_SEQUENCE_ITEMS:
        first = int(np.argmax(events.sequences == sequences[lengths.argmax()]))
        raise InputError(
            f"{events.place(first)}: this sequence has {lengths.max():,} items, "
            f"and the limit is {limits.MAX_SEQUENCE_ITEMS:,}"
        )
    return Database(
        items=items.astype(np.uint32, copy=False),
        utilities=utilities,
        itemset_starts=itemset_starts,
        sequence_starts=sequence_starts,
        labels=labels,
        sequence_ids=tuple(map(events.sequence_ids.__getitem__, sequences.tolist())),
        times=tuple(np.asarray(events.times, object)[timed]),
        clock=events.clock and replace(events.clock, ticks=events.clock.ticks[timed]),
        decimals=decimals,
        names={label: events.names[label] for label in labels if label in events.names},
        origin=events.origin,
    )


def _sort(keys: NDArray[np.int64]) -> Codes:
    """Sorts the keys in place, and gives the index that each had before."""
    bits = len(keys).bit_length()
    if int(keys.max()).bit_length() + bits > 63:
        order = np.argsort(keys)
        keys[:] = keys[order]
        return order
    # Sorting numbers is three times as fast as sorting indices, so each key carries its index in
    # its low bits: | key | index |.
    keys <<= bits
    keys |= np.arange(len(keys), dtype=np.int32)
    keys.sort()
    low = keys.astype(np.uint32)
    low &= 2**bits - 1
    keys >>= bits
    return low


def in_label_order(items: Codes, labels: Sequence[Label]) -> tuple[Codes, tuple[Label, ...]]:
    used = np.flatnonzero(np.bincount(items)).tolist()
    if not isinstance(labels, range):
        used.sort(key=lambda index: label_order(labels[index]))
    ranks = np.zeros(len(labels), np.uint32)
    ranks[used] = np.arange(len(used))
    return ranks[items], tuple(map(labels.__getitem__, used))


def _run_starts(values: Codes) -> NDArray[np.uint32]:
    """Where each run of equal values starts, and then the length."""
    changes = np.ones(len(values) + 1, np.bool_)
    np.not_equal(values[1:], values[:-1], out=changes[1:-1])
    return np.flatnonzero(changes).astype(np.uint32)


def settled(events: Events, options: Options) -> Events:
    """Drop, cancel or keep the events worth nothing or less: returns, losses and free steps."""
    digits = events.amounts.digits
    keep = np.ones(len(digits), np.bool_)

    def report(rows: Mask, reason: str, advice: str = "") -> None:
        source, worth = events.source, events.amounts[rows & (digits != 0)].total()
        leave_out(source, events.place, rows, reason, options.strict, advice, events.noun, worth)

    if options.negatives == "spending":
        keep = digits <= 0
        report(~keep, "a positive amount, which is no spending")
        events = replace(events, amounts=Amounts(-digits, events.amounts.places))
    elif digits.min(initial=1) > 0:
        return events
    elif options.negatives == "cancel":
        events = replace(events, amounts=_cancelled(events))
        keep = (events.amounts.digits > 0) | (digits == 0)
        report(events.amounts.digits < 0, "a return that earlier purchases do not cover")
    elif options.negatives != "keep":
        keep = digits >= 0
        if options.negatives is None and len(keep) >= _ENOUGH_SIGNS and keep.mean() < 1 / 4:
            raise Unclear(
                f"{events.source}: most amounts are negative, as spending is on a bank statement",
                [{"negatives": choice} for choice in ("spending", "keep", "drop")],
            )
        advice = "--negatives cancel takes returns off their purchases, and --negatives keep "
        advice += "counts losses. On a bank statement, use --negatives spending"
        report(~keep, "a negative amount, such as a return", advice)
    if (options.zeros or options.negatives) != "keep":  # Where losses count, so do zeros.
        keep &= digits != 0
        advice = "--zeros keep lets them be steps of a pattern"
        report(digits == 0, f"a zero {events.worth}", advice)
    return events.only(keep)


def _cancelled(events: Events) -> Amounts:
    """What is left of each amount, once each return is taken off its purchases."""
    units, decimals = events.amounts.in_common_units(events.place)
    returns = units < 0
    if not returns.any():
        return events.amounts
    accounts = events.sequences.astype(np.int64) * len(events.labels) + events.items
    rows = np.flatnonzero(np.isin(accounts, accounts[returns]) & (units != 0))
    # A purchase comes before a return of the same moment.
    rows = rows[np.lexsort((returns[rows], events.itemsets[rows], accounts[rows]))]
    left = units.copy()
    left[rows] = _balances(accounts[rows].tolist(), units[rows].tolist())

    taken = (left - units)[returns]
    tell(
        f"Took {utility_text(to_utility(int(taken.sum()), decimals), grouped=True)} off earlier "
        f"purchases. Returns matched: {np.count_nonzero(taken):,}. "
        f"Purchases cancelled in full: {np.count_nonzero((units > 0) & (left == 0)):,}."
    )
    return Amounts(left, np.full(len(left), decimals, np.int8)).reduced()


def _balances(accounts: list[int], units: list[int]) -> list[int]:
    """What is left of each amount, for rows in the order of account and time."""
    purchases: list[int] = []
    for row, account in enumerate(accounts):
        if row and account != accounts[row - 1]:
            purchases.clear()
        if units[row] > 0:
            purchases.append(row)
        while units[row] < 0 and purchases:
            taken = min(-units[row], units[purchases[-1]])
            units[row] += taken
            units[purchases[-1]] -= taken
            if units[purchases[-1]] == 0:
                purchases.pop()
    return units
