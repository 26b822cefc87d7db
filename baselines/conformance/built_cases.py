"""Test databases that are too large for brute force, and are built so that their answer is known.

Each asks for k=1. Utilities are positive, so a lone sequence's best pattern is all of it. Every
bound on the way to that pattern is then exact, and one that is too low by any amount prunes it.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from random import Random

from baselines.conformance.case import Case, Itemset
from tkus import Pattern
from tkus.core.values import Label

_Steps = Sequence[Mapping[Label, int]]
_Shape = Callable[[Random, int], tuple[list[_Steps], Pattern]]
# Past 512, the largest round limit that is likely. The other shapes are smaller, to save time.
_LARGE, _MEDIUM = 520, 70
_DEAREST = 1000


@dataclass(frozen=True, kw_only=True)
class BuiltCase(Case):
    best: Pattern
    shape: _Shape
    size: int


def built(shape: _Shape, size: int, rng: Random) -> BuiltCase:
    sequences, best = shape(rng, size)
    timed = [[Itemset(*step) for step in enumerate(steps, start=1)] for steps in sequences]
    return BuiltCase(timed, {"k": 1}, best=best, shape=shape, size=size)


def value_at_the_far_end(rng: Random, options: Collection[str], number: int) -> Case:
    shapes = [_long_run, _long_gap, _late_match]
    return built(shapes[number % 3], _LARGE if number < 3 else _MEDIUM, rng)


def many_different_items(rng: Random, options: Collection[str], number: int) -> Case:
    shapes = [_different_steps, _one_itemset, _mixed_itemsets]
    return built(shapes[number % 3], _LARGE if number < 2 else _MEDIUM, rng)


def more_and_more_items(seed: int) -> Iterator[Case]:
    """Each has eight times the patterns of the last."""
    return (built(_different_steps, size, Random(seed)) for size in range(8, 27, 3))


def _long_run(rng: Random, size: int) -> tuple[list[_Steps], Pattern]:
    x, a, z = rng.sample(range(1, 10), 3)
    return _alone(rng, [[x], *[[a]] * size, [z]])


def _different_steps(rng: Random, size: int) -> tuple[list[_Steps], Pattern]:
    return _alone(rng, [[label] for label in rng.sample(range(1, 2 * size), size)])


def _one_itemset(rng: Random, size: int) -> tuple[list[_Steps], Pattern]:
    return _alone(rng, [range(1, size + 1)])


def _mixed_itemsets(rng: Random, size: int) -> tuple[list[_Steps], Pattern]:
    labels = rng.sample(range(1, 2 * size), size)
    return _alone(rng, [labels[start : start + 3] for start in range(0, size, 3)])


def _alone(rng: Random, steps: Iterable[Iterable[int]]) -> tuple[list[_Steps], Pattern]:
    """The very last item is worth more than all the others together.

    Those differ widely, so that a miner which first ranks short patterns meets no flood of ties.
    """
    sequence: list[dict[Label, int]] = [
        {x: rng.randint(1, _DEAREST) for x in sorted(step)} for step in steps
    ]
    *_, last = sequence[-1]
    sequence[-1][last] = _DEAREST * sum(map(len, sequence))
    total = sum(sum(itemset.values()) for itemset in sequence)
    return [sequence], Pattern(tuple(map(tuple, sequence)), total, 1)


def _long_gap(rng: Random, size: int) -> tuple[list[_Steps], Pattern]:
    """The best pattern's two steps are far apart in one of its sequences."""
    x, a, z = rng.sample(range(1, 10), 3)
    steps = [(x, 1), *[(a, 1)] * size, (z, 3 * size)]
    return _with_a_rich_twin(steps, [x, z], 1 + 3 * size)


def _late_match(rng: Random, size: int) -> tuple[list[_Steps], Pattern]:
    """The best match of {a} -> {c} -> {b} ends after all its others, but starts before they end."""
    a, b, c, z = rng.sample(range(1, 10), 4)
    steps = [(a, 1), (c, 1), (a, 3 * size), *[(b, 1)] * size, (c, 1), (b, 1), (z, 1)]
    return _with_a_rich_twin(steps, [a, c, b, z], 3 * size + 3)


def _with_a_rich_twin(
    steps: list[tuple[int, int]], best: list[int], worth: int
) -> tuple[list[_Steps], Pattern]:
    """A second sequence spells out `best`, and each of its items outweighs the first sequence."""
    rich = 1 + sum(utility for _, utility in steps)
    pattern = Pattern(tuple((item,) for item in best), worth + rich * len(best), 2)
    return [[{item: utility} for item, utility in steps], [{item: rich} for item in best]], pattern
