"""Drops, cancels or keeps the events worth nothing or less: returns, losses and free steps."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tkus.core.values import to_utility, utility_text
from tkus.io.amounts import Amounts
from tkus.io.events import Events
from tkus.io.notes import leave_out, tell
from tkus.io.options import Options


def settled(events: Events, options: Options) -> Events:
    """Drop, cancel or keep them, as the options say. Where losses count, so do zeros by default."""
    digits = events.amounts.digits
    if digits.min(initial=1) > 0:
        return events
    keep = np.ones(len(digits), np.bool_)
    if options.negatives == "cancel":
        events, keep = _cancelled(events, options.strict)
    elif options.negatives != "keep":
        keep = digits >= 0
        lost = utility_text(events.amounts[~keep].total(), grouped=True)
        advice = (
            f"Together they are worth {lost}. --negatives cancel takes returns off their "
            "purchases, and --negatives keep counts losses"
        )
        _leave_out(events, ~keep, "a negative amount, such as a return", options.strict, advice)
    if (options.zeros or options.negatives) != "keep":
        keep &= digits != 0
        advice = "--zeros keep lets them be steps of a pattern"
        _leave_out(events, digits == 0, f"a zero {events.worth}", options.strict, advice)
    return events.only(keep)


def _cancelled(events: Events, strict: bool) -> tuple[Events, NDArray[np.bool_]]:
    """The events with each return taken off its purchases, and which of them remain."""
    units, decimals = events.amounts.in_common_units(events.place)
    returns = units < 0
    if not returns.any():
        return events, ~returns
    accounts = events.sequences.astype(np.int64) * len(events.labels) + events.items
    rows = np.flatnonzero(np.isin(accounts, accounts[returns]) & (units != 0))
    # A purchase comes before a return of the same moment.
    rows = rows[np.lexsort((returns[rows], events.itemsets[rows], accounts[rows]))]
    left = units.copy()
    left[rows] = _balances(accounts[rows].tolist(), units[rows].tolist())

    def money(amounts: NDArray[np.int64]) -> str:
        return utility_text(to_utility(int(amounts.sum()), decimals), grouped=True)

    taken = (left - units)[returns]
    tell(
        f"Took {money(taken)} off earlier purchases. Returns matched: {np.count_nonzero(taken):,}. "
        f"Purchases cancelled in full: {np.count_nonzero((units > 0) & (left == 0)):,}."
    )
    reason = "a return that earlier purchases do not cover"
    _leave_out(events, left < 0, reason, strict, f"The part not matched is {money(left[left < 0])}")
    amounts = Amounts(left, np.full(len(left), decimals, np.int8)).reduced()
    return replace(events, amounts=amounts), (left > 0) | (units == 0)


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


def _leave_out(
    events: Events, rows: NDArray[np.bool_], reason: str, strict: bool, advice: str
) -> None:
    leave_out(events.source, events.place, rows, reason, strict, advice, events.noun)
