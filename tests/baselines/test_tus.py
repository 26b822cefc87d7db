"""TUS follows its description, and misses what the manual says that it misses."""

from collections import Counter

import pytest
from support import database, random_sequences

import tkus
from baselines import TUS
from baselines.conformance import find_failure


class PlainTUS:
    """docs/tus.md in plain Python. A pattern is a tuple of (opens an itemset, item)."""

    def __init__(self, sequences, k, sru):
        self.k, self.sru, self.candidates = k, sru, 0
        self.rows = [
            [(t, x, s[t][x]) for t in range(len(s)) for x in sorted(s[t])] for s in sequences
        ]
        self.listed = Counter()
        for row in self.rows:
            whole = tuple((i == 0 or row[i - 1][0] < t, x) for i, (t, x, _) in enumerate(row))
            self.listed[whole] += sum(u for *_, u in row) * (len(row) > 1)
        self.expand((), [{-1: 0} for _ in self.rows])

    @property
    def threshold(self):
        return sorted([*self.listed.values(), *self.k * [0]])[-self.k]

    def at_pivots(self, ends, without=()):
        """Each sequence's SPU or SRU, and the items after its pivot."""
        for row, utilities in zip(self.rows, ends, strict=True):
            if utilities:
                rest = [event for event in row[min(utilities) + 1 :] if event[1] not in without]
                yield utilities[min(utilities)] + sum(u for *_, u in rest), {x for _, x, _ in rest}

    def blacklist(self, ends, known=frozenset()):
        sru = Counter()
        for value, items in self.at_pivots(ends, known):
            sru.update(dict.fromkeys(items, value))
        more = {item for item in sru if sru[item] < self.threshold}
        return self.blacklist(ends, known | more) if more else known

    def expand(self, pattern, ends):
        barred = self.blacklist(ends) if pattern and self.sru else ()
        children = {}
        for number, (row, utilities) in enumerate(zip(self.rows, ends, strict=True)):
            for end, utility in utilities.items():
                for at, (time, item, worth) in enumerate(row):
                    if at > end and item not in barred:
                        step = end < 0 or time > row[end][0], item
                        best = children.setdefault(step, [{} for _ in self.rows])[number]
                        best[at] = max(best.get(at, 0), utility + worth)
        spu = {}
        for step in sorted(children):
            self.listed[*pattern, step] = sum(max(x.values(), default=0) for x in children[step])
            spu[step] = sum(value for value, _ in self.at_pivots(children[step]))
        for step in sorted(spu, key=spu.get, reverse=True):
            if spu[step] >= self.threshold:
                self.candidates += 1
                self.expand((*pattern, step), children[step])


@pytest.mark.parametrize("sru", [True, False])
def test_it_searches_as_its_description_says(sru):
    for seed in range(40):
        sequences = random_sequences(seed, 1 + seed % 6, itemsets=7, items=3, top_utility=30)
        sequences += sequences[: seed % 3]
        db, k = database(sequences), 1 + seed % 23
        plain, ours = PlainTUS(sequences, k, sru), tkus.mine(db, k, miner=TUS(sru=sru))
        assert ours.candidates == plain.candidates
        kept = (u for u in plain.listed.values() if u >= max(plain.threshold, 1))
        assert [pattern.utility for pattern in ours] == sorted(kept, reverse=True)


@pytest.mark.parametrize("sru", [True, False])
def test_the_suite_shows_the_smallest_database_on_which_it_misses_a_pattern(sru):
    assert str(find_failure(TUS(sru=sru))).splitlines()[1:] == [
        "1[1] -1 1[3] 2[1] -1 2[1] -1 2[1] -1 -2",
        "Question: k=5",
        "Missing:",
        "  {1} -> {2} -> {2}, utility 5, support 1",
    ]


def test_it_misses_nothing_where_no_sequence_has_five_items():
    for seed in range(60):
        drawn = random_sequences(seed, sequences=9, itemsets=4, items=3, top_utility=50)
        db = database([s for s in drawn if sum(map(len, s)) < 5] + [[{0: 1}]])
        k = 1 + seed % 12
        assert tkus.mine(db, k, miner=TUS()).patterns == tkus.mine(db, k).patterns


def test_a_stopped_search_claims_no_bound_from_spu():
    db = database(random_sequences(0, sequences=9, itemsets=4, items=3))
    assert tkus.mine(db, 3, miner=TUS(), timeout=0).upper_bound == db.total_utility
