"""Cases that are large in one way each, to catch a limit or an overflow that small ones cannot.

A sequence of 30 different items holds a billion patterns. One made of a few long runs of the same
item holds about a thousand. So brute force can list every pattern of the long cases here, and the
miner on trial needs no pruning either.
"""

from collections.abc import Collection, Iterable, Iterator
from itertools import accumulate
from random import Random
from typing import TypeVar

from baselines.conformance.case import Case, Itemset
from baselines.conformance.generating import random_question, random_sequences
from tkus.core.values import Label

_T = TypeVar("_T")

# Each list is taken in turn, so the first cases of a family pass the most common limits.
_RUN_LENGTHS = [60, 24, 30, 26]
_SEQUENCE_LENGTHS = [260, 70, 130, 90]
_FIRST_IDS = [10**12, 2**16 - 2, 2**31 - 2, 2**24, 2**32 - 2, 2**53]
_UTILITY_UNITS = [2**54, 2**29, 2**32, 2**24]
_MANY_ITEMS, _LONGEST_SEQUENCE, _WIDTH, _CROWD = 300, 1100, 600, 1100
_EVERY_PATTERN = 100_000
# These would take brute force too long on a long sequence.
_COSTLY = {"min_wait", "max_span", "closed"}


def long_patterns(rng: Random, options: Collection[str], number: int) -> Case:
    """The best patterns have 30 items and more, and their matches differ between the sequences."""
    if "max_gap" in options and number % 4 == 3:
        steps = [[label] for label in rng.sample(range(1, 200), 70)]
        sequences = [_worth(rng, steps), _worth(rng, steps[rng.randint(1, 9) :])]
        return Case(sequences, {"k": rng.randint(1, 9), "max_gap": 1})
    a, b, c = rng.sample(range(1, 10), 3)
    run = [[a]] * _in_turn(_RUN_LENGTHS, number)
    sequences = [_worth(rng, run + [[b]] * repeats + [[b, c]]) for repeats in (6, 8)]
    return _asked(rng, sequences, set(options) - _COSTLY, number)


def long_sequences(rng: Random, options: Collection[str], number: int) -> Case:
    """The most valuable item comes last, after hundreds of itemsets."""
    a, b, c = rng.sample(range(1, 10), 3)
    if "max_length" in options and number % 4 == 3:
        steps = [[rng.choice([a, b])] for _ in range(_LONGEST_SEQUENCE)]
        return Case([_worth(rng, [*steps, [c]], last=50)], {"k": 5, "max_length": 2})
    steps = [[a]] * _in_turn(_SEQUENCE_LENGTHS, number)
    sequences = [_worth(rng, [*steps, [b]], last=50), _worth(rng, [[a], [a, c], [b]])]
    return _asked(rng, sequences, set(options) - _COSTLY, number)


def large_ids(rng: Random, options: Collection[str], number: int) -> Case:
    """Item ids as large as barcodes, among hundreds of other items."""
    first = _in_turn(_FIRST_IDS, number)
    sequences = [
        [Itemset(time, {first + int(x): 2 * u for x, u in items.items()}) for time, items in s]
        for s in random_sequences(rng, (5, 4, 2, 4), (1, 30))
    ]
    sequences += [[Itemset(1, {label: 1})] for label in range(1, _MANY_ITEMS)]
    return _asked(rng, sequences, options, number)


def large_utilities(rng: Random, options: Collection[str], number: int) -> Case:
    """Sums that pass 32 bits, or that a floating-point number would round."""
    unit = _in_turn(_UTILITY_UNITS, number)
    sequences = [
        [
            Itemset(time, {x: u * unit + rng.choice([1, 3]) for x, u in items.items()})
            for time, items in s
        ]
        for s in 2 * random_sequences(rng, (4, 4, 2, 4), (2, 3))
    ]
    return _asked(rng, sequences, options, number)


def wide_trees(rng: Random, options: Collection[str], number: int) -> Case:
    """Hundreds of children of one node, patterns in the answer, ties, or sequences in a chain."""
    pairs = [(x, x + _WIDTH) for x in rng.sample(range(2, _WIDTH + 2), _WIDTH)]
    shapes: list[tuple[list[list[list[int]]], int]] = [
        ([[[1], [x], [y]] for x, y in pairs], _EVERY_PATTERN),
        ([[[x], [y]] for x, y in pairs], _WIDTH),
        ([[[1, x], [y]] for x, y in pairs], 2 * _WIDTH),
        ([[[1], [2], [3]]] * _WIDTH, 1),
    ]
    if number % 6 == 4:
        return Case([[Itemset(1, {x: 1}), Itemset(2, {y: 2})] for x, y in pairs], {"k": 1})
    if number % 6 == 5:
        sequences = [_worth(rng, [[x], [1, y]]) for x, y in pairs]
        return _asked(rng, sequences, set(options) - _COSTLY, number)
    spelled, k = shapes[number % 6]
    # Close but different utilities, so that a threshold that is a little too high loses some.
    extras = rng.sample(range(100 * _WIDTH, 110 * _WIDTH), _WIDTH)
    return Case([_worth(rng, *pair) for pair in zip(spelled, extras, strict=True)], {"k": k})


def rare_items(rng: Random, options: Collection[str], number: int) -> Case:
    """The best pattern starts with cheap items that only one or two of many sequences hold."""
    sequences = [_worth(rng, [[rng.randint(2, 4)], [rng.randint(2, 4)]]) for _ in range(_CROWD)]
    rare = _in_turn([[[9], [8], [7]], [[2], [1], [3], [4]], [[1, 9], [8]]], number)
    for other in range(1 + number % 2):
        place = _in_turn([_CROWD, 0, _CROWD // 2], number + other)
        steps = [[5 + other], *rare] if number % 2 else rare  # No whole sequence is the best.
        sequences.insert(place, _worth(rng, steps, last=10**6))
    return Case(sequences, {"k": _in_turn([1, 1, 3, 10], number)})


def lengthening(seed: int) -> Iterator[Case]:
    """Sequences of one repeated item, each three longer than the last."""
    rng = Random(seed)
    return (Case([_worth(rng, [[1]] * length)], {"k": 100}) for length in range(10, 30, 3))


def _in_turn(values: list[_T], number: int) -> _T:
    return values[number % len(values)]


def _worth(rng: Random, steps: Iterable[Iterable[Label]], last: int = 0) -> list[Itemset]:
    """The steps with random times and utilities. Each item of the last is worth `last` more."""
    itemsets = [{label: rng.randint(1, 9) for label in step} for step in steps]
    itemsets[-1] = {label: utility + last for label, utility in itemsets[-1].items()}
    return list(map(Itemset, accumulate(rng.randint(1, 3) for _ in itemsets), itemsets))


def _asked(
    rng: Random, sequences: list[list[Itemset]], options: Collection[str], number: int
) -> Case:
    """Every other question is plain, since a constraint may hide what makes the case large."""
    plain = {"k": rng.choice([1, 3, 10, 25])}
    return Case(sequences, random_question(rng, options, sequences) if number % 2 else plain)
