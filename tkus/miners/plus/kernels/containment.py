"""Finds, in a list of patterns, those that an earlier one of the same support contains."""

from typing import NamedTuple

from tkus.jit import Array, inlined, kernel, step
from tkus.miners.common.codes import item_of, opens_itemset

NOBODY = -1


class Listing(NamedTuple):
    codes: Array
    """Of all the patterns, end to end."""
    starts: Array
    """Where each pattern starts, and then the end."""
    supports: Array
    is_closed: Array
    signatures: Array
    """By pattern: bit `item % 63` is set for each of its items, which rules out most pairs."""
    latest: Array
    """By support: the last closed pattern so far that has it, or NOBODY."""
    earlier: Array
    """By closed pattern: the one before it that has its support, or NOBODY."""


@inlined
def _codes_of(listing: Listing, pattern: int) -> Array:
    return listing.codes[listing.starts[pattern] : listing.starts[pattern + 1]]


@step
def _contains(outer: Array, inner: Array) -> bool:
    """Gives each step of `inner` the first step of `outer` that holds it."""
    placed = found = 0  # The items of `inner` in steps that have a place, and those found so far.
    is_taken = False  # Whether this step of `outer` has been given away.
    for code in outer:
        if opens_itemset(code):
            found, is_taken = placed, False
        if not is_taken and item_of(code) == item_of(inner[found]):
            found += 1
            if found == len(inner):
                return True
            if opens_itemset(inner[found]):
                placed, is_taken = found, True
    return False


@kernel
def mark_closed(listing: Listing, first: int, work: int) -> int:
    """Judge the patterns from `first` on, for about so much work. Return where to go on."""
    pattern = first
    while pattern < len(listing.supports) and work > 0:
        codes, support, signature = _codes_of(listing, pattern), listing.supports[pattern], 0
        for code in codes:
            signature |= 1 << item_of(code) % 63
        rival = listing.latest[support]
        while rival != NOBODY:
            work -= 1
            if signature & ~listing.signatures[rival] == 0:
                work -= len(codes)
                if _contains(_codes_of(listing, rival), codes):
                    break
            rival = listing.earlier[rival]
        if rival == NOBODY:
            listing.is_closed[pattern], listing.signatures[pattern] = True, signature
            listing.earlier[pattern], listing.latest[support] = listing.latest[support], pattern
        pattern, work = pattern + 1, work - len(codes)
    return pattern
