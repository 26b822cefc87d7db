"""Small random cases. Few items and few utilities make repeats and ties the rule."""

from collections.abc import Callable, Collection, Iterator
from itertools import count
from random import Random
from typing import Any

from baselines.conformance.case import Case, Itemset
from tkus.core import option_kinds as kinds
from tkus.core.query import DEFINED, QUESTION
from tkus.core.values import Label

# The most sequences, itemsets in each, items in an itemset, and distinct items.
_SHAPES = [(2, 2, 2, 3), (3, 3, 3, 4), (5, 4, 3, 4), (4, 9, 1, 3), (6, 6, 2, 5), (12, 5, 2, 8)]
_SMALLEST_FIRST = 20
_POSITIVE = [(1, 1), (1, 3), (1, 3), (1, 30)]
_SIGNED = [(0, 2), (-1, 2), (-3, 3), (-30, 30), (-9, 2)]

LATE_MATCH = Case(
    [[Itemset(1, {1: 1}), Itemset(2, {1: 3, 2: 1}), Itemset(3, {2: 1}), Itemset(4, {2: 1})]],
    {"k": 5},
)
"""The best match of {1} -> {2} ends after the first, with an item that lies before that end.

A bound that looks only at the first match is too low here. Few random cases show that.
"""


def random_cases(options: Collection[str], seed: int) -> Iterator[Case]:
    """Endless cases that use only these of a miner's `options`, starting with tiny ones."""
    rng = Random(seed)
    for number in count():
        shape = _SHAPES[0] if number < _SMALLEST_FIRST else rng.choice(_SHAPES)
        signed = "signed" in options and rng.random() < 0.4
        sequences = random_sequences(rng, shape, rng.choice(_SIGNED if signed else _POSITIVE))
        yield Case(sequences, random_question(rng, options, sequences))


def random_sequences(
    rng: Random, shape: tuple[int, int, int, int], utilities: tuple[int, int]
) -> list[list[Itemset]]:
    """`shape` is as in `_SHAPES`, and `utilities` gives the lowest and the highest."""
    most_sequences, most_itemsets, width, items = shape
    # With holes, so that a label is not mistaken for its index.
    labels: list[Label] = [*rng.sample(range(1, 3 * items), items)]
    sequences: list[list[Itemset]] = []
    for _ in range(rng.randint(1, most_sequences)):
        if sequences and rng.random() < 0.2:
            sequences.append(rng.choice(sequences))
            continue
        time, sequence = rng.randint(0, 5), []
        for _ in range(rng.randint(1, most_itemsets)):
            time += rng.choice([1, 1, 2, 3, 7])
            chosen = rng.sample(labels, rng.randint(1, width))
            sequence.append(Itemset(time, {label: rng.randint(*utilities) for label in chosen}))
        sequences.append(sequence)
    return sequences


def random_question(
    rng: Random, options: Collection[str], sequences: list[list[Itemset]]
) -> dict[str, Any]:
    labels = sorted({label for s in sequences for _, items in s for label in items})

    def some_labels() -> list[Label]:
        return rng.sample(labels, min(rng.choice([1, 1, 2]), len(labels)))

    values: dict[kinds.OptionKind, Callable[[], Any]] = {
        kinds.COUNT: lambda: rng.choice([1, 1, 2, 2, 3, 3, 4, 5]),
        kinds.SUPPORT: lambda: rng.randint(1, 3),
        kinds.UTILITY: lambda: rng.choice([rng.randint(0, 9), rng.randint(1, 60), "5%", "30%"]),
        kinds.SWITCH: lambda: True,
        kinds.ANY_ITEM: some_labels,
        kinds.ALL_ITEMS: some_labels,
        kinds.WAIT: lambda: rng.choice([0, 1, 2, 2, 3, 4, 6, 9]),
        kinds.TIES: lambda: "cut",
    }
    offered = [name for name in QUESTION if name in options]
    chosen = rng.sample(offered, min(rng.choice([0, 1, 1, 2, 2, 3, 4, 6]), len(offered)))
    ks = [1, 2, 3, rng.randint(1, 10), rng.randint(1, 40), rng.randint(1, 40), 100_000]
    k: int | None = rng.choice(ks)
    if "min_utility" in chosen and rng.random() < 0.5:
        k = None
    return {"k": k} | {name: values[DEFINED[name].kind]() for name in offered if name in chosen}
