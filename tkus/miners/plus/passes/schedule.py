"""Guesses the threshold at which each pass starts.

A guess that is too high finds too few patterns, and another pass must follow. One that is too low
prunes too little at first. So guesses affect the time of a search, and never its result.
"""

import numpy as np

from tkus.miners.plus.kernels.index import Index
from tkus.miners.plus.rules import Rules

# The nodes of a pass grow about as this power of 1 / threshold.
_STEEPNESS = 3
# A search seldom expands more nodes than this for each pattern that it returns.
_NODES_PER_PATTERN = 30
_TELLING_NODES = 10
_GENTLEST_STEP, _STEEPEST_STEP = 1 / 4, 1 / 10
# Where the average item's sequence is this short, building the root is most of any pass.
_SHORT_SEQUENCE = 12
_NARROW_ITEMSET = 1.1


def first_threshold(index: Index, rules: Rules, floor: int) -> int:
    """A quarter of the total utility, or of that and so on, if such a pass would find nothing."""
    if rules.lists_all:
        return floor
    if rules.gaps.max_gap == 1 and len(index.keys) <= _NARROW_ITEMSET * len(index.itemset_starts):
        return floor  # A match has hardly a choice of how to go on, so no subtree is vast.
    lengths, most = index.lengths, index.totals["swu"].max()
    if lengths @ lengths <= _SHORT_SEQUENCE * len(index.keys):
        most = index.gains[lengths >= rules.long].sum()  # Only these can make a low guess costly.
    guess = int(index.gains.sum() * _GENTLEST_STEP)
    while guess > most:
        guess = int(guess * _GENTLEST_STEP)
    if guess > most * _kept_share(index, guess):  # Then the root is unlikely to have a child.
        guess = int(guess * _GENTLEST_STEP)
    return _or_floor(guess, floor)


def _kept_share(index: Index, threshold: int) -> float:
    """About how much of a sequence's utility is in items whose SWU reaches the threshold."""
    utilities = np.maximum(index.totals["utility"], 0)
    return float(utilities[index.totals["swu"] >= threshold].sum() / max(utilities.sum(), 1))


def next_threshold(threshold: int, nodes: int, k: int, floor: int) -> int:
    """Follow a pass of `nodes` nodes that found too few patterns, when k are worth `floor`.

    It aims low: a pass that starts too low soon raises its threshold, and one that starts too
    high is wasted.
    """
    step = _GENTLEST_STEP
    if nodes >= _TELLING_NODES:
        growth = _NODES_PER_PATTERN * k / nodes
        step = min(max(growth ** (-1 / _STEEPNESS), _STEEPEST_STEP), _GENTLEST_STEP)
    return _or_floor(int(threshold * step), floor)


def _or_floor(guess: int, floor: int) -> int:
    """A pass just above the floor costs nearly as much as one at the floor, which is the last."""
    return floor if floor >= guess * 0.9 else guess
